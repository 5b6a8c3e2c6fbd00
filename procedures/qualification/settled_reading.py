"""Judge a monitor's reading after a capture that had another purpose, and may have been too short."""

import math

from lab import api
from procedures.qualification import readings


def judge(watch: api.Watch, cycle_s: float, profile: api.Profile, record: api.Record) -> None:
    """Call it with the bench discharged. It energises again only if the reading needs more time."""
    bench, point, capture = watch.bench, watch.point, watch.capture
    if readings.lacks_uncorrected(watch, profile):
        profile = point.makers_profile(bench.file)
        record.finding(f"{point.dut} gave no uncorrected value, so it was held to its maker's profile.")
    steady_s = watch.steady_s(capture.start_s + point.settle_s, cycle_s)
    if math.isnan(steady_s):
        steady_s = _lone_match_s(watch, profile)
    recovered_s = capture.start_s + point.limit(bench.file, "clearing_s").value
    inside = math.isfinite(steady_s) and readings.inside(bench, capture, steady_s, profile, poles=False)
    if inside or capture.end_s >= recovered_s + cycle_s:
        since_s = steady_s if math.isfinite(steady_s) else capture.end_s - 2 * cycle_s
        readings.judge(watch, since_s, profile, record, poles=False)
    elif any(found.verdict == "fail" for found in record.measurements):
        _judge_without_waiting(watch, steady_s, recovered_s, profile, record)
    else:
        with bench.energised(point.voltage_v, settle=False), bench.recording(analysed=False) as more:
            again = api.Watch(bench, point, more)
            steady_s = readings.await_reading(again, profile, poles=False)
        readings.judge(again, steady_s, profile, record, poles=False)


def _lone_match_s(watch: api.Watch, profile: api.Profile) -> float:
    """A last measurement that has reached the reference has nowhere left to settle to."""
    found = watch.capture.signal(readings.judged_signal(watch.capture, profile)).measurements()
    true_ohm = api.reference(watch.bench)["r"].value
    if len(found.value) and abs(found.value[-1] / true_ohm - 1) <= api.rule("settling").value:
        return float(found.time_s[-1])
    return math.nan


def _judge_without_waiting(
    watch: api.Watch, steady_s: float, recovered_s: float, profile: api.Profile, record: api.Record
) -> None:
    """The point has failed already, so no more rack time is spent on it."""
    capture = watch.capture
    if math.isfinite(steady_s) and capture.end_s >= recovered_s:
        readings.judge(watch, steady_s, profile, record, poles=False)
        return
    since_s = steady_s if math.isfinite(steady_s) else capture.start_s
    found = api.reading(watch.bench, capture, readings.judged_signal(capture, profile), since_s)
    needed = api.show(recovered_s - capture.start_s, "s")
    why = f"it had not settled inside its limits, but may take {needed} to. A longer point would settle it"
    record.inconclusive("imd_r", why, found, "ohm", expected=api.reference(watch.bench)["r"].value)
