"""A signal fitted as a chain of exponentials."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lab.analysis import noise, tones
from lab.analysis.curves import Curves, Pieces, solve
from lab.analysis.edges import SHORTEST
from lab.analysis.estimate import Estimate

PRICE = 30.0  # in variances of the noise, for a segment's three parameters and its edge


@dataclass(frozen=True)
class Chain:
    """`pieces` holds the samples without spikes and ripple."""

    pieces: Pieces
    curves: Curves
    ripple_v: np.ndarray

    def __len__(self) -> int:
        return self.pieces.first.size

    @cached_property
    def residual_v(self) -> np.ndarray:
        return self.pieces.volts - self.curves.along(self.pieces)

    @cached_property
    def noise_v(self) -> float:
        """The white noise that stands for the residual in every uncertainty."""
        pieces = self.pieces
        parameters = 3 * len(self)
        block = np.median(np.minimum(self.curves.tau_s / pieces.length_s, 1 / 4) * pieces.counts)
        return noise.slow_variance(self.residual_v, parameters, int(block)) ** 0.5

    @property
    def moved_v(self) -> np.ndarray:
        """How far each segment rises."""
        return self.curves.step_v * np.expm1(-self.pieces.length_s / self.curves.tau_s)

    @cached_property
    def moving(self) -> np.ndarray:
        """The segments that rise or fall by more than noise can."""
        along_v = self.curves.along(self.pieces)
        along_v -= self.pieces.each(self.pieces.sums(along_v) / self.pieces.counts)
        floor_v = 1e-9 * np.abs(self.pieces.volts).max()
        return (self.pieces.sums(along_v**2) > PRICE * self.noise_v**2) & (np.abs(self.moved_v) > floor_v)

    @cached_property
    def edges_s(self) -> np.ndarray:
        """When each segment but the first begins: where its curve meets the one before, if they meet."""
        curves, time_s, first = self.curves, self.pieces.time_s, self.pieces.first
        new = np.arange(1, first.size)
        earliest = time_s[first[1:] - 1 - self.pieces.counts[:-1] // 4]
        latest = time_s[first[1:] + self.pieces.counts[1:] // 4]
        edge_s = curves.start_s[new]
        for _ in range(12):
            apart_v = curves.at(new, edge_s) - curves.at(new - 1, edge_s)
            old, young = (curves.left(k, edge_s) / curves.tau_s[k] for k in (new - 1, new))
            edge_s = np.clip(edge_s + apart_v / np.where(young == old, np.inf, young - old), earliest, latest)
        # Any two curves may meet somewhere. After a jump, the samples between there and the cut deny it.
        nearest_s = np.clip(edge_s, time_s[first[1:] - 1], time_s[first[1:]])
        apart_v = np.abs(curves.at(new, nearest_s) - curves.at(new - 1, nearest_s))
        agreed = apart_v <= 5 * self.noise_v + 0.05 * np.abs(self.moved_v[new])
        return np.where((edge_s > earliest) & (edge_s < latest) & agreed, edge_s, curves.start_s[new])


def usable(time_s: np.ndarray, volts: np.ndarray) -> np.ndarray:
    """The indices of the samples that are numbers, each later than the one before."""
    kept = np.flatnonzero(np.isfinite(time_s) & np.isfinite(volts))
    return kept[np.unique(time_s[kept], return_index=True)[1]]


def refit(chain: Chain) -> Chain:
    """Fit again, after taking out the ripple that the last fit left."""
    pieces = chain.pieces
    above_hz = 4 / float(pieces.length_s.mean())  # anything slower could be the misfit of a segment
    ripple_v = tones.ripple(pieces.time_s, chain.residual_v, above_hz)
    pieces = replace(pieces, volts=pieces.volts - ripple_v)
    curves = solve(pieces, chain.curves.tau_s)
    for _ in range(5):
        cut = _on_beat(Chain(pieces, curves, ripple_v)) or recut(pieces, curves)
        if np.array_equal(cut.first, pieces.first):
            break
        pieces, curves = cut, solve(cut, curves.tau_s)
    return Chain(pieces, curves, chain.ripple_v + ripple_v)


def _on_beat(chain: Chain) -> Pieces | None:
    """Many short segments cut by their regular beat, if they have one.

    Noise moves each single edge in the direction that suits it, and over many edges that is a bias.
    """
    pieces = chain.pieces
    if pieces.first.size < 12 or np.median(pieces.counts) > 50:
        return None
    number = np.arange(pieces.first.size - 1)
    basis = np.column_stack([number, number % 2, 1 - number % 2])
    beat_s = basis @ np.linalg.lstsq(basis, chain.edges_s)[0]
    step_s = np.median(np.diff(pieces.time_s))
    if np.std(beat_s - chain.edges_s) > 0.6 * step_s:
        return None
    first = np.append(
        0, np.clip(np.searchsorted(pieces.time_s, beat_s), SHORTEST, pieces.volts.size - SHORTEST)
    )
    return replace(pieces, first=first) if np.diff(first).min() >= SHORTEST - 1 else None


def recut(pieces: Pieces, curves: Curves) -> Pieces:
    """Move each edge to where the curves on its two sides share the samples best."""
    if pieces.first.size < 2:
        return pieces
    spare = np.maximum(pieces.counts - SHORTEST, 0)
    back, on = (spare[:-1] + 1) // 2, spare[1:] // 2
    widths = back + on + 1
    offsets = np.cumsum(widths) - widths
    old = np.repeat(np.arange(widths.size), widths)
    index = np.arange(old.size) + np.repeat(pieces.first[1:] - back - offsets, widths)
    time_s, volts, span_v = pieces.time_s[index], pieces.volts[index], np.ptp(pieces.volts)
    before, after = (np.minimum(np.abs(volts - curves.at(k, time_s)), span_v) ** 2 for k in (old, old + 1))
    cost = np.cumsum(before - after) - (before - after)
    best = np.flatnonzero(cost == np.minimum.reduceat(cost, offsets)[old])
    best = best[np.unique(old[best], return_index=True)[1]]
    return Pieces(pieces.time_s, pieces.volts, np.append(0, index[best]))


def time_constant(chain: Chain, segment: int, noise_v: float) -> Estimate:
    pieces, tau_s = chain.pieces, float(chain.curves.tau_s[segment])
    ratio = noise_v * float(chain.curves.tau_var[segment]) ** 0.5
    first = pieces.first[segment]
    if tau_s < np.median(np.diff(pieces.time_s[first : first + SHORTEST])) / 3:
        return Estimate(math.nan, note="the transient is faster than the sampling")
    if ratio > 0.3 or tau_s > 50 * pieces.length_s[segment]:
        return Estimate(math.nan, note="the transient is too small or too straight to show a time constant")
    return Estimate(tau_s, tau_s * ratio)
