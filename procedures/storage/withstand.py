"""Insulation resistance and dielectric strength between two terminals of an unpowered device."""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from lab import api

NEEDS_OPERATOR = True
_SLACK_S = 2.0  # between the tester's timer and ours
_LARGEST_LOAD = 0.05  # the share of a limit that the DAQ's divider may use up
_QUANTITIES = {"ohm": "insulation_r", "A": "leakage_current"}
_CHARTS = {
    "ohm": api.Chart(title="Insulation resistance", y="Resistance (Ω)", log_y=True),
    "A": api.Chart(title="Dielectric strength", y="Current (A)"),
}
Terminal = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Point(api.Point):
    """The HV lead goes on the first terminal of `between`, and the return lead on the second."""

    between: tuple[Terminal, Terminal]
    min_ohm: api.Ohm | None = None
    max_a: api.Ampere | None = None
    ramp_s: api.Second = Field(3.0, gt=0)
    source: str = "the plan"

    @model_validator(mode="before")
    @classmethod
    def _named_by_its_terminals(cls, table: Any) -> Any:
        between = table.get("between") if isinstance(table, dict) else None
        return {"condition": " to ".join(map(str, between))} | table if isinstance(between, list) else table

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if (self.min_ohm is None) == (self.max_a is None):
            raise ValueError(
                "give either min_ohm, for insulation resistance, or max_a, for dielectric strength"
            )
        if self.between[0].lower() == self.between[1].lower():
            raise ValueError("between must name two different terminals")
        return self

    @property
    def test(self) -> api.Hipot:
        limit = self.min_ohm or self.max_a or 0.0
        return api.Hipot(self.voltage_v, "ohm" if self.min_ohm else "A", limit, self.ramp_s, self.duration_s)

    def demand(self) -> api.Demand:
        return replace(super().demand(), duration_s=self.ramp_s + self.duration_s, more=self._needs)

    def _needs(self, file: api.BenchFile) -> list[api.Stress]:
        if not issubclass(tester := file.devices["supply"].driver, api.Tester):
            raise api.SettingError(
                "its [supply] is not a hipot tester. The simulated bench `withstand` has one"
            )
        tester.check(test := self.test)
        if self.ramp_s + _SLACK_S > file.safety.ramp_s:
            raise api.SettingError(
                f"safety.ramp_s must be at least {_SLACK_S:g} s more than the point's ramp_s"
            )
        least_ohm = (test.limit if test.unit == "ohm" else test.voltage_v / test.limit) / _LARGEST_LOAD
        if file.settings("daq").input_ohm < least_ohm:
            raise api.SettingError(
                f"the tester also measures the DAQ: input_ohm must be {api.show(least_ohm, 'ohm')} or more"
            )
        return []


def MEASURES(point: Point) -> dict[str, str]:
    return {"withstood": "", _QUANTITIES[point.test.unit]: point.test.unit}


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    high, low = point.between
    text = (
        f"With the device unpowered and all its other wiring off, put the HV lead on its {high} terminals "
        f"and the return lead on its {low} terminals. "
        f"Close the guard and stand clear of {point.voltage_v:g} V."
    )
    bench.ask(api.Prompt(text, action={"leads": [high, low]}))
    with bench.recording() as capture:
        outcome = _run(bench, point.test)

    test, name = point.test, _QUANTITIES[point.test.unit]
    if outcome.passed:
        _confirm(bench, test, capture)
    ending = (
        ""
        if outcome.passed
        else f"the tester switched off at {api.show(outcome.voltage_v, 'V')}: {outcome.text}"
    )
    record.check("withstood", bool(outcome.passed), low=1, high=1, source=point.source, note=ending)
    note = f"includes the DAQ's {api.show(bench.file.settings('daq').input_ohm, 'ohm')}"
    lowest, highest = (test.limit, math.inf) if test.unit == "ohm" else (-math.inf, test.limit)
    if outcome.passed or outcome.reading < lowest or outcome.reading > highest:
        record.check(name, outcome.reading, low=lowest, high=highest, source=point.source, note=note)
        for trace, value in (("measured", outcome.reading), ("limit", test.limit)):
            record.plot(_CHARTS[test.unit], trace, point.condition, value)
    else:  # the last reading before an arc is no pass
        record.info(name, outcome.reading, note=note)
    record.info("test_voltage", outcome.voltage_v, "V", expected=test.voltage_v)
    record.info("test_time", outcome.duration_s, "s", expected=test.duration_s)


def _run(bench: api.Bench, test: api.Hipot) -> api.Outcome:
    """The tester ends the test itself, on time or on a failure. Without its verdict that is a safety trip."""
    tester = bench.tester
    tester.choose(test)
    try:
        with bench.energised(test.voltage_v, settle=False):
            bench.wait(test.ramp_s + test.duration_s + _SLACK_S)
    except api.Collapse as collapse:
        if (outcome := tester.outcome()).passed is None:
            raise api.SafetyTrip(
                f"{collapse}, and the tester did not judge the device: {outcome.text}"
            ) from None
        return outcome
    raise api.BenchError(f"the tester did not end its test of {test.duration_s:g} s, so it was switched off")


def _confirm(bench: api.Bench, test: api.Hipot, capture: api.Capture) -> None:
    """A pass counts only if the DAQ saw the voltage for the whole time."""
    daq = bench.file.settings("daq")
    least_v = test.voltage_v * (1 - bench.file.settings("supply").accuracy) - daq.accuracy_v
    held_s = capture.time_s[np.abs(capture.u) >= least_v]
    step_s = 1 / daq.rate_hz
    seen_s = float(np.minimum(np.diff(held_s), 2 * step_s).sum()) + 2 * step_s
    if seen_s < 0.99 * test.duration_s:
        raise api.BenchError(
            f"the tester reports a pass, but the DAQ saw {least_v:.0f} V for only {seen_s:.1f} s "
            f"of {test.duration_s:g} s. Check the tester's output and the divider"
        )
