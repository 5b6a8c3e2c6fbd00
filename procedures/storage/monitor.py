"""A storage system's monitor: its insulation readings, and its bus voltage against the DMM."""

import math
from dataclasses import replace

import numpy as np

from lab.api import Bench, BenchError, Demand, Estimate, Record, profile, watching
from procedures.qualification import accuracy, readings

MEASURES = accuracy.MEASURES | {"imd_u": "V"}
conclude = accuracy.conclude
_BUS_FLOOR_V, _BUS_RATIO = 5.0, 0.01  # 5 V below 500 V, and 1 % from there


class Point(accuracy.Point):
    def demand(self) -> Demand:
        return replace(super().demand(), meter=("u",))


def measure(bench: Bench, point: Point, record: Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    bench.rack.meter_to("u")
    with watching(bench, point) as watch:
        steady_s = readings.await_reading(watch, point.profile_on(bench.file), point.readings)
        bus = bench.read_meter()
    capture = watch.capture
    readings.judge(watch, steady_s, point.profile_on(bench.file), record)

    daq_v = float(np.nanmedian(capture.u[capture.time_s >= steady_s - 1]))
    if not abs(bus.value - daq_v) <= bus.tolerance + bench.file.settings("daq").accuracy_v:
        raise BenchError(
            f"the DMM reads {bus.value:.1f} V on the bus and the DAQ {daq_v:.1f} V, "
            "so neither is a reference. Check their dividers and their declared accuracy"
        )
    signal = capture.signal("u")
    sent_v = signal.value[signal.time_s >= steady_s]
    worst_v = sent_v[np.argmax(np.abs(sent_v - bus.value))] if len(sent_v) else math.nan
    note = "" if len(sent_v) else "the monitor sent no `u`: add it to its signals in the bench file"
    allowed_v = max(_BUS_FLOOR_V, _BUS_RATIO * bus.value)
    record.check(
        "imd_u",
        Estimate(float(worst_v), bus.tolerance / math.sqrt(3), note),
        expected=bus.value,
        low=bus.value - allowed_v,
        high=bus.value + allowed_v,
        source=profile("gbt-34131").source,
    )
