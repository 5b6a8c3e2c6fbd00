"""The fault resistors among which a flag's edges are sought, and what each step on them showed."""

import math

import numpy as np

from lab.api import FAULTS, Estimate, Watch, parallel, reference
from procedures.qualification import search
from procedures.qualification.levels import Fault, Flag, LevelPoint, insulation

_USUAL_HYSTERESIS = 0.25  # only where the search starts


class Ladder:
    """`path` holds the insulation of each step, and whether the flag was then up."""

    def __init__(self, watch: Watch, point: LevelPoint, flag: Flag, faults: list[Fault]) -> None:
        self.path: list[tuple[float, bool]] = []
        self._watch, self._point, self._flag, self._level_ohm = watch, point, flag, point.level_ohm(flag)
        self._rungs = list({self._realised(fault): fault for fault in faults}.values())

    def edges(self) -> tuple[search.Edge, search.Edge]:
        """Where the flag is raised and where it clears. Call it on the sound circuit, with the flag down."""
        return search.edges(self._probe, len(self._rungs), *self._guesses())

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
        watch.settled(changed_s)
        # A flag may lag the reading, so allow it its time wherever the reading says that it must move.
        # Without a reading, it may have to move at any step.
        ratio = math.inf if was_up else 0.0
        if watch.sends("r"):
            ratio = watch.latest("r") / self._level_ohm
        if ratio < 1:
            watch.time_to(flag, 1, changed_s, point.limit(file, "response_s").value)
        elif ratio > 1 + point.limit(file, "most_hysteresis").value:
            watch.time_to(flag, 0, changed_s, point.limit(file, "clearing_s").value)
        self.path.append((insulation(watch.bench, point).value, watch.flag(flag)))
        return self.path[-1][1]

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
