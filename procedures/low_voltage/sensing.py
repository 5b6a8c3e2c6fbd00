"""What a contactor measures by itself: its current and its insulation."""

import math
from dataclasses import replace

import numpy as np

from lab.api import Bench, Capture, Record, insulation_ohm, reading, reference
from procedures.low_voltage.fixture import Fixture, Observation

_EARLY, _HEALTHY = 2, 10  # multiples of the warning level


def judge_shunt(record: Record, fixture: Fixture, seen: Observation, tolerance: float) -> None:
    found = reading(fixture.bench, seen.capture, "current_a")
    if math.isnan(true_a := seen.current_a.value * (1 if fixture.direction == "discharge" else -1)):
        record.info("shunt_current", found, "A", note="the digitizer gave no reference")
        return
    low, high = true_a - abs(true_a) * tolerance, true_a + abs(true_a) * tolerance
    reference_u = abs(true_a) * fixture.digitizer.settings.accuracy / math.sqrt(3)
    found = replace(found, u=math.hypot(found.u, reference_u))
    record.check("shunt_current", found, "A", low=low, high=high, expected=true_a, source="the plan")


def judge_leak(record: Record, bench: Bench, capture: Capture, ohm_per_v: float, tolerance: float) -> None:
    """A healthy pole need only read above the warning level."""
    circuit = bench.circuit()
    true_ohm, level_ohm = insulation_ohm(circuit), ohm_per_v * circuit.voltage_v
    for pole, volts in (("p", capture.vp), ("n", capture.vn)):
        ohm = true_ohm[f"r{pole}"]
        low, high = ohm * (1 - tolerance), ohm * (1 + tolerance)
        if ohm > _HEALTHY * level_ohm:
            low, high = level_ohm, math.inf
        found = reading(bench, capture, f"r{pole}")
        found = replace(found, u=math.hypot(found.u, reference(bench)[f"r{pole}"].u))
        record.check(f"imd_r{pole}", found, "ohm", low=low, high=high, expected=ohm, source="the plan")
        record.info(f"v{pole}", float(np.nanmean(volts)), "V")
    warning, lowest_ohm = reading(bench, capture, "warning").value, min(true_ohm["rp"], true_ohm["rn"])
    if level_ohm < lowest_ohm <= _EARLY * level_ohm:
        record.info("warning", warning, "", note="so close to the level, a contactor may warn early")
    else:
        due = float(lowest_ohm <= level_ohm)
        record.check("warning", warning, "", low=due, high=due, expected=due, source=f"{ohm_per_v:g} Ω/V")
