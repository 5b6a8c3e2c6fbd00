"""Find both edges of a flag with hysteresis, on a ladder of ascending resistances, in few steps."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Edge:
    """The flag was seen up at the rung `below`, and down at the rung `above`.

    The search starts at a guess, widens its stride until the edge is enclosed, and then bisects.
    """

    rungs: int
    guess: int
    below: int = -1
    above: int = -1
    stride: int = 1

    def __post_init__(self) -> None:
        self.above = self.rungs

    @property
    def open(self) -> bool:
        return self.above - self.below > 1

    def next(self) -> int:
        if self.below < 0 and self.above == self.rungs:
            rung = self.guess
        elif self.below < 0:
            rung = self.above - self.stride
        elif self.above == self.rungs:
            rung = self.below + self.stride
        else:
            rung = (self.below + self.above) // 2
        return min(max(rung, self.below + 1), self.above - 1)

    def note(self, rung: int, up: bool) -> None:
        self.stride *= 1 if (self.below, self.above) == (-1, self.rungs) else 3
        self.below, self.above = (rung, self.above) if up else (self.below, rung)


def edges(probe: Callable[[int], bool], rungs: int, raising: int, clearing: int) -> tuple[Edge, Edge]:
    """Where the flag is raised and where it clears, from a guess of each. It must be down at the start.

    `probe` goes to a rung and says whether the flag is up. While it is down, only the raising edge shows,
    and while it is up only the clearing edge, so the two searches take turns.
    """
    found = Edge(rungs, raising), Edge(rungs, clearing)
    up = False
    while found[0].open or found[1].open:
        edge = found[up]
        if edge.open:
            rung = edge.next()
            up = probe(rung)
            edge.note(rung, up)
            continue
        # This edge is known, so cross it to work on the other. If that fails, there is no other to find.
        if up == probe(rungs - 1 if up else 0):
            break
        up = not up
    return found
