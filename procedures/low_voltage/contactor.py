"""The contactor paper's electronic contactor: its gates, inrush, shunt, eFuse and insulation monitor."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from lab import api
from procedures.low_voltage import gates, needs, sensing, transients
from procedures.low_voltage.fixture import LIVE_SWITCHES, SWITCHES, Fixture


class Point(api.Point):
    dut: str = Field("contactor", min_length=1)
    voltage_v: api.Volt = Field(gt=0)
    check: Literal["inrush", "gates", "shunt", "efuse", "leak"]
    direction: Literal["discharge", "charge"] = "discharge"
    duration_s: api.Second = Field(1.0, gt=0)
    theory_tolerance: api.Ratio = Field(0.01, gt=0, lt=1)
    path_tolerance: api.Ratio = Field(0.05, gt=0, lt=1)
    off_current_a: api.Ampere = Field(0.01, gt=0)
    shunt_tolerance: api.Ratio = Field(0.02, gt=0, lt=1)
    trip_limit_s: api.Second = Field(100e-6, gt=0, le=0.005)
    warning_ohm_per_v: float = Field(500.0, gt=0, allow_inf_nan=False)
    monitor_tolerance: api.Ratio = Field(0.15, gt=0, lt=1)

    @model_validator(mode="after")
    def _leak_where_it_is_checked(self) -> Self:
        if self.check != "leak" and (self.rp_ohm, self.rn_ohm, self.cy_f) != (math.inf, math.inf, 0):
            raise ValueError('rp_ohm, rn_ohm and cy_f go with check = "leak" alone')
        return self

    def demand(self) -> api.Demand:
        more = partial(needs.stresses, point=self)
        return replace(super().demand(), switches=SWITCHES, live=LIVE_SWITCHES, more=more)


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    checks = {"inrush": _inrush, "gates": _gates, "shunt": _shunt, "efuse": _efuse, "leak": _leak}
    checks[point.check](Fixture(bench, point.voltage_v, point.direction), point, record)


def _inrush(fixture: Fixture, point: Point, record: api.Record) -> None:
    """Charge the empty capacitor through the transient path."""
    declared = fixture.contactor.settings
    tau_s = api.precharge.tau_s(declared.precharge_ohm, fixture.parts.load_f)
    with (
        fixture.energised("capacitor"),
        fixture.digitized(declared.answer_s + 8 * tau_s, 1000 / tau_s, "capacitor_v", "current_a") as samples,
    ):
        fixture.contactor.command(f"pre-{point.direction}")
    transients.judge_inrush(record, fixture, samples, point.theory_tolerance)


def _gates(fixture: Fixture, point: Point, record: api.Record) -> None:
    """Go through the modes with the resistive load on."""
    seen = {}
    with fixture.energised("load"):
        for mode in gates.MODES:
            fixture.enter(mode)
            seen[mode] = mode, fixture.observe()
    gates.judge(record, fixture, seen, point.path_tolerance, point.off_current_a)


def _shunt(fixture: Fixture, point: Point, record: api.Record) -> None:
    """Hold the contactor's own reading of the current against the fixture's shunt."""
    with fixture.energised("load"):
        fixture.enter(point.direction)
        seen = fixture.observe(point.duration_s)
    steps = {str(point.direction): (point.direction, seen)}
    gates.judge(record, fixture, steps, point.path_tolerance, point.off_current_a)
    sensing.judge_shunt(record, fixture, seen, point.shunt_tolerance)


def _efuse(fixture: Fixture, point: Point, record: api.Record) -> None:
    """Overload it. It must trip in time, stay in Damage whatever it is told, and work again after a reset."""
    rack, limit_s = fixture.bench.rack, point.trip_limit_s
    with fixture.energised():
        fixture.enter(point.direction)
        with fixture.digitized(0.2, 40 / limit_s, "current_a") as samples:
            rack.switch("overload", True)
            fixture.bench.wait(2 * limit_s)
            rack.switch("overload", False)
        rack.switch("load", True)
        seen = {"damage": ("damage", fixture.observe())}
        for mode in gates.MODES:
            fixture.enter(mode)
            seen[f"damage told {mode}"] = "damage", fixture.observe()
        fixture.enter("reset")
        fixture.enter(point.direction)
        seen["after reset"] = point.direction, fixture.observe()
    transients.judge_trip(record, fixture, samples, limit_s)
    gates.judge(record, fixture, seen, point.path_tolerance, point.off_current_a)


def _leak(fixture: Fixture, point: Point, record: api.Record) -> None:
    """The contactor must measure a leak on the right pole, and warn of it. It must not warn without one."""
    bench = fixture.bench
    with fixture.energised():
        bench.wait(2 * bench.method.cycle_s)
        capture = bench.capture(max(point.duration_s, 3 * bench.method.cycle_s))
    sensing.judge_leak(record, bench, capture, point.warning_ohm_per_v, point.monitor_tolerance)
