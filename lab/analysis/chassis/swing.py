"""The campaign's quantities: the poles' extremes, the bus voltage and the time constants."""

import math
from itertools import pairwise

import numpy as np

from lab.analysis.chassis.node import BOTH, LOG_C, MICRO, TILT
from lab.analysis.chassis.samples import Blocks, Samples, bus_tilt, calmed
from lab.analysis.chassis.section import Section
from lab.analysis.chassis.stretches import Part
from lab.analysis.estimate import Estimate
from lab.theory.circuit import Circuit
from lab.theory.methods import Method

NAMES = ("vp_max", "vp_min", "vn_max", "vn_min", "u", "tau_charge", "tau_discharge")


class Bus:
    """`level` is the voltage that prevails while it is on. `moved_v` is 0 for a steady one."""

    def __init__(self, blocks: Blocks, samples: Samples) -> None:
        calm_v = calmed(blocks, samples).bus_v
        self.moved_v = float(np.ptp(calm_v))
        live_v = calm_v[np.abs(calm_v) >= 0.75 * np.quantile(np.abs(calm_v), 0.9)]
        u_v = math.hypot(samples.bus_noise_v / blocks.counts.sum() ** 0.5, 2**0.5 * samples.coarse_v)
        self.level = Estimate(float(np.median(live_v)), u_v)
        coarse = samples.coarse_v > samples.converter_v / 30
        self.tilt = 0.0 if self.moved_v or coarse else bus_tilt(blocks)
        moved_v = float(np.std(blocks.middle_v)) * blocks.counts.sum() ** 0.5
        if abs(self.tilt) * moved_v < 4 * samples.bus_noise_v:
            self.tilt = 0.0
        self._middle_v = float(np.average(blocks.middle_v, weights=blocks.counts))

    def pole_v(self, middle_v: np.ndarray | float, sign: int, bus_v: np.ndarray | None = None) -> np.ndarray:
        """As its own channel reads it, so that an error in one channel's gain stays visible."""
        level_v = self.level.value if bus_v is None else bus_v
        return np.asarray(middle_v + sign * (level_v + self.tilt * (middle_v - self._middle_v)) / 2)

    def quantities(
        self, high: Estimate, low: Estimate, rise: Estimate, fall: Estimate
    ) -> dict[str, Estimate]:
        """From the extremes of the poles' mean, and the time constants towards them."""
        found = {"u": self.level, "tau_charge": rise, "tau_discharge": fall}
        for pole, sign in (("vp", 1), ("vn", -1)):
            for name, end in (("max", high), ("min", low)):
                value_v, u_v = float(self.pole_v(end.value, sign)), math.hypot(end.u, self.level.u / 2)
                found[f"{pole}_{name}"] = Estimate(value_v, u_v, end.note)
        return {name: found[name] for name in NAMES}


def dwells_s(sections: list[Section]) -> np.ndarray:
    """How long the monitor held each state that was recorded from edge to edge."""
    spells = [spell for section in sections for spell in section.spells]
    lengths_s = [
        spell.end_s - spell.start_s
        for (before, spell), (_, after) in pairwise(pairwise(spells))
        if before.end_s == spell.start_s and spell.end_s == after.start_s
        if spell.state < 2 and before.state != spell.state != after.state
    ]
    return np.array(lengths_s)


def settled_cycle(part: Part, method: Method, bus: Bus, samples: Samples) -> dict[str, Estimate]:
    """Of the identified circuit, once the monitor's cycle repeats. The recording need not have got there."""

    def swing(values: np.ndarray) -> np.ndarray:
        gp_s, gn_s = (values[BOTH] + np.array([1, -1]) * values[TILT]) / 2 * MICRO + 1e-30
        found = method.swing(Circuit(bus.level.value, 1 / gp_s, 1 / gn_s, math.exp(values[LOG_C]) * MICRO))
        middles_v = [found[name] - bus.level.value / 2 for name in ("vp_max", "vp_min")]
        return np.array(
            [*middles_v, *(found.get(name, math.nan) for name in ("tau_charge", "tau_discharge"))]
        )

    middle = swing(part.values)
    slopes = (
        np.array([swing(part.values + nudge) - middle for nudge in 1e-6 * np.eye(part.values.size)]) / 1e-6
    )
    # The DAQ's accuracy is added to the voltages where they are judged.
    of_volts = (part.covariance - part.systematic) * (2 if part.section.absorbs else 1)
    volts_u, taus_u = (
        np.sqrt(np.abs(np.diag(slopes.T @ one @ slopes))) for one in (of_volts, part.covariance)
    )
    high, low = (Estimate(float(middle[k]), math.hypot(volts_u[k], samples.coarse_v)) for k in (0, 1))
    rise, fall = (_time_constant(float(middle[k]), float(taus_u[k]), samples.step_s) for k in (2, 3))
    return bus.quantities(high, low, rise, fall)


def _time_constant(tau_s: float, u_s: float, step_s: float) -> Estimate:
    if tau_s < step_s / 3:
        return Estimate(math.nan, note="the transient is faster than the sampling")
    if not u_s < 0.3 * tau_s:
        return Estimate(math.nan, note="the transient is too small or too straight to show a time constant")
    return Estimate(tau_s, u_s)


def as_recorded(sections: list[Section], bus: Bus, cycle: dict[str, Estimate]) -> dict[str, Estimate]:
    """With the extremes that the fitted curves reach anywhere in the recording."""
    found = dict(cycle)
    for pole, sign in (("vp", 1), ("vn", -1)):
        volts = [bus.pole_v(one.fit.curve_v, sign, one.fit.problem.blocks.bus_v) for one in sections]
        for name, pick in (("max", np.max), ("min", np.min)):
            value_v = float(pick([pick(own_v) for own_v in volts]))
            found[f"{pole}_{name}"] = Estimate(value_v, cycle[f"{pole}_{name}"].u)
    return found
