"""Put a fault in and take it out at chosen moments of the monitor's cycle, until the worst is known."""

import math

from lab.api import Estimate, Record, Watch, show
from procedures.qualification.levels import Fault, Flag, LevelPoint, await_clear, insulation, time_flag
from procedures.qualification.worst_phase import WorstPhase

RESPONSE, CLEARING = "response_s", "clearing_s"
REMEDY = "try more `phases`, or have the monitor send its flag more often"
_BESIDE = 0.015  # of a cycle, from the edge of a state
_WANDER = 0.02  # of a cycle: how far a monitor's own timing may move
_FURTHER_TRIALS = 12  # at most, where the verdict hangs on them
_RECOVERED = 0.9  # of the sound circuit's reading


class Trials:
    """`limits_s` names the times that are searched, of RESPONSE and CLEARING, each with its limit."""

    def __init__(self, watch: Watch, point: LevelPoint, flag: Flag, limits_s: dict[str, float]) -> None:
        self.watch, self.point, self.flag, self.pace = watch, point, flag, watch.pace()
        self.lowest_ohm = math.nan
        self.faulted = Estimate(math.nan)
        edges = self.pace.cycle.edges
        beside = min(max(_BESIDE, 4 * self.pace.doubt_s / self.pace.cycle_s), 0.1)
        phases = (0.0, edges.fall_phase if edges else 0.5)
        slack_s = watch.frame_s(flag) + _WANDER * self.pace.cycle_s if watch.sends(flag) else 0.0
        self.searches = {name: WorstPhase(phases, beside, slack_s) for name in limits_s}
        self._limits_s = limits_s
        self._delay_s = dict.fromkeys(limits_s, 0.0)  # from asking the rack to its last relay's command

    @property
    def raised(self) -> bool:
        return math.isfinite(self.searches[RESPONSE].slowest_s)

    def run(self, fault: Fault, least: int, close_enough: float = math.inf) -> None:
        """At least `least` trials. Up to twice as many while the search may miss `close_enough` of a cycle,
        and more if a verdict hangs on it.
        """
        watch, point, flag = self.watch, self.point, self.flag
        await_clear(watch, point, flag)
        sound_ohm = watch.latest("r") if watch.sends("r") else math.nan
        while True:
            asked_s = self._await_phase(RESPONSE, least)
            inserted_s, seconds = time_flag(watch, point, flag, fault)
            self._note(RESPONSE, asked_s, inserted_s, seconds)
            self.lowest_ohm = min(watch.capture.signal("r").measurements(inserted_s).value, default=math.nan)
            self.faulted = insulation(watch.bench, point)
            if math.isinf(seconds):
                return
            if CLEARING not in self.searches and not self._needs_more(RESPONSE, least, close_enough):
                return
            asked_s = self._await_phase(CLEARING, least)
            removed_s = watch.bench.rack.insert()
            seconds = watch.time_to(flag, 0, removed_s, point.timeout_s)
            self._note(CLEARING, asked_s, removed_s, seconds)
            if math.isinf(seconds) or not any(
                self._needs_more(n, least, close_enough) for n in self.searches
            ):
                return
            self._await_recovery(sound_ohm)

    def worst(self, name: str) -> Estimate:
        """The slowest trial. Its expanded uncertainty reaches past the slowest that any moment can be."""
        search = self.searches[name]
        seen = self.watch.timed(self.flag, search.slowest_s)
        missed_s = search.missed_s(self.pace.cycle_s)
        return Estimate(seen.value, math.hypot(seen.u, missed_s / 2, self.pace.doubt_s))

    def note_cycle(self, record: Record) -> None:
        cycle = self.pace.cycle
        record.info("cycle", self.pace.cycle_s, "s", note=f"from {cycle.source}")
        search = self.searches[RESPONSE]
        if self.raised and (unexplained_s := search.unexplained_s(self.pace.cycle_s)):
            record.finding(
                f"The response time of {self.point.dut} varies by {show(unexplained_s, 's', 2)} more than "
                "the moment in its cycle explains. That is part of the uncertainty."
            )
        if cycle.source == "an assumption":
            record.warning(
                f"neither the poles nor a counter show the cycle of {self.point.dut}, so the search for its "
                f"worst moment assumed {show(cycle.seconds, 's')}. State it as `cycle_s` in the plan"
            )

    def _needs_more(self, name: str, least: int, close_enough: float) -> bool:
        search, cycle_s = self.searches[name], self.pace.cycle_s
        count, missed_s = len(search.trials), search.missed_s(cycle_s)
        if count < least:
            return True
        if missed_s <= self.watch.frame_s(self.flag) + self.pace.doubt_s:  # no trial could tell more
            return False
        worst = self.worst(name)
        if abs(self._limits_s[name] - worst.value) < 2 * worst.u:
            return count < least + _FURTHER_TRIALS
        return missed_s > close_enough * cycle_s and count < 2 * least

    def _await_phase(self, name: str, least: int) -> float:
        if name in self.searches:
            phases = self.searches[name].next_phases(self.pace.cycle_s, least)
            soonest = min(phases, key=lambda phase: self.pace.until_s(phase, self._delay_s[name]))
            self.pace.await_phase(soonest, self._delay_s[name])
        return self.watch.bench.now()

    def _note(self, name: str, asked_s: float, switched_s: float, seconds: float) -> None:
        if name in self.searches:
            self._delay_s[name] = switched_s - asked_s
            self.searches[name].trials.append((self.pace.phase(switched_s), seconds))

    def _await_recovery(self, sound_ohm: float) -> None:
        """A filter that still remembers the last fault would answer the next one too soon."""
        watch = self.watch
        watch.bench.wait(self.point.settle_s)

        def recovered() -> bool:
            return math.isnan(sound_ohm) or watch.latest("r") >= _RECOVERED * sound_ohm

        if not recovered():
            watch.bench.wait(self.point.limit(watch.bench.file, CLEARING).value, until=recovered)
