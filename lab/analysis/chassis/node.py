"""The chassis node's equation. With m = (Vp + Vn) / 2, U = Vp - Vn and a monitor's load gp, gn, I:

    C dm/dt + (Cp - Cn) / 2 dU/dt + (Gp + gp) (m + U/2) + (Gn + gn) (m - U/2) = I

Conductances are in µS here, currents in µA and capacitances in µF, so that all are near 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from lab.analysis.chassis.samples import Blocks
from lab.theory.circuit import Load
from lab.theory.methods import Method

MICRO = 1e-6
# The places in `Node.values`: Gp + Gn, Gp - Gn, the logarithm of C, and (Cp - Cn) / 2C.
BOTH, TILT, LOG_C, SKEW = range(4)
PLAIN = np.arange(4)
AGEING = np.arange(4, 8)  # the linear terms of BOTH and TILT in time, then their quadratic terms
BRANCHES = 6
ABSORPTION = np.arange(8, 8 + 2 * BRANCHES)  # each branch's share of C, then each one's charge at the start
SIZE = 8 + 2 * BRANCHES


def loads_of(method: Method) -> np.ndarray:
    """A row of gp + gn, gp - gn and I for each of the monitor's states, then for each way to rest."""
    states = list(method.states())
    if states[0].source_a:
        states.append(Load(states[0].gp_s, states[0].gn_s))
    states.append(Load(1 / method.sense_p_ohm, 1 / method.sense_n_ohm))
    return np.array([(s.gp_s + s.gn_s, s.gp_s - s.gn_s, s.source_a) for s in states]) / MICRO


@dataclass(frozen=True)
class Node:
    """A circuit over some time. `values` may have a row for each of several guesses."""

    values: np.ndarray
    middle_s: float
    half_s: float

    def ageing(self, time_s: np.ndarray) -> np.ndarray:
        """The linear and the quadratic term, which both average zero."""
        place = np.clip((time_s - self.middle_s) / self.half_s, -1.5, 1.5)
        return np.array([place, place**2 - 1 / 3])

    def during(self, start_s: float, end_s: float) -> "Node":
        """The same circuit, with its ageing described over another time."""
        time_s, values = np.linspace(start_s, end_s, 9), self.values.copy()
        moved = Node(values, (start_s + end_s) / 2, (end_s - start_s) / 2)
        basis = np.vstack([np.ones(time_s.size), moved.ageing(time_s)]).T
        for places in ([BOTH, *AGEING[0::2]], [TILT, *AGEING[1::2]]):
            course = self.values[places[0]] + self.values[places[1:]] @ self.ageing(time_s)
            values[places] = np.linalg.lstsq(basis, course)[0]
        return moved

    def heading(
        self, time_s: np.ndarray, bus_v: np.ndarray, load: np.ndarray, soaking: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The voltage that the chassis heads for, and one over its time constant.

        `soaking` has a row for each place in `ABSORPTION`: the current for each µF and unit of that value.
        """
        values, terms = self.values, self.ageing(time_s)
        both = values[..., BOTH, None] + values[..., AGEING[0::2]] @ terms + load[..., 0]
        tilt = values[..., TILT, None] + values[..., AGEING[1::2]] @ terms + load[..., 1]
        both, cy = np.maximum(both, 1e-3), np.exp(values[..., LOG_C, None])
        current = load[..., 2] - tilt * bus_v / 2
        if soaking is not None:
            current = current - cy * (values[..., ABSORPTION] @ soaking)
        return current / both, both / cy

    def steps(
        self, blocks: Blocks, load: np.ndarray, soaking: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """`kept` and `push_v`, with which each block's voltage is `kept` times the last, plus `push_v`."""
        final_v, rate = self.heading(blocks.time_s, blocks.bus_v, load, soaking)
        passed = (rate[..., 1:] + rate[..., :-1]) / 2 * np.diff(blocks.time_s)
        decay = np.exp(-passed)
        # An exponential's mean over a block lies above its value in the middle.
        lift = 1 + rate**2 * blocks.spread_s2 / 2
        kept = np.minimum(decay * lift[..., 1:] / lift[..., :-1], 1)
        moved_v = np.diff(final_v) + self.values[..., SKEW, None] * np.diff(blocks.bus_v)
        return kept, final_v[..., 1:] - kept * final_v[..., :-1] - (1 - decay) / passed * moved_v

    def bus_gains(self, blocks: Blocks, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much of the bus voltage at its start, and at its end, goes into each step's `push_v`."""
        final_v, rate = self.heading(blocks.time_s, blocks.bus_v, load)
        gain = self.heading(blocks.time_s, blocks.bus_v + 1, load)[0] - final_v
        passed = (rate[1:] + rate[:-1]) / 2 * np.diff(blocks.time_s)
        mean, skew = -np.expm1(-passed) / passed, self.values[SKEW]
        return gain[:-1] * (mean - np.exp(-passed)) + mean * skew, gain[1:] * (1 - mean) - mean * skew

    def course(self, blocks: Blocks, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A solution that starts at the first block's voltage, and how an error of that start dies away."""
        kept, push_v = self.steps(blocks, load)
        return recurrence(kept, np.append(blocks.middle_v[0], push_v)), np.append(1, np.cumprod(kept))


def recurrence(kept: np.ndarray, pushes: np.ndarray) -> np.ndarray:
    """x[0] = pushes[0], and x[i] = kept[i - 1] x[i - 1] + pushes[i], for each row of `pushes`."""
    bands = np.ones((2, kept.size + 1))
    bands[1, :-1] = -kept
    return dtbtrs(bands, np.atleast_2d(pushes).T, uplo="L", diag="U")[0].T.reshape(pushes.shape)


def soaking(time_s: np.ndarray, volts: np.ndarray, dwell_s: float) -> np.ndarray:
    """The rows for `Node.heading`: branches of absorption from 1/50 to 2 times a state's length."""
    rows, starts = [], []
    for tau_s in dwell_s * np.geomspace(1 / 50, 2, BRANCHES):
        passed = np.diff(time_s) / tau_s
        behind_v = recurrence(np.exp(-passed), np.append(0, -np.expm1(-passed) / passed * np.diff(volts)))
        rows.append(behind_v / tau_s)
        starts.append(np.exp((time_s[0] - time_s) / tau_s) / tau_s)
    return np.array(rows + starts)
