"""How soon does the monitor alarm on a fault that comes at the worst moment, and how soon does it clear?"""

import math

from pydantic import Field

from lab.api import Bench, Chart, Demand, Ratio, Record, show, watching
from procedures.qualification.levels import Fault, Flag, LevelPoint, Pole, prepare
from procedures.qualification.trials import CLEARING, REMEDY, RESPONSE, Trials

_PHASE = "When in the monitor's cycle the relay switched (%)"
_CHARTS = {
    RESPONSE: Chart(title="Response time", x=_PHASE, y="From the fault to the flag (s)"),
    CLEARING: Chart(title="Clearing time", x=_PHASE, y="From the fault's end to the flag's (s)"),
}
_CLOSE_ENOUGH = 0.1  # of a cycle: what the search may miss, where the verdict is clear without it


class Point(LevelPoint):
    """The fault is `share` of the flag's level. It comes `phases` times, and more if the search needs it."""

    flag: Flag = "alarm"
    pole: Pole = "positive"
    share: Ratio = Field(0.5, gt=0, lt=1)
    phases: int = Field(4, ge=1, le=100)

    @property
    def resistors(self) -> Fault:
        return self.fault(self.pole, self.share * self.level_ohm(self.flag))

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.flag,)

    def demand(self) -> Demand:
        return self.live_demand(
            [self.resistors], self.flag, self.settle_s + self.STEP_S * (1 + 1.5 * self.phases)
        )


def measure(bench: Bench, point: Point, record: Record) -> None:
    prepare(bench, point)
    limits_s = {name: point.limit(bench.file, name).value for name in (RESPONSE, CLEARING)}
    with watching(bench, point) as watch:
        trials = Trials(watch, point, point.flag, limits_s)
        trials.run(point.resistors, point.phases, _CLOSE_ENOUGH)
    trials.note_cycle(record)
    if _came(trials, point, record):
        _judge(trials, point, record)


def _came(trials: Trials, point: Point, record: Record) -> bool:
    """The monitor's own reading, if it sends one, tells a blind front end from a flag that never comes."""
    missed, level_ohm = f"no {point.flag} in {show(point.timeout_s, 's')}", point.level_ohm(point.flag)
    if not trials.raised and trials.faulted.value + 2 * trials.faulted.u >= level_ohm:
        why = f"{missed}, but the rack's fault may not be below the level. A lower `share` would settle it"
        record.inconclusive(f"{point.flag}_raised", why)
        return False
    if trials.watch.sends("r"):
        kind = "symmetric" if point.pole == "both" else point.pole
        missed += f", and its lowest reading was {show(trials.lowest_ohm, 'ohm')}"
        if not record.require(
            f"detects_{kind}_fault", trials.raised or trials.lowest_ohm < level_ohm, missed
        ):
            return False
    return record.require(f"{point.flag}_raised", trials.raised, missed)


def _judge(trials: Trials, point: Point, record: Record) -> None:
    flag = point.flag
    for name, quantity in ((RESPONSE, f"{flag}_time"), (CLEARING, f"{flag}_clearing_time")):
        allowed, worst = point.limit(trials.watch.bench.file, name), trials.worst(name)
        note = f"it did not clear in {show(point.timeout_s, 's')}" if math.isinf(worst.value) else ""
        record.check(
            quantity, worst, "s", high=allowed.value, source=allowed.source, note=note, remedy=REMEDY
        )
        phases, times_s = zip(*trials.searches[name].trials, strict=True)
        record.plot(_CHARTS[name], f"{point.dut} {point.pole}", [100 * phase for phase in phases], times_s)
        record.plot(_CHARTS[name], f"limit of {point.dut}", [0, 100], [allowed.value] * 2, "dash")
    rows = [
        {
            "Phase": show(phase, "1", 3),
            "Response": show(response_s, "s"),
            "Phase of the end": show(end_phase, "1", 3),
            "Clearing": show(clearing_s, "s"),
        }
        for (phase, response_s), (end_phase, clearing_s) in zip(
            *(search.trials for search in trials.searches.values()), strict=True
        )
    ]
    record.table("Trials", rows)
