"""How soon does the monitor alarm on a fault that comes under voltage, and how soon does it clear?"""

import math
from dataclasses import dataclass

from pydantic import Field

from lab.api import Bench, Chart, Demand, Ratio, Record, Watch, show, watching
from procedures.qualification.levels import Fault, Flag, LevelPoint, Pole, await_clear, prepare, time_flag

_PHASE = "When in the monitor's cycle the relay switched (%)"
_CHARTS = {
    "response_s": Chart(title="Response time", x=_PHASE, y="From the fault to the flag (s)"),
    "clearing_s": Chart(title="Clearing time", x=_PHASE, y="From the fault's end to the flag's (s)"),
}


class Point(LevelPoint):
    """The fault is `share` of the flag's level. It comes `phases` times, spread over the monitor's cycle."""

    flag: Flag = "alarm"
    pole: Pole = "positive"
    share: Ratio = Field(0.5, gt=0, lt=1)
    phases: int = Field(3, ge=1, le=100)

    @property
    def resistors(self) -> Fault:
        return self.fault(self.pole, self.share * self.level_ohm(self.flag))

    def demand(self) -> Demand:
        return self.live_demand(
            [self.resistors], self.flag, self.settle_s + self.STEP_S * (1 + 2 * self.phases)
        )


@dataclass(frozen=True)
class Trial:
    phase: float
    response_s: float
    clearing_s: float
    lowest_ohm: float


def measure(bench: Bench, point: Point, record: Record) -> None:
    prepare(bench, point)
    trials = []
    with watching(bench, point) as watch:
        origin_s = await_clear(watch, point, point.flag)
        for number in range(point.phases):
            trials.append(trial := _trial(watch, point, origin_s, (number + 0.25) / point.phases))
            if math.isinf(trial.response_s + trial.clearing_s):
                break
    _judge(watch, point, trials, record)


def _trial(watch: Watch, point: Point, origin_s: float, phase: float) -> Trial:
    watch.await_phase(origin_s, phase)
    inserted_s, response_s = time_flag(watch, point, point.flag, point.resistors)
    lowest_ohm = min(watch.capture.signal("r").measurements(inserted_s).value, default=math.nan)
    watch.await_phase(origin_s, phase)
    removed_s = watch.bench.rack.insert()
    return Trial(phase, response_s, watch.time_to(point.flag, 0, removed_s, point.timeout_s), lowest_ohm)


def _judge(watch: Watch, point: Point, trials: list[Trial], record: Record) -> None:
    flag, last, waited = point.flag, trials[-1], show(point.timeout_s, "s")
    raised = math.isfinite(last.response_s)
    # The monitor's own reading tells a blind front end from a flag that is never raised.
    seen = raised or last.lowest_ohm < point.level_ohm(flag)
    kind = "symmetric" if point.pole == "both" else point.pole
    missed = f"no {flag} in {waited}, and its lowest reading was {show(last.lowest_ohm, 'ohm')}"
    if not (
        record.require(f"detects_{kind}_fault", seen, missed)
        and record.require(f"{flag}_raised", raised, missed)
    ):
        return
    for name, quantity in (("response_s", f"{flag}_time"), ("clearing_s", f"{flag}_clearing_time")):
        allowed, times_s = point.limit(watch.bench.file, name), [getattr(trial, name) for trial in trials]
        slowest = watch.timed(flag, max(times_s))
        note = f"it did not clear in {waited}" * math.isinf(slowest.value)
        record.check(quantity, slowest, "s", high=allowed.value, source=allowed.source, note=note)
        record.plot(_CHARTS[name], f"{point.dut} {point.pole}", [100 * t.phase for t in trials], times_s)
        record.plot(_CHARTS[name], f"limit of {point.dut}", [0, 100], [allowed.value] * 2, "dash")
    rows = [(show(t.phase, "1", 3), show(t.response_s, "s"), show(t.clearing_s, "s")) for t in trials]
    record.table("Trials", [dict(zip(("Phase", "Response", "Clearing"), row, strict=True)) for row in rows])
