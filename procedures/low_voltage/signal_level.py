"""The NAMI paper's test without high voltage: the monitor reads a model of the bus, played back to it."""

import math
from functools import partial
from typing import Self

from pydantic import Field, model_validator

from lab import api
from procedures.low_voltage import loop, playback

MEASURES = {"imd_r": "ohm", "loop_delay": "s"}


class Point(api.Point):
    """The voltage and the circuit are the model's. `lead_in` and `readings` count switchings."""

    dut: str = Field(min_length=1)
    voltage_v: api.Volt = Field(gt=0)
    cy_f: api.Farad = Field(gt=0)
    monitor_tolerance: api.Ratio = Field(0.1, gt=0, lt=1)
    step_s: api.Second = Field(0.01, ge=0.001)
    delay_share: api.Ratio = Field(0.25, gt=0, le=1)
    lead_in: int = Field(3, ge=3, le=1000)
    readings: int = Field(3, ge=1, le=1000)

    @model_validator(mode="after")
    def _something_to_read(self) -> Self:
        if self.rp_ohm == self.rn_ohm == math.inf:
            raise ValueError("give rp_ohm or rn_ohm: there is no reading to judge with both poles open")
        return self

    @property
    def circuit(self) -> api.Circuit:
        return api.Circuit(self.voltage_v, self.rp_ohm, self.rn_ohm, self.cy_f)

    def demand(self) -> api.Demand:
        return api.Demand(
            0, self.dut, duration_s=self.duration_s, more=partial(playback.stresses, point=self)
        )


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    with bench.recording() as capture:
        played = loop.play(bench, capture, point.circuit, point.lead_in + point.readings - 1, point.step_s)
    playback.prove(record, bench, played, capture, point.delay_share)

    true_ohm, since_s = api.insulation_ohm(point.circuit), played.models[point.lead_in].since_s
    lowest_ohm = min(true_ohm["rp"], true_ohm["rn"])  # the paper takes the lower pole for the insulation
    poles = [
        pole
        for pole in ("rp", "rn")
        if true_ohm[pole] == lowest_ohm and pole in bench.monitor.settings.signals
    ]
    for name in ("r", *poles):
        found = api.reading(bench, capture, capture.uncorrected if name == "r" else name, since_s)
        low, high = (true_ohm[name] * (1 + sign * point.monitor_tolerance) for sign in (-1, 1))
        record.check(
            f"imd_{name}", found, "ohm", low=low, high=high, expected=true_ohm[name], source="the plan"
        )
