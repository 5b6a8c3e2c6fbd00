"""The balance of charge over pieces of a recording: a linear fit of one circuit, which needs no start.

Divided by C, the node's equation is linear in these unknowns, each for the width of a block:
(Cp - Cn) / 2C; 1 / C; and (Gp + Gn) / C and (Gp - Gn) / C, with a linear and a quadratic term in time.
"""

import math
from dataclasses import dataclass

import numpy as np

from lab.analysis.chassis import node
from lab.analysis.chassis.node import Node
from lab.analysis.chassis.pieces import MEMORY, Pieces, summed
from lab.analysis.chassis.samples import Blocks, interruptions

RISE, SKEW, INVERSE_C, BOTH, TILT = range(5)  # RISE is the known term; the terms in time follow
_SIZE = 9
TOLERANCE = 0.02  # of the monitor's step: what absorption and filters may add, and no change of the circuit


@dataclass(frozen=True)
class Solution:
    """`normal` is the sum over its pieces, and `misfit` what `unknowns` leave of it."""

    normal: np.ndarray
    unknowns: np.ndarray
    misfit: float
    origin_s: float


class Balance:
    def __init__(self, blocks: Blocks, pieces: Pieces, loads: np.ndarray, width_s: float) -> None:
        self.spans, self.variance, self.loads, self.width_s = pieces.spans, pieces.variance, loads, width_s
        self.times_s = blocks.time_s[pieces.spans]
        self.sizes = pieces.spans[:, 1] - pieces.spans[:, 0]
        self._ends_v = np.array([blocks.middle_v[pieces.spans], blocks.bus_v[pieces.spans]])
        step = np.diff(blocks.time_s) / width_s
        middle, bus = step * blocks.middle_v[:-1], step * (blocks.bus_v[1:] + blocks.bus_v[:-1]) / 4
        columns = np.array([np.diff(blocks.middle_v), np.diff(blocks.bus_v), step, middle, bus])
        columns *= ~interruptions(blocks, width_s)
        self._grams = [_gram(columns[:, a:b], blocks.time_s[a:b] - blocks.time_s[a]) for a, b in self.spans]

    def normals(self, piece: int, origin_s: float) -> np.ndarray:
        """The piece's normal matrix in each of the monitor's states."""
        later_s = self.times_s[piece, 0] - origin_s
        mix = np.tile(np.eye(_SIZE), (len(self.loads), 1, 1))
        mix[:, INVERSE_C, [INVERSE_C, BOTH, TILT]] = self.loads[:, [2, 0, 1]] * [-1, 1, 1]
        for place in (BOTH, TILT):
            mix[:, place + 2, place] = later_s
            mix[:, place + 4, place] = later_s**2
            mix[:, place + 4, place + 2] = 2 * later_s
        return mix @ self._grams[piece] @ mix.transpose(0, 2, 1)

    def solve(self, normal: np.ndarray, origin_s: float, like: Solution | None = None) -> Solution:
        """A circuit that is `like` another has its capacitances, and does not age."""
        rate = max(abs(self._plain_share(normal)), 1e-3)
        doubt = np.array([0.1, 1e4, 1e4, 1e4, *np.repeat([0.005 * rate, 2e-4 * rate], 2)])
        centre = np.zeros(_SIZE - 1)
        if like:
            centre[:2] = like.unknowns[[SKEW, INVERSE_C]]
            doubt[:2], doubt[4:] = (1e-4, 1e-6 * centre[1]), 1e-9
        weights = self.variance / doubt**2
        found = _solved(normal[1:, 1:] + np.diag(weights), weights * centre - normal[1:, RISE])
        unknowns = np.append(1, found)
        misfit = unknowns @ normal @ unknowns + weights @ (found - centre) ** 2
        return Solution(normal, unknowns, float(misfit), origin_s)

    def share(self, solution: Solution) -> float:
        """How much of the way to its final voltage the chassis goes in one block."""
        return float(solution.unknowns[BOTH] + solution.unknowns[INVERSE_C] * self.loads[:2, 0].mean())

    def noise(self, solution: Solution) -> float:
        """The variance of a sum. A fast circuit multiplies slow noise."""
        return self.variance * max(self.share(solution) / (1 - MEMORY), 1) ** 2

    def separation(self, piece: int, solution: Solution) -> float:
        """The misfit that the piece would have in the monitor's other state."""
        both, tilt, source = (self.loads[0] - self.loads[1]) * solution.unknowns[INVERSE_C]
        apart = np.array([0, 0, -source, both, tilt])
        return max(float(apart @ self._grams[piece][:5, :5] @ apart), 0.0)

    def can_reach(self, one: int, other: int, solution: Solution) -> bool:
        """Whether the monitor can drive the chassis from one piece to the other in the time between them.

        Level pieces do not show their time constant, and a slow enough circuit would suit any two of them.
        """
        first, second = sorted((one, other))
        blocks = (self.times_s[second, 0] - self.times_s[first, 1]) / self.width_s + 10
        moved_v, bus_moved_v = np.abs(self._ends_v[:, second, 0] - self._ends_v[:, first, 1])
        drive_v = max(math.sqrt(self.separation(k, solution) / self.sizes[k]) for k in (one, other)) * (
            1 - MEMORY
        )
        return bool(moved_v < 2 * drive_v * blocks + 0.6 * bus_moved_v + 6 * self.variance**0.5)

    def skew_u(self, solution: Solution) -> float:
        return 1 / math.sqrt(solution.normal[SKEW, SKEW] / (100 * self.variance) + 12)

    def node(self, solution: Solution, start_s: float, end_s: float) -> Node:
        unknowns, values = solution.unknowns, np.zeros(node.SIZE)
        since_s = np.linspace(start_s, end_s, 3) - solution.origin_s
        powers = since_s ** np.arange(3)[:, None]
        first, middle, last = powers.T @ unknowns[BOTH:].reshape(3, 2) / unknowns[INVERSE_C]
        bend = (first + last) / 2 - middle
        values[[node.BOTH, node.TILT]] = middle + bend / 3
        values[node.AGEING] = [*(last - first) / 2, *bend]
        values[node.SKEW] = np.clip(unknowns[SKEW], -0.5, 0.5)
        total = values[node.BOTH] + self.loads[:2, 0].mean()
        share = float(np.clip(total * unknowns[INVERSE_C], 1e-6, 0.98))
        values[node.LOG_C] = math.log(max(total, 1e-3) * self.width_s / -math.log1p(-share))
        return Node(values, (start_s + end_s) / 2, (end_s - start_s) / 2)

    def _plain_share(self, normal: np.ndarray) -> float:
        found = _solved(normal[2:5, 2:5], -normal[2:5, RISE])
        return float(found[1] + found[0] * self.loads[:2, 0].mean())


def _gram(columns: np.ndarray, since_s: np.ndarray) -> np.ndarray:
    """The products of the sums, less what an unknown voltage at the piece's start can explain."""
    rows = np.vstack([columns, columns[3:] * since_s, columns[3:] * since_s**2])
    rows = summed(rows)
    start = MEMORY ** np.arange(since_s.size)
    rows -= np.outer(rows @ start / (start @ start), start)
    return rows @ rows.T


def _solved(normal: np.ndarray, right: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.abs(normal.diagonal())) + 1e-30
    scaled = normal / scale / scale[:, None] + 1e-13 * np.eye(scale.size)
    return np.linalg.solve(scaled, right / scale) / scale
