"""How a monitor has stepped so far, and how surprising each next state would be."""

import math
from typing import NamedTuple


class Pace(NamedTuple):
    """States above 1 are rests. `active` is the last state that was none, and `rest` the last that was one.

    `dwell_s` is how long the last state lasted that was seen from edge to edge.
    """

    state: int = -1
    active: int = -1
    rest: int = 0
    since_s: float = math.nan
    until_s: float = math.nan
    dwell_s: float = math.nan

    def surprise(self, state: int, start_s: float, end_s: float, interrupted: bool) -> float:
        """In the units of `proposals`. It is mild, since monitors may vary their timing.

        A piece that begins after a gap or a jump of the bus is `interrupted`, and needs no edge as its cause.
        """
        edge_s = (self.until_s + start_s) / 2
        if state == self.state:
            return 0.3 * (not interrupted) + 1.5 * (end_s - self.since_s > 1.3 * self.dwell_s)
        if state > 1:
            cost = (0 if state == self.rest else 8 if self.rest else 3) + 2 * (end_s - start_s > self.dwell_s)
        else:
            # A rest and one state can mimic both states of a circuit with half the conductance.
            cost = (2 if interrupted else 6) * (state == self.active) + bool(self.rest and self.state < 2)
        late = (edge_s - self.since_s) / self.dwell_s - 1
        if self.state > 1 or math.isnan(late):
            return cost + interrupted
        return cost + min((late / 0.3) ** 2, 2.5)

    def then(self, state: int, start_s: float, end_s: float) -> "Pace":
        if state == self.state:
            return self._replace(until_s=end_s)
        edge_s = (self.until_s + start_s) / 2
        dwell_s = edge_s - self.since_s if self.state < 2 else self.dwell_s
        active, rest = (state, self.rest) if state < 2 else (self.active, state)
        return Pace(state, active, rest, edge_s, end_s, dwell_s)
