"""The balance of charge over pieces of a recording: a linear fit of one circuit, which needs no start.

Divided by C, the node's equation is linear in these unknowns, each for the width of a block:
(Cp - Cn) / 2C; 1 / C; and (Gp + Gn) / C and (Gp - Gn) / C, with a linear and a quadratic term in time.
A piece's misfit is scaled so that noise, absorption and filters make about 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from lab.analysis.chassis import node
from lab.analysis.chassis.node import Node
from lab.analysis.chassis.pieces import MEMORY, Pieces, summed
from lab.analysis.chassis.samples import Blocks, interruptions

RISE, SKEW, INVERSE_C, BOTH, TILT = range(5)  # RISE is the known term; the terms in time follow
_SIZE = 9
TOLERANCE = 0.02  # of the monitor's step: what absorption and filters may add, and no change of the circuit


@dataclass(frozen=True)
class Solution:
    """`normal` is the sum over its pieces and what was known before. `misfit` is what `unknowns` leave."""

    normal: np.ndarray
    unknowns: np.ndarray
    covariance: np.ndarray
    misfit: float
    origin_s: float
    ages: bool


class Balance:
    """A piece's share is how much of the way to its final voltage the chassis goes in one block."""

    def __init__(self, blocks: Blocks, pieces: Pieces, loads: np.ndarray, width_s: float) -> None:
        self.spans, self.variance, self.loads, self.width_s = pieces.spans, pieces.variance, loads, width_s
        self.times_s = blocks.time_s[pieces.spans]
        self.sizes = pieces.spans[:, 1] - pieces.spans[:, 0]
        time_s, middle_v = blocks.time_s, blocks.middle_v
        step = np.diff(time_s) / width_s
        middle, bus = (step * (volts[1:] + volts[:-1]) / 2 for volts in (middle_v, blocks.bus_v / 2))
        columns = np.array([np.diff(middle_v), np.diff(blocks.bus_v), step, middle, bus])
        broken = interruptions(blocks, width_s)
        columns *= ~broken
        since = np.append(self.spans[0, 0], self.spans[:-1, 1])
        self.interrupted = [bool(broken[a:b].any()) for a, b in zip(since, self.spans[:, 0], strict=True)]
        grams = np.array([_gram(columns[:, a:b], time_s[a:b] - time_s[a]) for a, b in self.spans])
        own = _inverse(grams[:, 1:5, 1:5] + np.diag([100 * self.variance, 0, 0, 0])) @ -grams[:, 1:5, :1]
        # A fast transient is over before its piece begins, so only the step between the pieces shows it.
        least = np.array([min(self._least_share(blocks, piece), 1) for piece in range(self.sizes.size)])
        shares = np.where(own[:, BOTH - 1, 0] < least, 1.5 * least, np.minimum(own[:, BOTH - 1, 0], 2))
        self.least_shares = least
        self._shares = np.maximum(shares, median_filter(shares, 5, mode="mirror"))
        self._noises = self.variance * np.maximum(self._shares / (1 - MEMORY), 1) ** 2
        steps_v = np.array(
            [np.ptp(middle_v[a : b + 1]) for a, b in zip(since, self.spans[:, 1], strict=True)]
        )
        drives_v = steps_v * np.maximum(shares, 1 / self.sizes) / (1 - MEMORY)
        self._scales = self._noises * (self.sizes + 10) / 2 + self.sizes * (TOLERANCE / 2 * drives_v) ** 2
        self._grams = grams / self._scales[:, None, None]
        for piece in np.flatnonzero(least):
            row = 3 * (np.eye(_SIZE)[BOTH] / shares[piece] - np.eye(_SIZE)[RISE])
            self._grams[piece] += np.outer(row, row)

    def _least_share(self, blocks: Blocks, piece: int) -> float:
        if not piece:
            return 0.0
        last, (start, stop) = self.spans[piece - 1, 1], self.spans[piece]
        between, noise_v = blocks[last : start + 1], 3 * self.variance**0.5
        apart = max((between.time_s[-1] - between.time_s[0]) / self.width_s, 1)
        after = blocks[start : min(start + round(apart), stop) + 1]
        jump_v = abs(between.middle_v[-1] - between.middle_v[0]) - 0.6 * np.ptp(between.bus_v) - noise_v
        rest_v = np.ptp(after.middle_v) + 0.6 * np.ptp(after.bus_v) + noise_v / 3
        return math.log(jump_v / rest_v) / apart if jump_v > 2 * rest_v else 0.0

    def fresh(self, piece: int, ages: bool, like: Solution | None = None, within: float = 0.05) -> Solution:
        """A circuit that begins here. If it is `like` another, it has that one's C, `within` a ratio."""
        load = self.loads[:, 0].max()
        share = max(self._shares[piece], 1 / self.sizes[piece])
        centre = np.zeros(_SIZE)
        centre[INVERSE_C] = 0.01 / load
        doubt = np.array([np.inf, 0.3, 5 / load, 1e3, 1e3, *np.repeat([0.03 * share, 0.001 * share], 2)])
        if like and like.unknowns[INVERSE_C] > 0:
            both = [SKEW, INVERSE_C]
            centre[both] = like.unknowns[both]
            # The linear form holds less well for a circuit that is about as fast as the blocks.
            slack = np.array([within, centre[INVERSE_C] * (within + min(share, 1) ** 2)])
            doubt[both] = np.hypot(np.sqrt(like.covariance.diagonal()[both]), slack)
        rows = np.diag(1 / doubt)
        rows[:, RISE] = -centre / doubt
        centre[RISE] = 1
        return Solution(rows.T @ rows, centre, np.zeros((_SIZE, _SIZE)), 0.0, self.times_s[piece, 0], ages)

    def extended(self, solutions: list[Solution], piece: int) -> tuple[np.ndarray, ...]:
        """The first four fields of a `Solution`, by solution and by the monitor's state in the piece."""
        later_s = self.times_s[piece, 0] - np.array([[one.origin_s] for one in solutions])
        mix = np.tile(np.eye(_SIZE), (len(solutions), len(self.loads), 1, 1))
        mix[..., INVERSE_C, [INVERSE_C, BOTH, TILT]] = self.loads[:, [2, 0, 1]] * [-1, 1, 1]
        for place in (BOTH, TILT):
            mix[..., place + 2, place] = later_s
            mix[..., place + 4, place] = later_s**2
            mix[..., place + 4, place + 2] = 2 * later_s
        mix[[not one.ages for one in solutions], :, TILT + 1 :] = 0
        normal = np.array([[one.normal] for one in solutions]) + mix @ self._grams[piece] @ mix.swapaxes(2, 3)
        covariance = np.zeros_like(normal)
        covariance[..., 1:, 1:] = _inverse(normal[..., 1:, 1:])
        unknowns = np.eye(_SIZE)[RISE] - np.einsum("...ij,...j", covariance, normal[..., RISE])
        for _ in range(2):  # the columns are so alike that the inverse loses digits
            unknowns -= np.einsum("...ij,...j", covariance, np.einsum("...ij,...j", normal, unknowns))
        return normal, unknowns, covariance, np.einsum("...i,...ij,...j", unknowns, normal, unknowns)

    def shows_step(self, pieces: list[int], solution: Solution) -> bool:
        """Whether the step between the monitor's states stands above the noise."""
        if np.median(self.sizes[pieces]) < 6 and len(pieces) > 50:  # it shows only in all of them together
            return bool(solution.unknowns[INVERSE_C] > 0)
        both, tilt, source = (self.loads[0] - self.loads[1]) * solution.unknowns[INVERSE_C]
        apart = np.array([0, 0, -source, both, tilt])
        energy = (apart @ self._grams[pieces, :5, :5] @ apart) @ self._scales[pieces]
        return bool(
            solution.unknowns[INVERSE_C] > 0 and energy > 4 * self._noises[pieces] @ self.sizes[pieces]
        )

    def variance_about(self, solution: Solution, pieces: np.ndarray) -> float:
        """Of a block about the solution's curve. Slow noise makes it more than the pieces' own fits leave."""
        misfit = solution.misfit / pieces.size * np.median(self._scales[pieces] / self.sizes[pieces])
        return self.variance * float(np.clip(misfit / np.median(self._noises[pieces]), 1, 16))

    def node(self, solution: Solution, start_s: float, end_s: float) -> Node:
        unknowns, values = solution.unknowns, np.zeros(node.SIZE)
        since_s = np.linspace(start_s, end_s, 3) - solution.origin_s
        powers = since_s ** np.arange(3)[:, None]
        first, middle, last = powers.T @ unknowns[BOTH:].reshape(3, 2) / unknowns[INVERSE_C]
        bend = (first + last) / 2 - middle
        values[[node.BOTH, node.TILT]] = middle + bend / 3
        values[node.AGEING] = [*(last - first) / 2, *bend]
        values[node.SKEW] = np.clip(unknowns[SKEW], -0.5, 0.5)
        total = max(values[node.BOTH] + self.loads[:2, 0].mean(), 1e-3)
        share = float(np.clip(total * unknowns[INVERSE_C], 1e-9, 1.9))
        values[node.LOG_C] = math.log(total * self.width_s / 2 / math.atanh(share / 2))
        return Node(values, (start_s + end_s) / 2, (end_s - start_s) / 2)


def _gram(columns: np.ndarray, since_s: np.ndarray) -> np.ndarray:
    """The products of the sums, less what an unknown voltage at the piece's start can explain."""
    rows = summed(np.vstack([columns, columns[3:] * since_s, columns[3:] * since_s**2]))
    start = MEMORY ** np.arange(since_s.size)
    rows -= np.outer(rows @ start / (start @ start), start)
    return rows @ rows.T


def _inverse(normals: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.abs(np.einsum("...ii->...i", normals))) + 1e-30
    scales = scale[..., None] * scale[..., None, :]
    return np.linalg.inv(normals / scales + 1e-13 * np.eye(scale.shape[-1])) / scales
