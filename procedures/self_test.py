"""Does the monitor start, keep sending, test itself, and notice that a lead has come off?"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from instruments.roles import AdjustableMonitor
from instruments.units import Second, show
from lab.bench.bench import Bench
from lab.bench.front import State
from lab.bench.ratings import Demand
from lab.qualification import traffic
from lab.qualification.limits import limit
from lab.qualification.watch import STEP_S, MonitorPoint, Watch, require, watching
from lab.recording.model import Chart
from lab.run.record import Record

_LEADS = {"positive": "lead_p_fault", "negative": "lead_n_fault", "chassis": "chassis_fault"}
_TIMELINE = Chart(title="What the monitor sent after power-up", x="Time after power-up (s)")


class Point(MonitorPoint):
    """`open_lead` needs the rack's switch `lift_positive`, `lift_negative` or `lift_chassis`."""

    open_lead: Literal["none", "positive", "negative", "chassis"] = "none"
    start_up_s: Second | None = None
    self_test_s: Second | None = None
    frame_s: Second | None = None

    def demand(self) -> Demand:
        switches = () if self.open_lead == "none" else (f"lift_{self.open_lead}",)
        return replace(super().demand(), switches=switches, duration_s=self.settle_s + 2 * STEP_S)


def measure(bench: Bench, point: Point, record: Record) -> None:
    bench.use("")
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    lifted = point.demand().switches
    try:
        for switch in lifted:
            bench.rack.switch(switch, True)
        powered_s = bench.use(point.dut)
        with watching(bench, point) as watch:
            (_open_lead if lifted else _sound)(watch, point, powered_s, record)
    finally:
        if lifted and bench.state is State.SAFE:  # the next point must not inherit the lead or its flag
            bench.rack.switch(lifted[0], False)
            bench.use("")
    _draw(watch, point, powered_s, record)


def _sound(watch: Watch, point: Point, powered_s: float, record: Record) -> None:
    bench, allowed = watch.bench, limit(watch.bench.file, point, "start_up_s")
    bench.wait(max(point.duration_s, allowed.value), until=lambda: math.isfinite(_first_reading_s(watch)))
    start_up = watch.timed("r", _first_reading_s(watch) - powered_s)
    record.check("start_up_time", start_up, "s", high=allowed.value, source=allowed.source)
    traffic.judge(watch, limit(bench.file, point, "frame_s"), record)
    if isinstance(bench.monitor, AdjustableMonitor):
        allowed, taken_s = limit(bench.file, point, "self_test_s"), _self_test(watch, point)
        if require(record, "self_test_runs", not math.isnan(taken_s), "it did not report a self test"):
            taken = watch.timed("self_test", taken_s)
            record.check("self_test_time", taken, "s", high=allowed.value, source=allowed.source)
    else:
        record.finding(f"{point.dut} takes no commands, so no self test was requested.")
    if sent := [name for name in ("device_error", *_LEADS.values()) if watch.sends(name)]:
        raised = [name for name in sent if watch.flag(name)]
        require(record, "no_false_fault_flag", not raised, f"a sound monitor reports {', '.join(raised)}")


def _open_lead(watch: Watch, point: Point, powered_s: float, record: Record) -> None:
    flag, quantity = _LEADS[point.open_lead], f"open_{point.open_lead}_lead_flagged"
    watch.bench.wait(point.duration_s, until=lambda: watch.sends("r"))
    watch.latest("r")  # a silent monitor fails here, and is not taken for one without the flag
    watch.bench.wait(2 * limit(watch.bench.file, point, "frame_s").value, until=lambda: watch.sends(flag))
    if not watch.sends(flag):
        record.info(quantity, None, "", note="the monitor has no such flag")
        record.finding(f"{point.dut} has no flag for an open {point.open_lead} lead, so that was not tested.")
        return
    patience_s = limit(watch.bench.file, point, "start_up_s").value
    flagged = math.isfinite(watch.time_to(flag, 1, powered_s, patience_s))
    if not flagged and isinstance(watch.bench.monitor, AdjustableMonitor):
        _self_test(watch, point)  # some monitors check their leads only then
        flagged = math.isfinite(watch.first(flag, 1, powered_s))
    require(record, quantity, flagged, f"no {flag} in {show(watch.bench.now() - powered_s, 's', 2)}")


def _first_reading_s(watch: Watch) -> float:
    shown = watch.capture.signal("r")
    return float(shown.time_s[shown.value > 0].min(initial=math.inf))


def _self_test(watch: Watch, point: Point) -> float:
    """How long a requested self test ran: NaN if it never began, infinity if it never ended."""
    assert isinstance(watch.bench.monitor, AdjustableMonitor)
    asked_s = watch.bench.now()
    watch.bench.monitor.self_test()
    began_s = asked_s + watch.time_to(
        "self_test", 1, asked_s, limit(watch.bench.file, point, "self_test_s").value
    )
    return watch.time_to("self_test", 0, began_s, point.duration_s) if math.isfinite(began_s) else math.nan


def _draw(watch: Watch, point: Point, powered_s: float, record: Record) -> None:
    row = point.dut if point.open_lead == "none" else f"{point.dut}, {point.open_lead} lead open"
    events = {"new measurement": watch.capture.signal("r").measurements().time_s}
    for name in ("self_test", "device_error", *_LEADS.values()):
        flag = watch.capture.signal(name)
        events[f"{name} raised"] = flag.time_s[np.diff(flag.value == 1, prepend=False) & (flag.value == 1)]
    for name, time_s in events.items():
        if len(time_s):
            record.plot(_TIMELINE, name, time_s - powered_s, [row] * len(time_s))
