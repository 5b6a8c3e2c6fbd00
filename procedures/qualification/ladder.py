"""The fault resistors among which a flag's edges are sought, and what each step on them showed."""

import math

import numpy as np

from lab.api import FAULTS, Estimate, Watch, parallel, reference
from procedures.qualification import search
from procedures.qualification.levels import Fault, Flag, LevelPoint, insulation, time_flag

_USUAL_HYSTERESIS = 0.25  # only where the search starts
_MEASURING = 1.5  # the cycles that a reading takes, and that `settled` waits by itself


class Ladder:
    """`path` holds the insulation of each step, and whether the flag was then up."""

    def __init__(self, watch: Watch, point: LevelPoint, flag: Flag, faults: list[Fault]) -> None:
        self.path: list[tuple[float, bool]] = []
        self._watch, self._point, self._flag, self._level_ohm = watch, point, flag, point.level_ohm(flag)
        self._took_s = {True: 0.0, False: 0.0}  # how long the flag took to come up, and to go down
        self._rungs = list({self._realised(fault): fault for fault in faults}.values())

    def edges(self) -> tuple[search.Edge, search.Edge]:
        """Where the flag is raised and where it clears. Call it on the sound circuit, with the flag down."""
        guesses, rungs = self._guesses(), len(self._rungs)
        if not self._times_the_flag():
            return search.Edge(rungs, 0), search.Edge(rungs, 0)
        return search.edges(self._probe, rungs, *guesses)

    def _times_the_flag(self) -> bool:
        """Go to both ends of the ladder first. Returns whether the flag followed.

        A flag may lag its reading. A search that did not wait for that would find the edge where it guessed.
        """
        watch, point, flag = self._watch, self._point, self._flag
        self._took_s[True] = time_flag(watch, point, flag, self._rungs[0])[1]
        if not self._note_step():
            return False
        removed_s = watch.bench.rack.insert(*self._rungs[-1])
        self._took_s[False] = watch.time_to(flag, 0, removed_s, point.timeout_s)
        return not self._note_step()

    def _note_step(self) -> bool:
        up = self._watch.flag(self._flag)
        self.path.append((insulation(self._watch.bench, self._point).value, up))
        return up

    def _realised(self, fault: Fault) -> tuple[float, ...]:
        realise = self._watch.bench.rack.driver.realise
        return tuple(realise(*pair).value for pair in zip(FAULTS, fault, strict=True) if pair[1] < math.inf)

    def _guesses(self) -> list[int]:
        """A monitor compares its own reading with the level, so its error shows where to look first."""
        true = reference(self._watch.bench)
        gain = self._watch.latest("r") / true["r"].value if self._watch.sends("r") else 1
        poles = parallel(np.array(self._rungs), np.array([true["rp"].value, true["rn"].value]))
        ohm = parallel(*poles.T) if self._point.level_of == "parallel" else poles.min(axis=1)
        level_ohm = self._level_ohm / (gain if 0.5 < gain < 2 else 1)
        return np.searchsorted(ohm, [level_ohm, level_ohm * (1 + _USUAL_HYSTERESIS)]).tolist()

    def _probe(self, rung: int) -> bool:
        watch, point, flag, file = self._watch, self._point, self._flag, self._watch.bench.file
        was_up = watch.flag(flag)
        changed_s = watch.bench.rack.insert(*self._rungs[rung])
        cycle_s, took_s = watch.cycle_s, self._took_s[not was_up]
        if math.isfinite(watch.time_to(flag, not was_up, changed_s, took_s + cycle_s / 2)):
            return self._note_step()
        watch.settled(changed_s + max(took_s - _MEASURING * cycle_s, 0))
        # A flag may lag the reading, so allow it its time wherever the reading says that it must move.
        # Without a reading, it may have to move at any step.
        ratio = math.inf if was_up else 0.0
        if watch.sends("r"):
            ratio = watch.latest("r") / self._level_ohm
        if ratio < 1:
            watch.time_to(flag, 1, changed_s, point.limit(file, "response_s").value)
        elif ratio > 1 + point.limit(file, "most_hysteresis").value:
            watch.time_to(flag, 0, changed_s, point.limit(file, "clearing_s").value)
        return self._note_step()

    def measured(self, edge: search.Edge) -> Estimate:
        """The insulation at an edge. Call it with the bench discharged, so that the meter can verify it."""
        if edge.below < 0 or edge.above == edge.rungs:
            return Estimate(math.nan)
        below, above = self._verified(edge.below), self._verified(edge.above)
        width_ohm = above.value - below.value
        return Estimate(below.value + width_ohm / 2, math.hypot(width_ohm / math.sqrt(12), above.u))

    def _verified(self, rung: int) -> Estimate:
        bench = self._watch.bench
        bench.rack.insert(*self._rungs[rung])
        found = insulation(bench, self._point)
        bench.rack.insert()
        return found
