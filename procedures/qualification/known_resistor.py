"""The isolation resistance from voltmeter readings with and without a known resistor.

All formulas give the weaker pole. One meter is moved from pole to pole, and loads the pole that it reads.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace

from lab.api import Estimate, Reading


@dataclass(frozen=True)
class Readings:
    """Magnitudes: `u1` of the higher pole, `u2` of that pole with `r0` on it, `*_other` of the other pole."""

    bus: float
    u1: float
    u1_other: float
    u2: float
    u2_other: float
    r0: float
    meter_ohm: float = math.inf


def three_voltages_as_printed(found: Readings) -> float:
    """ISO 6469-1 as the NAMI paper gives it, which names FMVSS 305 too. The meter's load makes it low."""
    return found.r0 * (found.u1 - found.u2) / found.u2 * (1 + found.u1_other / found.u1)


def three_voltages(found: Readings) -> float:
    """The printed formula counts a share u1 / (u1 + u1_other) of the meter's conductance as insulation."""
    load_s = found.u1 / (found.u1 + found.u1_other) / found.meter_ohm
    return 1 / (1 / three_voltages_as_printed(found) - load_s)


def four_voltages(found: Readings) -> float:
    """The NAMI paper prints a plus for the minus. The meter's load cancels in each ratio."""
    return found.r0 * (found.u2_other / found.u2 - found.u1_other / found.u1)


def un_r100(found: Readings) -> float:
    """The meter's load cancels in the difference."""
    return found.r0 * found.bus * (1 / found.u2 - 1 / found.u1)


def estimate(formula: Callable[[Readings], float], readings: dict[str, Reading]) -> Estimate:
    """Each tolerance is taken as an independent rectangular distribution."""
    found = Readings(**{field.name: abs(readings[field.name].value) for field in fields(Readings)})
    try:
        ohm = formula(found)
        moved = [replace(found, **{n: getattr(found, n) + own.tolerance}) for n, own in readings.items()]
        return Estimate(ohm, math.hypot(*(formula(each) - ohm for each in moved)) / math.sqrt(3))
    except ZeroDivisionError:
        return Estimate(math.nan, note="a pole read 0 V, or the known resistor changed nothing")
