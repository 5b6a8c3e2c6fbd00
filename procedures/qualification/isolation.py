"""The reference measurement of ISO 6469-1, UN R100 and FMVSS 305: a voltmeter and a known resistor."""

import math
from dataclasses import replace
from typing import Literal

from pydantic import Field

from lab import api
from procedures.qualification import known_resistor, readings

MEASURES = {"isolation": "ohm/V", "settling": "1", "r0_tolerance": "1"}
_FORMULAS = {
    "ri_three_voltages": known_resistor.three_voltages,
    "ri_four_voltages": known_resistor.four_voltages,
    "ri_un_r100": known_resistor.un_r100,
}
_METHODS = dict(zip(("iso-6469", "iso-6469-four", "un-r100"), _FORMULAS, strict=True))
_METHODS["fmvss-305"] = _METHODS["iso-6469"]
_MOST_ROUNDS = 7
_ISOLATION = api.Chart(title="Isolation of the weaker pole", y="Isolation (Ω/V)", log_y=True)
_FORMULA = api.Chart(title="The formulas against the rack", x="Weaker pole (Ω)", y="Error (%)", log_x=True)


class Point(api.MonitorPoint):
    """`tolerance` holds each formula to the rack. `unknown`: the bus has insulation besides the rack's."""

    dut: str = ""
    voltage_v: api.Volt = Field(gt=0)
    working_v: api.Volt | None = Field(None, gt=0)
    method: Literal["iso-6469", "iso-6469-four", "un-r100", "fmvss-305"] = "iso-6469"
    bus: Literal["dc", "ac"] = "dc"
    r0_ohm: api.Ohm | None = Field(None, allow_inf_nan=False)
    tolerance: api.Ratio = Field(0.02, gt=0)
    unknown: bool = False

    @property
    def bus_is_the_rack(self) -> bool:
        return not self.unknown

    @property
    def known_ohm(self) -> float:
        return self.r0_ohm or api.rule(f"{self.bus}_ohm_per_v").value * (self.working_v or self.voltage_v)

    def demand(self) -> api.Demand:
        plain = super().demand()
        values = plain.values + tuple((bank, self.known_ohm) for bank in api.FAULTS)
        return replace(plain, values=values, meter=("vp", "vn", "u"), duration_s=4 * self.STEP_S)


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    bench.use("")  # a monitor would disturb the voltages
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    formula, wait_s = _FORMULAS[_METHODS[point.method]], max(bench.settling_s() / 2, 0.5)
    bus = _read(bench, point, "u", 0)
    before = api.Estimate(math.nan)
    for _ in range(_MOST_ROUNDS):  # each waits twice as long, until the result has settled
        found = _round(bench, point, wait_s) | {"bus": bus}
        ri = known_resistor.estimate(formula, found)
        change = abs(ri.value / before.value - 1)  # the errors of the meter and the resistor cancel in it
        if change <= api.rule("settling").value:
            break
        before, wait_s = ri, 2 * wait_s
    _judge(bench, point, found, ri, change, record)
    if point.dut and not point.reports(bench.file, "r"):
        record.finding(f"{point.dut} sends no reading, so only the reference method was carried out.")
    elif point.dut:
        bench.use(point.dut)
        profile = point.profile_on(bench.file)
        with api.watching(bench, point) as watch:
            steady_s = watch.settled() if point.unknown else readings.await_reading(watch, profile)
        if not point.unknown:
            readings.judge(watch, steady_s, profile, record)


def _round(bench: api.Bench, point: Point, wait_s: float) -> dict[str, api.Reading]:
    """Both poles; then both again, with the known resistor on the higher one, or on a tie the negative."""
    first = {pole: _read(bench, point, f"v{pole}", wait_s) for pole in "np"}
    higher, other = sorted(first, key=lambda pole: -abs(first[pole].value))
    bench.rack.insert(**{f"{higher}_ohm": point.known_ohm})
    second = {pole: _read(bench, point, f"v{pole}", wait_s) for pole in "np"}
    r0 = bench.rack.known(f"fault_{higher}")
    assert r0
    bench.rack.insert()
    voltages = {
        "u1": first[higher],
        "u1_other": first[other],
        "u2": second[higher],
        "u2_other": second[other],
    }
    return voltages | {"r0": r0, "meter_ohm": api.Reading(bench.file.settings("meter").input_ohm)}


def _read(bench: api.Bench, point: Point, where: str, wait_s: float) -> api.Reading:
    bench.rack.meter_to(where)
    with bench.energised(point.voltage_v, settle=False):
        bench.wait(wait_s)
        reading = bench.read_meter()
    bench.rack.meter_to(None)
    return reading


def _judge(
    bench: api.Bench,
    point: Point,
    found: dict[str, api.Reading],
    ri: api.Estimate,
    change: float,
    record: api.Record,
) -> None:
    working_v, least = point.working_v or point.voltage_v, api.rule(f"{point.bus}_ohm_per_v")
    isolation = api.Estimate(ri.value / working_v, ri.u / working_v, ri.note)
    record.check("isolation", isolation, low=least.value, source=least.source)
    record.plot(_ISOLATION, "measured", [record.heading.id], [isolation.value])
    record.plot(_ISOLATION, "limit", [record.heading.id], [least.value])
    r0, settling, accuracy = found["r0"], api.rule("settling"), api.rule("resistor_tolerance")
    record.check("settling", change, high=settling.value, source=settling.source)
    record.check("r0_tolerance", r0.tolerance / r0.value, high=accuracy.value, source=accuracy.source)
    weaker = min((api.reference(bench)[pole] for pole in ("rp", "rn")), key=lambda pole: pole.value)
    allowed_ohm = point.tolerance * weaker.value + math.sqrt(3) * weaker.u
    limits = {"low": weaker.value - allowed_ohm, "high": weaker.value + allowed_ohm, "expected": weaker.value}
    limits["most_uncertainty"] = allowed_ohm
    for name, formula in (_FORMULAS | {"ri_as_printed": known_resistor.three_voltages_as_printed}).items():
        own = known_resistor.estimate(formula, found)
        if name in _FORMULAS and not point.unknown:
            record.agree(
                name,
                own,
                "ohm",
                **limits,
                source="the rack, within the plan's tolerance",
                note="",
                remedy="use a better meter",
            )
        else:
            record.info(name, own, "ohm", note="with the meter's load" * (name not in _FORMULAS))
        if not point.unknown:
            record.plot(_FORMULA, name, weaker.value, 100 * (own.value / weaker.value - 1))
    units = {name: "ohm" if name in ("r0", "meter_ohm") else "V" for name in found}
    record.table(
        "Readings", [{name: api.show(abs(own.value), units[name], 6) for name, own in found.items()}]
    )
