"""At which resistance does the monitor raise a flag, and at which does it clear it again?"""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from lab.api import Bench, Chart, Demand, Estimate, Ratio, Record, show, watching
from procedures.qualification.ladder import Ladder
from procedures.qualification.levels import Fault, Flag, LevelPoint, Pole, await_clear, prepare

_EDGES = Chart(title="Where each flag is raised and cleared", y="% of the level")
_REMEDY = "use a finer `resolution`, finer steps in the rack, or a meter to verify them"


class Point(LevelPoint):
    """The fault resistor is sought between the multiples `span` of the level, in steps of `resolution`."""

    flag: Flag = "alarm"
    pole: Pole = "positive"
    span: tuple[Ratio, Ratio] = (0.5, 4.0)
    resolution: Ratio = Field(0.01, ge=0.001, le=0.2)
    least_hysteresis: Ratio | None = None
    most_hysteresis: Ratio | None = None

    @model_validator(mode="after")
    def _around_the_level(self) -> Self:
        if not 0.01 <= self.span[0] < 1 < self.span[1] <= 100:
            raise ValueError("span must begin between 0.01 and 1, and end between 1 and 100")
        return self

    @property
    def faults(self) -> list[Fault]:
        shares = np.exp(
            np.arange(math.log(self.span[0]), math.log(self.span[1]), math.log1p(self.resolution))
        )
        return [self.fault(self.pole, share * self.level_ohm(self.flag)) for share in shares.tolist()]

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.flag,)

    def demand(self) -> Demand:
        return self.live_demand(self.faults, self.flag, 8 * (self.STEP_S + self.settle_s))


def measure(bench: Bench, point: Point, record: Record) -> None:
    flag, level_ohm = point.flag, point.level_ohm(point.flag)
    low, high = point.response_ohm(bench.file, flag)
    prepare(bench, point)
    with watching(bench, point) as watch:
        await_clear(watch, point, flag)
        ladder = Ladder(watch, point, flag, point.faults)
        edges = ladder.edges()
    raised, cleared = map(ladder.measured, edges)

    steps_ohm, ups = zip(*ladder.path, strict=True)
    name = f"{point.dut} {flag}, {point.pole}, {point.voltage_v:g} V"
    rows = [{"Insulation": show(ohm, "ohm"), "Flag": "up" if up else "down"} for ohm, up in ladder.path]
    record.table("The steps of the search", rows)
    lowest, highest = show(min(steps_ohm), "ohm"), show(max(steps_ohm), "ohm")
    if not record.require(f"{flag}_raised", any(ups), f"no {flag} down to {lowest}"):
        return
    if math.isnan(raised.value + cleared.value):
        record.require(f"{flag}_within_span", False, f"the {flag} is still up at {highest}")
        return
    source = point.profile_on(bench.file).source
    record.check(
        f"{flag}_level", raised, "ohm", low=low, high=high, expected=level_ohm, source=source, remedy=_REMEDY
    )
    record.info(f"{flag}_clearing_level", cleared, "ohm")
    _judge_hysteresis(bench, point, raised, cleared, record)
    on, off = (100 * edge.value / level_ohm for edge in (raised, cleared))
    record.plot(_EDGES, "raised", [name], [on])
    record.plot(_EDGES, "cleared", [name], [off])
    record.plot(_EDGES, "limits of raising", [name] * 2, [100 * low / level_ohm, 100 * high / level_ohm])


def _judge_hysteresis(
    bench: Bench, point: Point, raised: Estimate, cleared: Estimate, record: Record
) -> None:
    ratio = cleared.value / raised.value
    found = Estimate(ratio - 1, ratio * math.hypot(raised.u / raised.value, cleared.u / cleared.value))
    least, most = (point.limit(bench.file, name) for name in ("least_hysteresis", "most_hysteresis"))
    source = " and ".join(dict.fromkeys((least.source, most.source)))
    record.check(
        f"{point.flag}_hysteresis",
        found,
        "1",
        low=least.value,
        high=most.value,
        source=source,
        remedy=_REMEDY,
    )
