"""Judge a monitor's frames: their rate, their gaps and their counter."""

import math

import numpy as np

from lab.api import Estimate, Limit, Record, Watch, show

_JITTER = 0.1  # our allowance on a declared frame period
_MEASUREMENTS = 3


def judge(watch: Watch, period: Limit, record: Record) -> None:
    """Listen for a few measurements more, then judge the whole recording."""
    bench, since_s, name = watch.bench, watch.bench.now(), watch.heartbeat
    cycle_s = watch.cycle_s
    bench.wait(max(since_s + max(cycle_s, 10 * period.value) - bench.now(), 0))
    bench.wait(
        max(watch.point.duration_s, _MEASUREMENTS * cycle_s),
        until=lambda: len(watch.capture.signal(name).measurements(since_s).value) >= _MEASUREMENTS,
    )
    watch.latest(name)
    time_s, usual_s = watch.capture.signal(name).time_s, watch.frame_s(name)
    gaps_s = np.diff(time_s)
    found = Estimate(usual_s, float(np.std(gaps_s)) / math.sqrt(len(gaps_s)) if len(gaps_s) else math.nan)
    source = f"{period.source}, plus {show(_JITTER, '1')}"
    record.check("frame_period", found, "s", high=period.value * (1 + _JITTER), source=source)
    lost = np.rint(gaps_s / usual_s - 1).clip(0).sum() + max((bench.now() - time_s[-1]) // usual_s - 1, 0)
    record.check("frames_lost", lost, "", low=0, high=0)
    if watch.sends("counter"):
        _judge_counter(watch, record)
    else:
        record.finding(
            f"{watch.point.dut} sends no measurement counter, so a frozen reading would go unseen."
        )


def _judge_counter(watch: Watch, record: Record) -> None:
    counter = watch.capture.signal("counter")
    counts = counter.value[~np.isnan(counter.value)]
    stood = (
        f"the measurement counter stood still for {show(watch.bench.now() - watch.capture.start_s, 's', 2)}"
    )
    if not record.require("counter_advances", len(counter.measurements().value) >= _MEASUREMENTS, stood):
        return
    moved_s, steps = counter.measurements().time_s, np.diff(counts)
    interval_s = float(np.median(np.diff(moved_s)))
    record.info("measurement_period", watch.timed("counter", interval_s), "s")
    if interval_s > 1.5 * watch.frame_s("counter"):  # or else it may measure faster than it sends
        wraps = (steps < 0) & (counts[1:] <= 1)
        record.check("counter_skips", int(np.sum((steps != 0) & (steps != 1) & ~wraps)), "", low=0, high=0)
