"""What a monitor puts on the bus in one state, from the balance of currents at the chassis.

Each quantity is an array: its value, and then its value with each source of error moved by its uncertainty.
So whatever is calculated from such arrays has its uncertainty with it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lab.analysis.black_box.pattern import Pattern
from lab.analysis.estimate import Estimate
from lab.theory.circuit import Load

_IRREGULAR = 0.1  # the share of the DAQ's accuracy that is neither offset nor gain
_INPUT = 0.006  # the standard uncertainty of a DAQ input's conductance, which no meter has verified


@dataclass(frozen=True)
class Observation:
    """A pattern, and the insulation that the bench had on each pole meanwhile, with the DAQ's inputs."""

    pattern: Pattern
    rp_ohm: Estimate
    rn_ohm: Estimate
    input_ohm: float
    accuracy_v: float


def estimate(values: np.ndarray) -> Estimate:
    return Estimate(float(values[0]), float(np.linalg.norm(values[1:] - values[0])))


def is_zero(values: np.ndarray, allowed: float = 0.0) -> bool:
    found = estimate(values)
    return abs(found.value) <= 4 * found.u + abs(allowed)


def solve(seen: Sequence[Observation], levels: Sequence[Sequence[Estimate]]) -> tuple[list[Load], float]:
    """A load for each row of `levels`, which has the settled middle of the bus in each observation.

    Also returns the largest voltage that these loads leave unexplained.
    """
    middle_v = np.array([[level.value for level in row] for row in levels])
    bus_v = np.array([own.pattern.bus_v for own in seen])
    rack_s = np.array([[1 / own.rp_ohm.value, 1 / own.rn_ohm.value] for own in seen])
    error_v = seen[0].accuracy_v / math.sqrt(3)
    cases = [
        (middle_v, bus_v, rack_s),
        (middle_v + error_v, bus_v, rack_s),
        (middle_v * (1 + error_v / np.abs(bus_v).max()), bus_v, rack_s),
        (middle_v, bus_v * (1 + error_v / np.abs(bus_v).max()), rack_s),
    ]
    for place in np.ndindex(middle_v.shape):
        moved_v = middle_v.copy()
        moved_v[place] += math.hypot(levels[place[0]][place[1]].u, _IRREGULAR * error_v)
        cases.append((moved_v, bus_v, rack_s))
    for pole, name in enumerate(("rp_ohm", "rn_ohm")):
        ohms: list[Estimate] = [getattr(own, name) for own in seen]
        for error_s in ([own.u / own.value**2 if own.u else 0 for own in ohms], _INPUT / seen[0].input_ohm):
            moved_s = rack_s.copy()
            moved_s[:, pole] += error_s
            cases.append((middle_v, bus_v, moved_s))
    solved = np.array([[_balance(row, bus, rack) for row in middle] for middle, bus, rack in cases])
    loads = [Load(*solved[:, state, :3].T) for state in range(len(levels))]
    return loads, float(solved[0, :, 3].max())


def _balance(middle_v: np.ndarray, bus_v: np.ndarray, rack_s: np.ndarray) -> list[float]:
    """Both conductances in S, the current in A, and the largest residual in V."""
    vp, vn = middle_v + bus_v / 2, middle_v - bus_v / 2
    design = np.column_stack([vp, vn, -np.ones_like(vp)])
    leak_a = rack_s[:, 0] * vp + rack_s[:, 1] * vn
    found = np.linalg.lstsq(design, -leak_a)[0]
    total_s = np.maximum(rack_s.sum(axis=1) + found[0] + found[1], 1e-12)
    return [*found, float(np.abs((design @ found + leak_a) / total_s).max())]
