"""The maximum-likelihood circuit for known edges: least squares on the voltage itself.

Each block follows from the last by the node's equation, so the errors of those steps have a covariance of
three diagonals, and the cost is linear. The voltage is free after each edge and gap, which is the same as
leaving the edges' times free.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from lab.analysis import noise
from lab.analysis.chassis.node import ABSORPTION, BOTH, LOG_C, SIZE, SKEW, Node, soaking
from lab.analysis.chassis.samples import Blocks

_FREE = 1e30
_NUDGE = 1e-6


@dataclass(frozen=True)
class Problem:
    """`loads` has a row for each block, and `free` marks steps. Each value is known to be `centre` ± `doubt`.

    `variance` is that of one sample. `least_v` is the smallest misfit that can be an outlier.
    `bus_noise` is the variance of the bus voltage over `variance`, or 0 if that was smoothed.
    """

    blocks: Blocks
    loads: np.ndarray
    free: np.ndarray
    dwell_s: float
    centre: np.ndarray
    doubt: np.ndarray
    variance: float
    least_v: float
    bus_noise: float
    soaking: np.ndarray | None = None

    def soaked(self, fit: "Adjusted") -> "Problem":
        """With the currents of absorption. They follow a fitted curve, since the noise would bias them."""
        charged_v = fit.curve_v + fit.node.values[SKEW] * self.blocks.bus_v
        return replace(self, soaking=soaking(self.blocks.time_s, charged_v, self.dwell_s))


class Adjusted:
    """The problem at one circuit. Misfits and normal matrices are in variances of a sample."""

    def __init__(self, problem: Problem, node: Node, places: np.ndarray, weights: np.ndarray) -> None:
        self.problem, self.node, self.places, self.weights = problem, node, places, weights
        blocks = problem.blocks
        self._soaking = problem.soaking if ABSORPTION[0] in places else None
        self._kept, push_v = node.steps(blocks, problem.loads, self._soaking)
        own, kept = 1 / weights, self._kept
        # Between two blocks the bus is known only as well as a straight line shows it.
        bend_v = np.abs(np.diff(blocks.bus_v, 2, prepend=blocks.bus_v[0], append=blocks.bus_v[-1]))
        bend_v = np.maximum(bend_v - 6 * noise.spread(bend_v), 0)
        slip = (0.1 * (1 - kept) * (bend_v[1:] + bend_v[:-1])) ** 2 / problem.variance
        diagonal = own[1:] + kept**2 * own[:-1] + slip + _FREE * problem.free
        beside = -kept[1:] * own[1:-1]
        if problem.bus_noise:
            early, late = node.bus_gains(blocks, problem.loads)
            of_bus = problem.bus_noise / blocks.counts
            diagonal += early**2 * of_bus[:-1] + late**2 * of_bus[1:]
            beside += late[:-1] * early[1:] * of_bus[1:-1]
        self._factors = dpttrf(diagonal, beside)[:2]
        errors_v = self.errors(blocks.middle_v) - push_v
        self._pulls = self.weighted(errors_v)
        self.residual_v = self._by_block(self._pulls) / weights
        self.curve_v = blocks.middle_v - self.residual_v
        # Slopes that held the bus voltage's noise would bias the values, so that is taken out too.
        self._inputs = blocks
        if problem.bus_noise:
            pulled_v = np.append(early * self._pulls, 0) + np.append(0, late * self._pulls)
            self._inputs = replace(blocks, bus_v=blocks.bus_v + of_bus * pulled_v)
        self._off = (node.values - problem.centre)[places]
        self._prior = 1 / problem.doubt[places] ** 2
        self.noise_misfit = float(errors_v @ self._pulls) / problem.variance
        self.misfit = self.noise_misfit + float(self._prior @ self._off**2)

    def errors(self, volts: np.ndarray) -> np.ndarray:
        """What these voltages add to the error of each step."""
        return volts[..., 1:] - self._kept * volts[..., :-1]

    def _by_block(self, by_step: np.ndarray) -> np.ndarray:
        """The transpose of `errors`."""
        found = np.zeros((*by_step.shape[:-1], self.weights.size))
        found[..., 1:] += by_step
        found[..., :-1] -= self._kept * by_step
        return found

    def weighted(self, errors_v: np.ndarray) -> np.ndarray:
        return dpttrs(*self._factors, errors_v.T)[0].T

    def bus_errors(self, offset_v: float) -> np.ndarray:
        """What an offset of the bus voltage adds to the error of each step."""
        blocks, loads = self.problem.blocks, self.problem.loads
        moved = replace(blocks, bus_v=blocks.bus_v + offset_v)
        return self.node.steps(blocks, loads)[1] - self.node.steps(moved, loads)[1]

    @cached_property
    def slopes(self) -> np.ndarray:
        nudges = _NUDGE * np.vstack([np.zeros(SIZE), np.eye(SIZE)[self.places]])
        guesses = replace(self.node, values=self.node.values + nudges)
        kept, push_v = guesses.steps(self._inputs, self.problem.loads, self._soaking)
        next_v = kept * self.curve_v[:-1] + push_v
        return (next_v[0] - next_v[1:]) / _NUDGE

    @cached_property
    def _weighted_slopes(self) -> np.ndarray:
        return self.weighted(self.slopes) / self.problem.variance

    @cached_property
    def covariance(self) -> np.ndarray:
        normal = self._weighted_slopes @ self.slopes.T + np.diag(self._prior)
        scale = np.sqrt(normal.diagonal())
        return (
            np.linalg.inv(normal / scale / scale[:, None] + 1e-14 * np.eye(scale.size))
            / scale
            / scale[:, None]
        )

    def shifts(self, errors_v: np.ndarray) -> np.ndarray:
        """How far the values would move, for each row of further errors."""
        return -errors_v @ self._weighted_slopes.T @ self.covariance

    def gains(self) -> np.ndarray:
        """How far each value moves for a volt on each block."""
        return -self.covariance @ self._by_block(self._weighted_slopes)

    def left_of(self, volts: np.ndarray) -> np.ndarray:
        """The residual that each row of further noise would leave."""
        errors_v = self.errors(volts)
        return self._by_block(self.weighted(errors_v + self.shifts(errors_v) @ self.slopes)) / self.weights

    def evidence(self, shapes_v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much of each shape the residual has that no value can take up, and the uncertainty of that."""
        errors_v = self.errors(shapes_v)
        size = np.sum(self.weighted(errors_v) * errors_v, axis=1) / self.problem.variance
        taken = errors_v @ self._weighted_slopes.T
        size = np.maximum(size - np.sum(taken @ self.covariance * taken, axis=1), 1e-12)
        return errors_v @ self._pulls / self.problem.variance / size, size**-0.5

    def later(self, place: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each free step: its time, by how much a value would differ after it, and the gain in misfit."""
        steps, row = np.flatnonzero(self.problem.free), int(np.flatnonzero(self.places == place)[0])
        terms = np.vstack([self._weighted_slopes, self._pulls / self.problem.variance]) * self.slopes[row]
        after = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1][:, steps]
        size = np.maximum(after[row] - np.sum(self.covariance @ after[:-1] * after[:-1], axis=0), 1e-12)
        return self.problem.blocks.time_s[steps], -after[-1] / size, after[-1] ** 2 / size

    def improved(self) -> "Adjusted | None":
        """One step of Gauss and Newton, or None at the minimum."""
        gradient = self.slopes @ self._pulls / self.problem.variance + self._prior * self._off
        step = -self.covariance @ gradient
        if -step @ gradient < 0.003 * max(1, self.noise_misfit / len(self.problem.blocks)):
            return None
        total = self.node.values[BOTH] + self.problem.loads[:, 0].min()
        step /= max(1, abs(step[LOG_C]), -1.5 * step[BOTH] / max(total, 1e-3))
        for _ in range(6):
            values = self.node.values.copy()
            values[self.places] += step
            values[SKEW] = np.clip(values[SKEW], -0.6, 0.6)  # at 0.5, all of C is on one pole
            tried = Adjusted(self.problem, replace(self.node, values=values), self.places, self.weights)
            if tried.misfit < self.misfit:
                return tried
            step /= 4
        return None

    def deviations(self) -> np.ndarray:
        """Each block's residual, over the largest that is no outlier."""
        counts = self.problem.blocks.counts
        white_v = noise.spread(self.residual_v * np.sqrt(counts)) / np.sqrt(counts)
        usual_v = np.maximum(white_v, 1.2 * np.quantile(np.abs(self.residual_v), 0.75))
        return np.abs(self.residual_v) / (4.5 * usual_v + self.problem.least_v)


def adjust(problem: Problem, node: Node, places: np.ndarray, weights: np.ndarray | None = None) -> Adjusted:
    """Fit the values at `places`, and set the others to zero. Outliers lose their weight."""
    values = np.zeros(SIZE)
    values[places] = node.values[places]
    counts = problem.blocks.counts
    fit = Adjusted(problem, replace(node, values=values), places, counts if weights is None else weights)
    for _ in range(4):
        for _ in range(25):
            if (better := fit.improved()) is None:
                break
            fit = better
        weights = counts / np.clip(fit.deviations(), 1, 30) ** 4
        if np.abs(np.log(weights / fit.weights)).max() < 1:
            break
        fit = Adjusted(problem, fit.node, places, weights)
    return fit
