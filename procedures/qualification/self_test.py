"""Does the monitor start, keep sending, test itself, and notice that a lead has come off?"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from lab import api
from procedures.qualification import leads, traffic

_LEADS = {"positive": "lead_p_fault", "negative": "lead_n_fault", "chassis": "chassis_fault"}
_TIMELINE = api.Chart(title="What the monitor sent after power-up", x="Time after power-up (s)")


class Point(api.MonitorPoint):
    """`open_lead` needs the rack's switch `lift_positive`, `lift_negative` or `lift_chassis`."""

    open_lead: Literal["none", "positive", "negative", "chassis"] = "none"
    start_up_s: api.Second | None = None
    self_test_s: api.Second | None = None
    frame_s: api.Second | None = None

    @property
    def wants(self) -> tuple[str, ...]:
        return () if self.open_lead == "none" else (_LEADS[self.open_lead],)

    def demand(self) -> api.Demand:
        switches = () if self.open_lead == "none" else (f"lift_{self.open_lead}",)
        return replace(super().demand(), switches=switches, duration_s=self.settle_s + 2 * self.STEP_S)


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    bench.use("")
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    lifted = point.demand().switches
    try:
        for switch in lifted:
            bench.rack.switch(switch, True)
        powered_s = bench.use(point.dut)
        with api.watching(bench, point) as watch:
            (_open_lead if lifted else _sound)(watch, point, powered_s, record)
    finally:
        if lifted and bench.state is api.State.SAFE:  # the next point must not inherit the lead or its flag
            bench.rack.switch(lifted[0], False)
            bench.use("")
    if lifted and any(found.verdict == "fail" for found in record.measurements):
        leads.confirm_lifted(watch.capture, bench, point, lifted[0])
    _draw(watch, point, powered_s, record)


def _sound(watch: api.Watch, point: Point, powered_s: float, record: api.Record) -> None:
    bench, allowed = watch.bench, point.limit(watch.bench.file, "start_up_s")
    if watch.heartbeat == "r":
        bench.wait(max(point.duration_s, allowed.value), until=lambda: math.isfinite(_first_reading_s(watch)))
        start_up = watch.timed("r", _first_reading_s(watch) - powered_s)
        record.check("start_up_time", start_up, "s", high=allowed.value, source=allowed.source)
    else:
        record.finding(f"{point.dut} sends no reading, so it has no time to its first one.")
    traffic.judge(watch, point.limit(bench.file, "frame_s"), record)
    if isinstance(bench.monitor, api.AdjustableMonitor):
        allowed, taken_s = point.limit(bench.file, "self_test_s"), _self_test(watch, point)
        if record.require("self_test_runs", not math.isnan(taken_s), "it did not report a self test"):
            taken = watch.timed("self_test", taken_s)
            record.check("self_test_time", taken, "s", high=allowed.value, source=allowed.source)
    else:
        record.finding(f"{point.dut} takes no commands, so no self test was requested.")
    if sent := [name for name in ("device_error", *_LEADS.values()) if watch.sends(name)]:
        raised = [name for name in sent if watch.flag(name)]
        record.require("no_false_fault_flag", not raised, f"a sound monitor reports {', '.join(raised)}")


def _open_lead(watch: api.Watch, point: Point, powered_s: float, record: api.Record) -> None:
    flag, quantity = _LEADS[point.open_lead], f"open_{point.open_lead}_lead_flagged"
    watch.bench.wait(point.duration_s, until=lambda: watch.sends(watch.heartbeat))
    watch.latest(watch.heartbeat)  # a silent monitor fails here, and is not taken for one without the flag
    watch.bench.wait(2 * point.limit(watch.bench.file, "frame_s").value, until=lambda: watch.sends(flag))
    if not watch.sends(flag):
        record.inconclusive(
            quantity,
            f"not tested: {point.dut} has no flag for an open {point.open_lead} lead. "
            f"To settle it, add `{flag}` to its signals in the bench file, or leave this point out",
        )
        return
    patience_s = point.limit(watch.bench.file, "start_up_s").value
    flagged = math.isfinite(watch.time_to(flag, 1, powered_s, patience_s))
    if not flagged and isinstance(watch.bench.monitor, api.AdjustableMonitor):
        _self_test(watch, point)  # some monitors check their leads only then
        flagged = math.isfinite(watch.first(flag, 1, powered_s))
    record.require(quantity, flagged, f"no {flag} in {api.show(watch.bench.now() - powered_s, 's', 2)}")


def _first_reading_s(watch: api.Watch) -> float:
    shown = watch.capture.signal("r")
    return float(shown.time_s[shown.value > 0].min(initial=math.inf))


def _self_test(watch: api.Watch, point: Point) -> float:
    """How long a requested self test ran: NaN if it never began, infinity if it never ended."""
    assert isinstance(watch.bench.monitor, api.AdjustableMonitor)
    asked_s = watch.bench.now()
    watch.bench.monitor.self_test()
    # A driver may first have to wait for the monitor, or to prepare it.
    patience_s = watch.bench.now() - asked_s + point.limit(watch.bench.file, "self_test_s").value
    began_s = asked_s + watch.time_to("self_test", 1, asked_s, patience_s)
    return watch.time_to("self_test", 0, began_s, point.duration_s) if math.isfinite(began_s) else math.nan


def _draw(watch: api.Watch, point: Point, powered_s: float, record: api.Record) -> None:
    row = point.dut if point.open_lead == "none" else f"{point.dut}, {point.open_lead} lead open"
    events = {"new measurement": watch.capture.signal("r").measurements().time_s}
    for name in ("self_test", "device_error", *_LEADS.values()):
        flag = watch.capture.signal(name)
        events[f"{name} raised"] = flag.time_s[np.diff(flag.value == 1, prepend=False) & (flag.value == 1)]
    for name, time_s in events.items():
        if len(time_s):
            record.plot(_TIMELINE, name, time_s - powered_s, [row] * len(time_s))
