"""What is inside an unknown monitor? Its measuring circuit, from two known racks at two bus voltages."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from lab import api

LEARNS_THE_CIRCUIT = True
MEASURES = {"method_fits": ""}
_STILL_S = 10.0  # for the further recordings of a monitor that did not switch in the first


class Point(api.Point):
    """The second rack and the second voltage must differ well from the first. Cy only slows the poles.

    `duration_s` is how long to wait for a monitor that does not switch.
    """

    dut: str = Field(min_length=1)
    second_v: api.Volt = Field(gt=0)
    second_rp_ohm: api.Ohm = math.inf
    second_rn_ohm: api.Ohm = math.inf

    @model_validator(mode="after")
    def _far_apart(self) -> Self:
        low_v, high_v = sorted((self.voltage_v, self.second_v))
        if high_v < 1.25 * low_v or not low_v:
            raise ValueError("voltage_v and second_v must be above 0, and differ by at least a quarter")
        first, second = ((1 / rp - 1 / rn) / (1 / rp + 1 / rn + 1e-7) for rp, rn in self.racks)
        if abs(first - second) < 0.5:
            raise ValueError("the two racks must lean to different poles, such as 1M/open and open/500k")
        return self

    @property
    def racks(self) -> list[tuple[float, float]]:
        return [(self.rp_ohm, self.rn_ohm), (self.second_rp_ohm, self.second_rn_ohm)]

    def demand(self) -> api.Demand:
        plain = super().demand()
        second = tuple(pair for pair in zip(("rp", "rn"), self.racks[1], strict=True) if pair[1] < math.inf)
        volts = max(self.voltage_v, self.second_v)
        return replace(plain, voltage_v=volts, values=plain.values + second, duration_s=2 * self.duration_s)


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    seen, captures, patience_s = [], [], point.duration_s
    for rp_ohm, rn_ohm in point.racks:
        bench.rack.set(rp_ohm=rp_ohm, rn_ohm=rn_ohm, cy_f=point.cy_f)
        for volts in (point.voltage_v, point.second_v):
            observation, capture = api.observe_monitor(bench, volts, patience_s)
            seen.append(observation)
            captures.append(capture)
            if len(seen[0].pattern.states) == 1:
                patience_s = min(patience_s, _STILL_S)
    _draw(seen, record)

    readings = captures[0].signal("r")
    learned = api.learn_monitor(seen, _between_results(readings))
    if len(seen[0].pattern.states) == 1 and len(readings.value) and np.isnan(readings.value).all():
        asleep = "it neither switches nor gives a reading. Check its power, and the frames that it needs"
        learned = replace(learned, design=None, misfit=asleep)
    if math.isfinite(learned.cycle.value):
        record.info("cycle", learned.cycle, "s")
    design = learned.design
    if not design:
        record.inconclusive("method_fits", f"none of our methods fits {point.dut}: {learned.misfit}")
        return
    record.require("method_fits", True, "")
    record.info("r_internal", design.r_internal, "ohm", note=f"the method is {design.method}")
    record.info("injected_v", design.injected_v, "V")
    for pole in "pn":
        divider = design.parts.get(f"sense_{pole}_ohm")
        found = divider if isinstance(divider, api.Estimate) else api.Estimate(math.inf, note="none was seen")
        record.info(f"divider_{pole}", found, "ohm")
    sizes = f"an internal resistance of {_shown(design.r_internal, 'ohm')}"
    if math.isfinite(learned.cycle.value):
        sizes += f" and a cycle of {_shown(learned.cycle, 's')}"
    record.finding(f"The method of {point.dut} is {design.method}, with {sizes} (k = 2).")
    for note in design.notes:
        record.finding(note)
    declared = bench.file.methods.get(point.dut)
    if declared and learned.contradicts(declared):
        record.finding(f"This is not the `circuit` that the bench file declares for {point.dut}.")
    record.finding(f"Paste this line into [monitors.{point.dut}]:\n{learned.line()}")


def _between_results(readings: api.Signal) -> api.Estimate | None:
    time_s = readings.measurements().time_s
    if len(time_s) < 3 or readings.new.all():
        return None
    gaps_s = np.diff(time_s)
    counts = np.maximum(np.rint(gaps_s / np.median(gaps_s)), 1).sum()  # it may have held a result back
    frame_s = float(np.median(np.diff(readings.time_s)))
    return api.Estimate(gaps_s.sum() / counts, frame_s / math.sqrt(6) / counts, "between its results")


def _shown(found: api.Estimate, unit: str) -> str:
    return f"{api.show(found.value, unit)} ± {api.show(2 * found.u, unit, 2)}"


def _draw(seen: list, record: api.Record) -> None:
    chart = api.Chart(
        title=f"One cycle of {record.heading.dut}", x="Time (s)", y="Middle of the bus against chassis (V)"
    )
    for own in seen:
        rack = " and ".join(api.show(ohm.value, "ohm", 3) for ohm in (own.rp_ohm, own.rn_ohm))
        start_s = 0.0
        for state in own.pattern.states:
            since_s, volts = state.visits[0]
            record.plot(chart, f"{own.pattern.bus_v:.0f} V, {rack}", start_s + since_s, volts, "line")
            start_s += state.length_s
