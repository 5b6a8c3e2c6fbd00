"""Keysight DAQM907A. Its outputs `vp` and `vn` drive the nodes "p" and "n" against chassis."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

from lab.twin.emulators.daqs.keysight_module import KeysightModule
from lab.twin.network import CHASSIS, Element, Resistor
from lab.twin.scpi import Handler, Refusal
from lab.twin.twin import Twin

_INNER_OHM = 1.0
_LAG_S, _SLOW_LAG_S = 0.002, 0.08  # the twin's own values


class KeysightDaqm907a(KeysightModule):
    """A setting reads back at once, and reaches the terminals after a lag."""

    MODULE = "DAQM907A"
    FAULTS: ClassVar = {"slow-output": f"the analogue output follows its setting {_SLOW_LAG_S:g} s late"}

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.set_v: dict[str, float] = dict.fromkeys(settings.channels, 0.0)
        self._output_v = dict(self.set_v)
        self._coming: list[tuple[float, str, float]] = []

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "SOURce:VOLTage": self._set,
            "SOURce:VOLTage?": lambda listed: ",".join(f"{self.set_v[n]:+.8E}" for n in self.wired(listed)),
        }

    def elements(self) -> Iterator[Element]:
        yield from (Resistor(pole, CHASSIS, _INNER_OHM, self._output_v.get(f"v{pole}", 0.0)) for pole in "pn")

    def update(self) -> None:
        while self._coming and self._coming[0][0] <= self.twin.now_s:
            _, name, self._output_v[name] = self._coming.pop(0)
            self.twin.changed()
        self.next_event_s = self._coming[0][0] if self._coming else math.inf

    def _set(self, argument: str) -> None:
        if not abs(volts := round(float(argument.partition(",")[0]), 3)) <= self.settings.MAX_V:
            raise Refusal(-222)
        due_s = self.twin.now_s + (_SLOW_LAG_S if "slow-output" in self.twin.faults else _LAG_S)
        for name in self.wired(argument):
            self.set_v[name] = volts
            self._coming.append((due_s, name, volts))
        self.update()


EMULATOR = KeysightDaqm907a
