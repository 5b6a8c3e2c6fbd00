"""How soon does the monitor alarm on a fault that comes at the worst moment, and how soon does it clear?"""

import math

from pydantic import Field

from lab.api import Bench, Chart, Demand, Estimate, Ratio, Record, Watch, show, watching
from procedures.qualification.levels import Fault, Flag, LevelPoint, Pole, await_clear, prepare, time_flag
from procedures.qualification.worst_phase import WorstPhase

_PHASE = "When in the monitor's cycle the relay switched (%)"
_CHARTS = {
    "response_s": Chart(title="Response time", x=_PHASE, y="From the fault to the flag (s)"),
    "clearing_s": Chart(title="Clearing time", x=_PHASE, y="From the fault's end to the flag's (s)"),
}
_BESIDE = 0.015  # of a cycle, from the edge of a state
_CLOSE_ENOUGH = 0.1  # of a cycle: what the search may miss, where the verdict is clear without it
_FURTHER_TRIALS = 12  # at most, where it is not
_RECOVERED = 0.9  # of the sound circuit's reading
_REMEDY = "the search is at its finest, so have the monitor send its flag more often"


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


class _Trials:
    """Each trial puts the fault in and takes it out, and so serves both searches."""

    def __init__(self, watch: Watch, point: Point) -> None:
        self.watch, self.point, self.pace = watch, point, watch.pace()
        self.lowest_ohm = math.nan
        edges = self.pace.cycle.edges
        beside = min(max(_BESIDE, 4 * self.pace.doubt_s / self.pace.cycle_s), 0.1)
        phases = (0.0, edges.fall_phase if edges else 0.5)
        self.searches = {name: WorstPhase(phases, beside) for name in _CHARTS}
        self._delay_s = dict.fromkeys(_CHARTS, 0.0)  # from asking the rack to its last relay's command

    def run(self) -> None:
        watch, point = self.watch, self.point
        await_clear(watch, point, point.flag)
        sound_ohm = watch.latest("r") if watch.sends("r") else math.nan
        while True:
            asked_s = self._await_phase("response_s")
            inserted_s, seconds = time_flag(watch, point, point.flag, point.resistors)
            self._note("response_s", asked_s, inserted_s, seconds)
            self.lowest_ohm = min(watch.capture.signal("r").measurements(inserted_s).value, default=math.nan)
            if math.isinf(seconds):
                return
            asked_s = self._await_phase("clearing_s")
            removed_s = watch.bench.rack.insert()
            seconds = watch.time_to(point.flag, 0, removed_s, point.timeout_s)
            self._note("clearing_s", asked_s, removed_s, seconds)
            if math.isinf(seconds) or not any(map(self._needs_more, self.searches)):
                return
            self._await_recovery(sound_ohm)

    def worst(self, name: str) -> Estimate:
        """The slowest trial. Its expanded uncertainty reaches past the slowest that any moment can be."""
        search = self.searches[name]
        seen = self.watch.timed(self.point.flag, search.slowest_s)
        return Estimate(
            seen.value, math.hypot(seen.u, search.missed_s(self.pace.cycle_s) / 2, self.pace.doubt_s)
        )

    def _needs_more(self, name: str) -> bool:
        search, point, cycle_s = self.searches[name], self.point, self.pace.cycle_s
        count, missed_s = len(search.trials), search.missed_s(cycle_s)
        if count < point.phases:
            return True
        if missed_s <= self.watch.frame_s(point.flag) + self.pace.doubt_s:  # no trial could tell more
            return False
        worst = self.worst(name)
        if abs(point.limit(self.watch.bench.file, name).value - worst.value) < 2 * worst.u:
            return count < point.phases + _FURTHER_TRIALS
        return missed_s > _CLOSE_ENOUGH * cycle_s and count < 2 * point.phases

    def _await_phase(self, name: str) -> float:
        phases = self.searches[name].next_phases(self.pace.cycle_s, self.point.phases)
        soonest = min(phases, key=lambda phase: self.pace.until_s(phase, self._delay_s[name]))
        self.pace.await_phase(soonest, self._delay_s[name])
        return self.watch.bench.now()

    def _note(self, name: str, asked_s: float, switched_s: float, seconds: float) -> None:
        self._delay_s[name] = switched_s - asked_s
        self.searches[name].trials.append((self.pace.phase(switched_s), seconds))

    def _await_recovery(self, sound_ohm: float) -> None:
        """A filter that still remembers the last fault would answer the next one too soon."""
        watch = self.watch
        watch.bench.wait(self.point.settle_s)

        def recovered() -> bool:
            return math.isnan(sound_ohm) or watch.latest("r") >= _RECOVERED * sound_ohm

        if not recovered():
            watch.bench.wait(self.point.limit(watch.bench.file, "clearing_s").value, until=recovered)


def measure(bench: Bench, point: Point, record: Record) -> None:
    prepare(bench, point)
    with watching(bench, point) as watch:
        trials = _Trials(watch, point)
        trials.run()
    cycle = trials.pace.cycle
    record.info("cycle", trials.pace.cycle_s, "s", note=f"from {cycle.source}")
    if cycle.source == "an assumption":
        record.warning(
            f"neither the poles nor a counter show the cycle of {point.dut}, so {show(cycle.seconds, 's')} "
            "was assumed in the search for its worst moment. State it as `cycle_s` in the plan"
        )
    if _came(trials, record):
        _judge(trials, record)


def _came(trials: _Trials, record: Record) -> bool:
    """The monitor's own reading, if it sends one, tells a blind front end from a flag that never comes."""
    point, raised = trials.point, math.isfinite(trials.searches["response_s"].slowest_s)
    missed = f"no {point.flag} in {show(point.timeout_s, 's')}"
    if trials.watch.sends("r"):
        seen = raised or trials.lowest_ohm < point.level_ohm(point.flag)
        kind = "symmetric" if point.pole == "both" else point.pole
        missed += f", and its lowest reading was {show(trials.lowest_ohm, 'ohm')}"
        if not record.require(f"detects_{kind}_fault", seen, missed):
            return False
    return record.require(f"{point.flag}_raised", raised, missed)


def _judge(trials: _Trials, record: Record) -> None:
    point, flag = trials.point, trials.point.flag
    for name, quantity in (("response_s", f"{flag}_time"), ("clearing_s", f"{flag}_clearing_time")):
        allowed, worst = point.limit(trials.watch.bench.file, name), trials.worst(name)
        note = f"it did not clear in {show(point.timeout_s, 's')}" if math.isinf(worst.value) else ""
        record.check(
            quantity, worst, "s", high=allowed.value, source=allowed.source, note=note, remedy=_REMEDY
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
