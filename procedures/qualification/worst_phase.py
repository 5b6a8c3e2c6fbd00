"""Search a monitor's cycle for the moment at which a change takes longest to show.

A change that comes later never shows earlier. So between two trials, no moment can take longer than the
later trial plus the time between them. That bounds what the search has missed. A monitor whose trials break
that rule depends on more than the phase, and may be slower by as much again.
"""

import itertools
import math
from dataclasses import dataclass, field


@dataclass
class WorstPhase:
    """`edges` are the phases at which the monitor changes its state. The time usually jumps there.

    `beside` is how far from an edge, as a phase, a trial is safely on one side of it.
    `slack_s` is by how much two trials at one phase may differ, for the frames and the clock.
    """

    edges: tuple[float, ...]
    beside: float
    slack_s: float = 0.0
    trials: list[tuple[float, float]] = field(default_factory=list)  # the phase, and the seconds

    @property
    def slowest_s(self) -> float:
        return max(seconds for _, seconds in self.trials)

    def missed_s(self, cycle_s: float) -> float:
        """How much longer than the slowest trial the worst moment may take."""
        if math.isinf(self.slowest_s):
            return 0.0
        return max(self._worst_gap(cycle_s)[0] - self.slowest_s, 0.0) + self.unexplained_s(cycle_s)

    def unexplained_s(self, cycle_s: float) -> float:
        """By how much a trial took longer than a later one allows. Neighbours may be in the wrong order."""
        excess_s = [
            seconds - later_s - (later - phase) % 1 * cycle_s - self.slack_s
            for (phase, seconds), (later, later_s) in itertools.permutations(self.trials, 2)
            if (later - phase) % 1 > self.beside
        ]
        return max([0.0, *excess_s])

    def next_phases(self, cycle_s: float, planned: int) -> list[float]:
        """Any one of these will do next: both sides of each edge, then the middle of the worst gap."""
        sides = [(edge + sign * self.beside) % 1 for sign in (1, -1) for edge in self.edges]
        untried = [phase for phase in sides[:planned] if not self._tried(phase)]
        if untried and len(self.trials) < planned:
            return untried
        _, start, width = self._worst_gap(cycle_s)
        inside = [phase for phase in sides if (phase - start) % 1 < width and not self._tried(phase)]
        return inside or [(start + width / 2) % 1]

    def _tried(self, phase: float) -> bool:
        return any(abs((phase - own + 0.5) % 1 - 0.5) < 0.9 * self.beside for own, _ in self.trials)

    def _worst_gap(self, cycle_s: float) -> tuple[float, float, float]:
        """The longest time that a gap between two trials may hide, with its start and its width."""
        ordered = sorted(self.trials)
        starts = [ordered[-1][0] - 1] + [phase for phase, _ in ordered[:-1]]
        return max(
            (seconds + (end - start) * cycle_s, start % 1, end - start)
            for start, (end, seconds) in zip(starts, ordered, strict=True)
        )
