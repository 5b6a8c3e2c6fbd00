"""A monitor's response levels, and the faults that are put in to cross them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lab import api

Flag = Literal["alarm", "warning"]
Pole = Literal["positive", "negative", "both"]
Fault = tuple[float, float]  # the resistors on the positive and the negative pole
FLAGS: tuple[Flag, ...] = ("alarm", "warning")
_UNMOVED = 0.99  # of a pole's voltage


class LevelPoint(api.MonitorPoint):
    """The levels at which the monitor should respond. `timeout_s` is the longest wait for a flag."""

    alarm_ohm_per_v: float = Field(100.0, gt=0, allow_inf_nan=False)
    warning_ohm_per_v: float = Field(500.0, gt=0, allow_inf_nan=False)
    alarm_ohm: api.Ohm | None = None
    warning_ohm: api.Ohm | None = None
    level_of: Literal["parallel", "weaker-pole"] = "parallel"
    write_levels: bool = True
    response_s: api.Second | None = None
    timeout_s: api.Second = Field(150.0, gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.level_ohm("alarm") <= self.level_ohm("warning") < math.inf:
            raise ValueError("the alarm level must be above zero, and no higher than the warning level")
        if self.timeout_s < max(self.response_s or 0, self.clearing_s or 0):
            raise ValueError("timeout_s must be at least response_s and clearing_s")
        return self

    def level_ohm(self, flag: Flag) -> float:
        return getattr(self, f"{flag}_ohm") or getattr(self, f"{flag}_ohm_per_v") * self.voltage_v

    def fault(self, pole: Pole, ohm: float) -> Fault:
        """The resistors that alone would bring the insulation, as the levels mean it, to `ohm`."""
        if pole == "both":
            return (2 * ohm, 2 * ohm) if self.level_of == "parallel" else (ohm, ohm)
        return (ohm, math.inf) if pole == "positive" else (math.inf, ohm)

    def response_ohm(self, file: api.BenchFile, flag: Flag) -> tuple[float, float]:
        """Between which true resistances the flag must come."""
        low, high = self.profile_on(file).response_ohm(self.level_ohm(flag))
        if math.isnan(low):
            level = api.show(self.level_ohm(flag), "ohm")
            raise api.SettingError(f"the profile says nothing of the {flag} level, {level}: choose another")
        return low, high

    def live_demand(self, faults: Iterable[Fault], flag: Flag, duration_s: float) -> api.Demand:
        pairs = (pair for fault in faults for pair in zip(api.FAULTS, fault, strict=True))
        values = tuple(dict.fromkeys(pair for pair in pairs if math.isfinite(pair[1])))
        plain = super().demand()
        live = tuple(sorted({bank for bank, _ in values}))
        more = partial(self._check_monitor, flag)
        return replace(plain, values=plain.values + values, live=live, duration_s=duration_s, more=more)

    def _check_monitor(self, flag: Flag, file: api.BenchFile) -> list[api.Stress]:
        device = file.devices[f"monitors.{self.dut}"]
        if not self.reports(file, flag):
            raise api.SettingError(f"monitors.{self.dut}.signals has no {flag}")
        if self.write_levels and hasattr(device.driver, "check_levels"):
            device.driver.check_levels(*map(self.level_ohm, FLAGS))
        self.response_ohm(file, flag)
        return []


def prepare(bench: api.Bench, point: LevelPoint) -> None:
    """Build the sound circuit, verify the fault resistors, and write the levels if the monitor takes any."""
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f, faults=True)
    if point.write_levels and isinstance(bench.monitor, api.AdjustableMonitor):
        bench.monitor.set_levels(point.level_ohm("alarm"), point.level_ohm("warning"))


def insulation(bench: api.Bench, point: LevelPoint) -> api.Estimate:
    """The bench's reference, as the levels mean it."""
    true = api.reference(bench)
    return true["r"] if point.level_of == "parallel" else min(true["rp"], true["rn"], key=lambda x: x.value)


def await_clear(watch: api.Watch, point: LevelPoint, flag: Flag) -> float:
    """The start of every test of a flag: the sound circuit is measured, and the flag is down."""
    steady_s = watch.settled()
    if math.isinf(watch.time_to(flag, 0, watch.last_s(flag), point.timeout_s)):
        sound = api.show(insulation(watch.bench, point).value, "ohm")
        raise api.DeviceError(f"the {flag} does not clear at {sound}, before any fault is put in")
    return steady_s


def time_flag(watch: api.Watch, point: LevelPoint, flag: Flag, fault: Fault) -> tuple[float, float]:
    """Put a fault in. Returns when, and how long the flag then took: infinity if it never came."""
    if watch.flag(flag):
        raise api.DeviceError(f"the {flag} came up on the sound circuit, before the fault was put in")
    inserted_s = watch.bench.rack.insert(*fault)
    taken_s = watch.time_to(flag, 1, inserted_s, point.timeout_s)
    if taken_s > point.limit(watch.bench.file, "response_s").value or math.isinf(taken_s):
        _confirm_arrival(watch, fault, inserted_s)
    return inserted_s, taken_s


def _confirm_arrival(watch: api.Watch, fault: Fault, inserted_s: float) -> None:
    """A fault on one pole pulls that pole towards the chassis, whatever is inside the monitor.

    This catches a relay that sticks now and then, which a proof after the point might not.
    """
    if sum(map(math.isfinite, fault)) != 1:
        return
    pole = "p" if math.isfinite(fault[0]) else "n"
    capture, cycle_s = watch.capture, watch.cycle_s
    volts, time_s = np.abs(capture.vp if pole == "p" else capture.vn), capture.time_s
    before = volts[(time_s > inserted_s - cycle_s) & (time_s < inserted_s) & np.isfinite(volts)]
    after = volts[(time_s > max(watch.bench.now() - cycle_s, inserted_s + cycle_s)) & np.isfinite(volts)]
    if not len(before) or not len(after):
        return
    before_v, after_v = np.percentile(before, 95), np.percentile(after, 95)
    if before_v > 100 * watch.bench.file.settings("daq").accuracy_v and after_v > _UNMOVED * before_v:
        bank, name = f"fault_{pole}", "positive" if pole == "p" else "negative"
        channel = getattr(getattr(watch.bench.file.settings("rack"), bank, None), "connect", "")
        relay = f"its relay {channel} (rack.{bank}.connect)" if channel else "its connection"
        raise api.RackFault(
            f"the fault never reached the bus. The {name} pole stayed at {after_v:.0f} V with {bank} set to "
            f"{api.show(min(fault), 'ohm')}. Check {relay}"
        )
