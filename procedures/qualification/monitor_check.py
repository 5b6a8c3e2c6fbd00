"""The monitor tests of FMVSS 305 and Formula SAE: a prescribed resistor must raise the flag."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from lab import api
from procedures.qualification.levels import Flag, LevelPoint, prepare
from procedures.qualification.trials import REMEDY, RESPONSE, Trials

_CHART = api.Chart(title="From the test resistor to the flag", x="Time (s)")


class Point(LevelPoint):
    test: Literal["fmvss-305", "formula-sae"]
    pole: Literal["positive", "negative"] = "positive"
    working_v: api.Volt | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _as_the_rule_says(self) -> Self:
        if self.test == "fmvss-305" and self.pole != "positive":
            raise ValueError("FMVSS 305 puts its resistor on the positive pole")
        if self.test == "formula-sae" and self.level_ohm("warning") < self.ohm("fsae_level"):
            raise ValueError(
                f"Formula SAE needs a level of at least {api.show(self.ohm('fsae_level'), 'ohm')}"
            )
        self.window_ohm(min(self.rp_ohm, self.rn_ohm))
        return self

    @property
    def flag(self) -> Flag:
        """Formula SAE's level is 500 Ω/V, which on a monitor with two fixed levels is the warning."""
        return (
            "warning"
            if self.test == "formula-sae" and self.level_ohm("alarm") < self.ohm("fsae_level")
            else "alarm"
        )

    def ohm(self, name: str) -> float:
        return api.rule(f"{name}_ohm_per_v").value * (self.working_v or self.voltage_v)

    def window_ohm(self, ri_ohm: float) -> tuple[float, float]:
        """The resistors that the rule allows, where the weaker pole has `ri_ohm`."""
        if self.test == "formula-sae":
            return self.ohm("fsae_fault"), self.ohm("fsae_fault")
        if ri_ohm <= self.ohm("fmvss_below"):
            raise api.SettingError(
                f"FMVSS 305 starts from more than {api.show(self.ohm('fmvss_below'), 'ohm')} on each pole"
            )
        return float(api.parallel(self.ohm("fmvss_from"), -ri_ohm)), float(
            api.parallel(self.ohm("fmvss_below"), -ri_ohm)
        )

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.flag,)

    def demand(self) -> api.Demand:
        faults = [self.fault(self.pole, ohm) for ohm in self.window_ohm(min(self.rp_ohm, self.rn_ohm))]
        return self.live_demand(faults, self.flag, self.settle_s + 3 * self.STEP_S)


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    prepare(bench, point)
    ri = min((api.reference(bench)[pole] for pole in ("rp", "rn")), key=lambda pole: pole.value)
    ro_ohm = _resistor(bench, point, ri, record)
    allowed = api.rule("fsae_response_s")
    timed = point.test == "formula-sae"
    with api.watching(bench, point) as watch:
        trials = Trials(watch, point, point.flag, {RESPONSE: allowed.value if timed else math.inf})
        trials.run(point.fault(point.pole, ro_ohm), 1)

    missed = f"no {point.flag} in {api.show(point.timeout_s, 's')}"
    if not trials.raised and any(found.verdict in ("fail", "inconclusive") for found in record.measurements):
        record.inconclusive(
            f"{point.flag}_raised", f"{missed}, but the test resistor may be outside its window"
        )
        return
    if not record.require(f"{point.flag}_raised", trials.raised, missed):
        return
    time = trials.worst(RESPONSE)
    record.plot(_CHART, point.test, time.value, record.heading.id)
    if timed:
        trials.note_cycle(record)
        record.check(
            f"{point.flag}_time", time, "s", high=allowed.value, source=allowed.source, remedy=REMEDY
        )
        record.plot(_CHART, "limit", allowed.value, record.heading.id)
    else:
        record.info("alarm_time", time, "s", note="FMVSS 305 sets no time")


def _resistor(bench: api.Bench, point: Point, ri: api.Estimate, record: api.Record) -> float:
    low, high = point.window_ohm(ri.value)
    bank = f"fault_{point.pole[0]}"
    made = bench.rack.driver.realise(bank, (low + high) / 2)
    if point.test == "formula-sae":
        record.info("test_resistor", made.value, "ohm", expected=low)
        return made.value
    if not low <= made.value < high:
        window = f"{api.show(low, 'ohm')} and {api.show(high, 'ohm')}"
        raise api.SettingError(
            f"the rack has no fault resistor between {window}: choose another rp_ohm or rn_ohm"
        )
    ohm, known = made.value, _verified(bench, point, made.value)
    if abs(known.value - (low + high) / 2) > (high - low) / 4 and known.value != ohm:  # its parts are off
        ohm = bench.rack.driver.realise(bank, made.value * (low + high) / 2 / known.value).value
        known = _verified(bench, point, ohm)
    window_u = ri.u * (known.value / ri.value) ** 2  # the window follows the weaker pole
    found = api.Estimate(known.value, math.hypot(known.tolerance / math.sqrt(3), window_u))
    source, remedy = (
        api.rule("fmvss_from_ohm_per_v").source,
        "have a meter verify the rack, or use better resistors",
    )
    record.check("test_resistor", found, "ohm", low=low, high=high, source=source, remedy=remedy)
    return ohm


def _verified(bench: api.Bench, point: Point, ohm: float) -> api.Reading:
    bench.rack.insert(*point.fault(point.pole, ohm))
    known = bench.rack.known(f"fault_{point.pole[0]}")
    bench.rack.insert()
    assert known
    return known
