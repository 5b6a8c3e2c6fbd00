"""Noise that is not white: how much of it the residual shows, and what it does to the fitted values.

The fit takes up a part of slow noise, which the residual then lacks. So trial noise of each correlation time
goes through the same fit, and what is left of it is compared with the residual.
"""

import math

import numpy as np

from lab.analysis.chassis.adjustment import Adjusted
from lab.analysis.chassis.node import recurrence

_TRIALS = 8
_TIMES = 7


class Sums:
    """The variance of a residual's sums over ever longer times. White noise has the same at all of them."""

    def __init__(self, fit: Adjusted, longest_s: float = math.inf) -> None:
        time_s, self._weights = fit.problem.blocks.time_s, fit.weights
        self._firsts = [np.arange(time_s.size)]
        width_s = 2 * float(np.median(np.diff(time_s)))
        while width_s < min(longest_s, (time_s[-1] - time_s[0]) / 6):
            self._firsts.append(np.unique((time_s - time_s[0]) // width_s, return_index=True)[1])
            width_s *= 2
        self.scatter = np.sqrt(2 / np.array([first.size for first in self._firsts]))

    def of(self, residual_v: np.ndarray) -> np.ndarray:
        """The mean, if there is a row for each of several residuals."""
        weighted_v = residual_v * self._weights
        return np.array(
            [
                np.mean(
                    np.add.reduceat(weighted_v, first, axis=-1) ** 2 / np.add.reduceat(self._weights, first)
                )
                for first in self._firsts
            ]
        )


def colour(fit: Adjusted, longest_s: float = math.inf) -> float:
    """By how much sums of the residual vary more than those of white noise: 1 if they do not."""
    sums = Sums(fit, longest_s)
    seen = sums.of(fit.residual_v) + 1e-30
    ratios = seen / seen[0]
    return float(ratios[ratios > 1 + 4 * sums.scatter].max(initial=1))


def by_noise(fit: Adjusted) -> np.ndarray:
    """The covariance of the values at `fit.places` from white noise and slow noise together."""
    time_s, sums, gains = fit.problem.blocks.time_s, Sums(fit), fit.gains()
    seen = sums.of(fit.residual_v) + 1e-30
    draws = np.random.default_rng(0).standard_normal((_TRIALS, time_s.size))  # seeded: a result must repeat
    white = sums.of(fit.left_of(draws / np.sqrt(fit.weights)))
    by_white = gains / fit.weights @ gains.T
    found, misfits = [], []
    for tau_s in np.geomspace(np.median(np.diff(time_s)), (time_s[-1] - time_s[0]) / 8, _TIMES):
        kept = np.exp(-np.diff(time_s) / tau_s)
        slow = sums.of(fit.left_of(recurrence(kept, draws * np.sqrt(np.append(1, 1 - kept**2)))))
        sizes, misfit = _mixed(np.array([white, slow]), seen, sums.scatter)
        half = recurrence(kept, gains) @ gains.T
        found.append(sizes[0] * by_white + sizes[1] * (half + half.T - gains @ gains.T))
        misfits.append(misfit)
    likely = np.exp(-(misfits - np.min(misfits)) / 2 / max(np.min(misfits) / 3, 2))
    return np.tensordot(likely / likely.sum(), found, 1)


def _mixed(kinds: np.ndarray, seen: np.ndarray, scatter: np.ndarray) -> tuple[np.ndarray, float]:
    """How much of each kind of noise best makes what is `seen`, and the chi-squared of that."""
    expected, scatter = seen, np.hypot(scatter, 0.1)
    for _ in range(3):
        sizes = np.linalg.lstsq((kinds / expected / scatter).T, seen / expected / scatter)[0]
        sizes = np.maximum(sizes, 1e-3 * np.min(seen / kinds, axis=1))
        expected = sizes @ kinds
    return sizes, float(np.sum((np.log(seen / expected) / scatter) ** 2))
