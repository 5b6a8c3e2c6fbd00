"""A rack of parts that are set and wired by hand."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

from instruments.chores import unit_of
from instruments.driver import Prompt
from lab.twin.network import CHASSIS, Capacitor, Element, Resistor, Wire
from lab.twin.part import Part
from lab.twin.rack import METER_ROUTES, Relays, true_values
from lab.twin.twin import Twin


class ManualRack(Part):
    FAULTS: ClassVar = Relays.FAULTS | {"misdialled": "on a manual rack, Rp is once set ten times too high"}

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self._values: dict[str, float] = {}
        self._connected: list[str] = []
        self._meter: str | None = None
        self._slip = {"rp": 10.0} if "misdialled" in twin.faults else {}
        self._true = true_values(twin)
        twin.interlock_closed = "open-interlock" not in twin.faults

    def act(self, prompt: Prompt) -> None:
        if not (wanted := prompt.action.get("rack")):
            return
        for bank, value in wanted["set"].items():
            self._values[bank] = self._true.get((bank, value), value) * self._slip.pop(bank, 1.0)
        self._connected, self._meter = wanted["connected"], wanted["meter"]
        self.twin.switches, self.twin.selected = set(wanted["switches"]), {wanted["monitor"]} - {None}
        self.twin.changed()

    def elements(self) -> Iterator[Element]:
        places = [(bank, self._pole(bank), CHASSIS) for bank in self._connected]
        if self._meter in METER_ROUTES:
            yield from map(Wire, ("hi", "lo"), METER_ROUTES[self._meter])
        elif self._meter:
            places.append((self._meter, "hi", "lo"))
        for bank, a, b in places:
            value = self._values[bank]
            yield Capacitor(a, b, value, f"{bank}.{a}") if unit_of(bank) == "F" else Resistor(a, b, value)

    def update(self) -> None:
        for name in self._connected:
            bank = self.settings.banks[name]
            limit_v = min(bank.max_v, math.sqrt(getattr(bank, "max_w", math.inf) * self._values[name]))
            if abs(self.twin.volts(self._pole(name))) > limit_v:
                self.twin.report_unsafe(f"a part of {name} was overloaded")

    def _pole(self, bank: str) -> str:
        return "p" if bank.endswith("p") != self.twin.settings.swapped_poles else "n"


EMULATOR = ManualRack
