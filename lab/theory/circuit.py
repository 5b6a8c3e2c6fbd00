"""The floating bus as one node. Every function takes scalars or NumPy arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Values = Any  # a float or an array of floats


@dataclass(frozen=True)
class Circuit:
    """The bus and all that the bench connects to chassis. `input_ohm` is the DAQ's input on each pole."""

    voltage_v: Values
    rp_ohm: Values
    rn_ohm: Values
    cy_f: Values
    input_ohm: Values = math.inf

    @property
    def gp_s(self) -> Values:
        return 1 / self.rp_ohm + 1 / self.input_ohm

    @property
    def gn_s(self) -> Values:
        return 1 / self.rn_ohm + 1 / self.input_ohm


@dataclass(frozen=True)
class Load:
    """A monitor in one state: a conductance from each pole to chassis, and a current that lifts the bus."""

    gp_s: Values = 0.0
    gn_s: Values = 0.0
    source_a: Values = 0.0


def conductance_s(circuit: Circuit, load: Load) -> Values:
    return circuit.gp_s + circuit.gn_s + load.gp_s + load.gn_s


def settled_vp(circuit: Circuit, load: Load) -> Values:
    """The positive pole against chassis. The negative pole is at this minus the bus voltage."""
    return (circuit.voltage_v * (circuit.gn_s + load.gn_s) + load.source_a) / conductance_s(circuit, load)


def tau_s(circuit: Circuit, load: Load) -> Values:
    return circuit.cy_f / conductance_s(circuit, load)


def settling_s(constant_s: Values, share: Values) -> Values:
    """The time in which an exponential covers `share` of its step."""
    return -constant_s * np.log1p(-share)


def unexplained_a(load: Load, vp_v: Values, vn_v: Values) -> Values:
    """The settled current into the chassis that the monitor does not carry: Vp / Rp + Vn / Rn."""
    return load.source_a - vp_v * load.gp_s - vn_v * load.gn_s


def insulation_ohm(
    loads: Sequence[Load], vp_v: Sequence[Values], vn_v: Sequence[Values]
) -> tuple[Values, Values]:
    """Rp and Rn from the current balance in two states. Wrong readings can make either negative."""
    first_a, second_a = (unexplained_a(*state) for state in zip(loads, vp_v, vn_v, strict=True))
    determinant = vp_v[0] * vn_v[1] - vp_v[1] * vn_v[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return (
            np.divide(determinant, first_a * vn_v[1] - second_a * vn_v[0]),
            np.divide(determinant, second_a * vp_v[0] - first_a * vp_v[1]),
        )


def parallel(*resistances_ohm: Values) -> Values:
    with np.errstate(divide="ignore"):
        return np.divide(1.0, sum(np.divide(1.0, r) for r in resistances_ohm))


def without_parallel(measured_ohm: Values, known_ohm: Values, factor: Values = 1.0) -> Values:
    """Take a known parallel resistor out of a reading, after multiplying the reading by `factor`.

    The thesis undoes its board's 10 % reduction with a factor of 1.1; the exact inverse is 1 / 0.9.
    """
    return parallel(measured_ohm * factor, -known_ohm)
