"""A part with diodes, which the linear network sees as a source or as nothing."""

import math
from collections.abc import Iterator
from typing import ClassVar

from lab.twin.network import Element, Resistor, Response
from lab.twin.part import Part

_DROP_V, _SLOPE_OHM = 0.7, 0.02


class Rectifying(Part):
    """It looks at its diodes at each step of the twin, and at once whenever the network has changed."""

    DIODES: ClassVar[tuple[tuple[str, str], ...]]  # anode, cathode
    conducting: frozenset[tuple[str, str]] = frozenset()
    due_s = math.inf  # what `next_event_s` is to other parts
    _seen: Response | None = None

    @property
    def next_event_s(self) -> float:  # type: ignore[override]
        return self.due_s if self.twin.response() is self._seen else self.twin.now_s

    def elements(self) -> Iterator[Element]:
        yield from (Resistor(*diode, _SLOPE_OHM, _DROP_V) for diode in sorted(self.conducting))

    def update(self) -> None:
        for _ in range(2 ** len(self.DIODES)):
            wrong = [d for d in self.DIODES if (self.twin.volts(*d) > _DROP_V) != (d in self.conducting)]
            if not wrong:
                break
            self.conducting ^= {wrong[0]}
            self.twin.changed()
        self._seen = self.twin.response()
