"""Least squares for a chain of exponentials, all at once and in time linear in the samples.

Segment k is `final + step * exp(-(t - start) / tau)`. Each has its own step, which is the same as
leaving the time of its edge free.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np


@dataclass(frozen=True)
class Pieces:
    """Samples in order of time, cut into segments that begin at the indices `first`."""

    time_s: np.ndarray
    volts: np.ndarray
    first: np.ndarray

    @cached_property
    def counts(self) -> np.ndarray:
        return np.diff(self.first, append=self.volts.size)

    @cached_property
    def since_s(self) -> np.ndarray:
        return self.time_s - self.each(self.time_s[self.first])

    @property
    def length_s(self) -> np.ndarray:
        return self.since_s[self.first + self.counts - 1]

    @cached_property
    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        return self.sums(self.volts), self.sums(self.volts**2)

    @cached_property
    def batches(self) -> list[tuple[slice, slice]]:
        """Runs of segments, and their samples, short enough for the processor's cache."""
        cuts = [*np.flatnonzero(np.diff(self.first // 16_000, prepend=-1)), self.first.size]
        first = np.append(self.first, self.volts.size)
        return [(slice(a, b), slice(first[a], first[b])) for a, b in pairwise(cuts)]

    def each(self, per_segment: np.ndarray) -> np.ndarray:
        return np.repeat(per_segment, self.counts)

    def sums(self, per_sample: np.ndarray) -> np.ndarray:
        return np.add.reduceat(per_sample, self.first)


@dataclass(frozen=True)
class Curves:
    """One entry a segment. Variances are for noise of 1 V rms, and those of tau are relative.

    A final value has the variance `final_var` for a known tau, and moves by `final_lean` for each
    unit of ln(tau).
    """

    start_s: np.ndarray
    final_v: np.ndarray
    step_v: np.ndarray
    tau_s: np.ndarray
    tau_var: np.ndarray
    final_var: np.ndarray
    final_lean: np.ndarray

    def at(self, segment: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        return self.final_v[segment] + self.left(segment, time_s)

    def left(self, segment: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """How far from its final value a segment's curve is, also beyond the segment's ends."""
        return self.step_v[segment] * decay(time_s - self.start_s[segment], self.tau_s[segment])

    def along(self, pieces: Pieces) -> np.ndarray:
        """The curves at the samples that they were fitted to."""
        return np.concatenate(
            [
                self.at(np.repeat(np.arange(k.start, k.stop), pieces.counts[k]), pieces.time_s[samples])
                for k, samples in pieces.batches
            ]
        )


def decay(since_s: np.ndarray, tau_s: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(-since_s / tau_s, -60, 30))


def solve(pieces: Pieces, tau_s: np.ndarray | None = None, precision: float = 1e-2) -> Curves:
    """Fit by Gauss-Newton in ln(tau) alone; the linear parameters are solved exactly at each step.

    The search ends when every step is below `precision` standard uncertainties.
    """
    length_s = pieces.length_s
    lowest = np.log(length_s / pieces.counts / 10)
    highest = np.log(length_s * 100)
    log_tau = np.log(length_s / 5 if tau_s is None else tau_s)
    reach, last = np.ones_like(log_tau), np.zeros_like(log_tau)
    for _ in range(30):
        log_tau = np.clip(log_tau, lowest, highest)
        curves, step, variance = _linearised(pieces, np.exp(log_tau))
        reach = np.where(step * last < 0, np.minimum(reach, np.abs(last)) / 2, reach)
        last = np.clip(log_tau + np.clip(step, -reach, reach), lowest, highest) - log_tau
        if np.all(np.abs(last) <= precision * np.sqrt(variance * curves.tau_var) + 1e-9):
            break
        log_tau = log_tau + last
    return curves


def _linearised(pieces: Pieces, tau_s: np.ndarray) -> tuple[Curves, np.ndarray, np.ndarray]:
    """The best curves for these time constants, the step in ln(tau), and the residual's variance."""
    s1, ss, sv, d1, ds, dd, dv = _moments(pieces, tau_s)
    v1, vv = pieces.totals
    weight = np.maximum(pieces.counts - s1 * s1 / ss, 1e-12)
    final_v = (v1 - s1 * sv / ss) / weight
    step_v = (sv - final_v * s1) / ss
    overlap = step_v * (d1 - s1 * ds / ss)
    lean = -overlap / weight
    tau_var = 1 / np.maximum(step_v**2 * (dd - ds * ds / ss) + lean * overlap, 1e-100)
    curves = Curves(pieces.time_s[pieces.first], final_v, step_v, tau_s, tau_var, 1 / weight, lean)
    misfit = np.maximum(vv - final_v * v1 - step_v * sv, 0)
    pull = step_v * (dv - final_v * d1 - step_v * ds)
    return curves, pull * tau_var, misfit / pieces.counts


def _moments(pieces: Pieces, tau_s: np.ndarray) -> np.ndarray:
    """Each segment's sums of products of 1, the volts v, the shape s and its derivative d by ln(tau)."""
    found = []
    for segments, samples in pieces.batches:
        age = np.minimum(
            pieces.since_s[samples] * np.repeat(1 / tau_s[segments], pieces.counts[segments]), 60
        )
        s, v, first = np.exp(-age), pieces.volts[samples], pieces.first[segments] - samples.start
        d = age * s
        found.append([np.add.reduceat(x, first) for x in (s, s * s, s * v, d, d * s, d * d, d * v)])
    return np.hstack(found)
