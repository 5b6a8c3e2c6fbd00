"""The monitor's cycle as the bench sees it, and keeping in step with it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lab.analysis.rhythm import Edges, Lift, edge_s, find_edges
from lab.bench.bench import Bench
from lab.bench.capture import Capture

ASSUMED_CYCLE_S = 10.0
_PATIENCE = 5  # poles that move, but have not yet repeated themselves, are watched this many times longer
_SLOWER = 1.5  # cycles of the poles between two results
_WINDOW = 1 / 8  # of a cycle, on each side of an edge that is due


@dataclass(frozen=True)
class Cycle:
    """One cycle began at `origin_s`. `source` says what showed it; `edges` is known only from the poles."""

    seconds: float
    origin_s: float
    source: Literal["the poles", "the counter", "the plan", "an assumption"]
    edges: Edges | None = None


def lift(capture: Capture, start_s: float, end_s: float = math.inf) -> Lift:
    time_s = capture.time_s
    span = slice(*np.searchsorted(time_s, [start_s, end_s]))
    return Lift.of(time_s[span], capture.vp[span], capture.vn[span])


def find_cycle(
    bench: Bench, capture: Capture, since_s: float, patience_s: float, stated_s: float | None
) -> Cycle:
    """Watch a circuit that has not changed since `since_s`, until its poles have repeated themselves."""
    while True:
        seen, watched_s = lift(capture, since_s), bench.now() - since_s
        if edges := bench.compute(find_edges, seen):
            return Cycle(edges.cycle_s, edges.rise_s, "the poles", edges)
        if watched_s >= patience_s * (_PATIENCE if seen.moves else 1):
            break
        bench.wait(max(watched_s / 20, 0.5))
    if stated_s:
        return Cycle(stated_s, since_s, "the plan")
    counter = capture.signal("counter")
    moved_s = counter.measurements(since_s).time_s
    if len(moved_s) > 2 and len(moved_s) < 0.5 * np.sum(counter.time_s >= since_s):  # or it counts frames
        # Many monitors give a result after each of their two states.
        return Cycle(2 * float(np.median(np.diff(moved_s))), float(moved_s[-1]), "the counter")
    return Cycle(ASSUMED_CYCLE_S, since_s, "an assumption")


def slower_results(
    bench: Bench, capture: Capture, cycle: Cycle, since_s: float, patience_s: float
) -> Cycle | None:
    """The cycle of a monitor that averages several cycles of the poles into one result, if this is one."""

    def moved_s() -> np.ndarray:
        return capture.signal("counter").measurements(since_s).time_s

    def keeps_up() -> bool:
        return bool((np.diff(moved_s()) < _SLOWER * cycle.seconds).any())

    if not keeps_up():
        bench.wait(patience_s, until=lambda: keeps_up() or len(moved_s()) > 2)
    if keeps_up() or len(moved_s()) < 2:
        return None
    return Cycle(2 * float(np.diff(moved_s()).min()), float(moved_s()[-1]), "the counter")


class Pace:
    """Tells the phase of the monitor's cycle, from 0 to 1. Its timing may wander, so it follows the edges."""

    def __init__(self, bench: Bench, capture: Capture, cycle: Cycle) -> None:
        self.cycle, self.cycle_s = cycle, cycle.seconds
        self._bench, self._capture = bench, capture
        self._origin_s, self._followed_s = cycle.origin_s, cycle.origin_s
        self._slips_s: list[float] = []

    @property
    def doubt_s(self) -> float:
        """The standard uncertainty of a moment in the cycle."""
        step_s = self.cycle.edges.step_s if self.cycle.edges else 0.0
        slip_s = float(np.median(np.abs(self._slips_s))) if self._slips_s else 0.0
        return math.hypot(step_s / 2, slip_s)

    def phase(self, time_s: float) -> float:
        return (time_s - self._origin_s) / self.cycle_s % 1

    def until_s(self, phase: float, ahead_s: float = 0.0) -> float:
        """How long to wait, to be `ahead_s` before a phase."""
        return (phase - self.phase(self._bench.now() + ahead_s)) % 1 * self.cycle_s

    def await_phase(self, phase: float, ahead_s: float = 0.0) -> None:
        self._follow()
        if (early_s := self.until_s(phase, ahead_s) - 2 * _WINDOW * self.cycle_s) > 0:
            self._bench.wait(early_s)
            self._follow()
        self._bench.wait(self.until_s(phase, ahead_s))

    def _follow(self) -> None:
        """Move the origin to the latest edge, unless the rack's own switching could be taken for it."""
        if not (edges := self.cycle.edges):
            return
        window_s = _WINDOW * self.cycle_s
        latest_s = self._bench.now() - window_s
        due_s, rising = max(
            (latest_s - (self.phase(latest_s) - phase) % 1 * self.cycle_s, phase == 0)
            for phase in (0, edges.fall_phase)
        )
        if due_s < max(self._bench.rack.switched_s + 2 * window_s, self._followed_s + window_s):
            return
        found_s = edge_s(lift(self._capture, due_s - window_s, due_s + window_s), rising)
        if not abs(found_s - due_s) < window_s / 2:
            return
        self._followed_s = found_s
        self._slips_s.append(found_s - due_s)
        whole = round((due_s - self._origin_s) / self.cycle_s - (0 if rising else edges.fall_phase))
        self._origin_s += whole * self.cycle_s + found_s - due_s
        if (count := round((self._origin_s - edges.rise_s) / self.cycle_s)) > 0:
            self.cycle_s = (self._origin_s - edges.rise_s + edges.cycle_s) / (count + 1)
