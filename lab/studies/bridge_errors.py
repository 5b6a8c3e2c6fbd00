"""How far a bridge's result is off when its resistors and its converter are.

A board is a column of twelve numbers between -1 and 1, each a share of a tolerance: four resistors,
the gains of three channels (bus, positive pole, negative pole), and the rounding of five readings.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from lab.studies.settings import Topologies
from lab.theory.circuit import Circuit, Values, settled_vp
from lab.theory.methods import Method
from lab.theory.methods.dual_switch import DualSwitch
from lab.theory.methods.single_switch import SingleSwitch

_ERRORS = 12
CORNERS = np.array(list(product((-1.0, 1.0), repeat=_ERRORS))).T


@dataclass(frozen=True)
class Design:
    """`reads` names the poles read in each state. A pole that is not read follows from the bus voltage."""

    bridge: type[SingleSwitch] | type[DualSwitch]
    reads: tuple[str, str]

    def method(self, given: Topologies) -> Method:
        switched_ohm = given.r_switched_ohm or 2 * given.r_arm_ohm
        return self.bridge(dwell_s=1, r_arm_ohm=given.r_arm_ohm, r_switched_ohm=switched_ohm)


DESIGNS = {
    "single-switch": Design(SingleSwitch, ("n", "n")),
    "dual-switch": Design(DualSwitch, ("n", "p")),
    "dual-switch, both poles read": Design(DualSwitch, ("pn", "pn")),
}


def random_boards(given: Topologies) -> np.ndarray:
    return np.random.default_rng(given.seed).uniform(-1, 1, (_ERRORS, given.trials))


def errors(given: Topologies, design: Design, point: tuple[float, float], boards: np.ndarray) -> np.ndarray:
    """The magnitude of the relative error, by pole and board. It is infinite for a negative result."""
    nominal, voltage_v = design.method(given), given.voltage_v
    resistors, gains = 1 + given.tolerance * boards[:4], 1 + given.gain_error * boards[4:7]
    rounding_v = iter(voltage_v / 2 ** (given.adc_bits + 1) * boards[7:])
    bus_v = voltage_v * gains[0] + next(rounding_v)
    vp_v, vn_v = [], []
    for true_v, reads in zip(_true_vp(nominal, voltage_v, point, resistors), design.reads, strict=True):
        read_p, read_n = (
            true_v * gains[1] + next(rounding_v),
            (true_v - voltage_v) * gains[2] + next(rounding_v),
        )
        vp_v.append(read_p if "p" in reads else read_n + bus_v)
        vn_v.append(read_n if "n" in reads else read_p - bus_v)
    with np.errstate(invalid="ignore"):
        ratio = np.array(nominal.invert(vp_v, vn_v)) / np.array(point)[:, None]
    return np.where(ratio > 0, np.abs(ratio - 1), np.inf)


def _true_vp(
    nominal: Method, voltage_v: float, point: tuple[float, float], resistors: np.ndarray
) -> list[Values]:
    """The settled positive pole in each state, with each arm built of its own two resistors."""
    values = nominal.model_dump(include={"r_arm_ohm", "r_switched_ohm"})
    upper, lower = (
        nominal.model_copy(
            update={name: ohm * off for (name, ohm), off in zip(values.items(), pair, strict=True)}
        )
        for pair in (resistors[:2], resistors[2:])
    )
    circuit = Circuit(voltage_v, *point, 0)
    states = zip(upper.states(), lower.states(), strict=True)
    return [settled_vp(circuit, replace(above, gn_s=below.gn_s)) for above, below in states]
