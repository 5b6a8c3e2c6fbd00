"""A rack of boxes, relays and hand-set parts. Each box is played from its own table in the bench file."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from instruments.chores import unit_of
from instruments.driver import Prompt
from instruments.links.commands import takes_value
from instruments.racks.box import Box
from instruments.racks.mixed import bus_switch, meter_switch
from lab.twin.emulators.racks.keysight_34980a import Keysight34980a
from lab.twin.emulators.racks.modbus_relays import ModbusRelays
from lab.twin.manners import Manners
from lab.twin.network import CHASSIS, Element, Resistor, Wire
from lab.twin.part import Part
from lab.twin.played import Played
from lab.twin.rack import METER_ROUTES, capacitor, true_values
from lab.twin.scpi import Refusal
from lab.twin.twin import Twin

_CONTROLLERS = {"keysight-34980a": Keysight34980a, "modbus-relays": ModbusRelays}


class Hands(Part):
    """Where the person has put the banks, the switches and the meter's leads."""

    connected: tuple[str, ...] = ()
    meter: str | None = None

    def act(self, prompt: Prompt) -> None:
        wanted = prompt.action.get("hands")
        if wanted:
            self.connected, self.meter = tuple(wanted["connected"]), wanted["meter"]
            self.twin.switches = self.twin.switches - self.settings.hand_switches | {*wanted["switches"]}
            self.twin.changed()

    def elements(self) -> Iterator[Element]:
        if self.meter in METER_ROUTES:
            yield from map(Wire, ("hi", "lo"), METER_ROUTES[self.meter])


class PlacedBank(Part):
    """One value between two terminals, which a relay or a person joins to the bus or to the meter."""

    def __init__(self, twin: Twin, name: str, settings: Any, hands: Hands) -> None:
        super().__init__(twin, name, settings)
        self.bank = name.partition(".")[2]
        self.value = math.inf if unit_of(self.bank) == "ohm" else 0.0
        self._hands = hands
        self._true = true_values(twin)
        spread = settings.tolerance if twin.settings.scatter else 0.0
        self._error = self.random.uniform(-spread, spread)
        self._was_on_bus = False

    @property
    def on_bus(self) -> bool:
        return bus_switch(self.bank) in self.twin.switches or self.bank in self._hands.connected

    def choose(self, value: float) -> None:
        self.value = self._true.get((self.bank, value), value * (1 + self._error))
        self.twin.changed()

    def act(self, prompt: Prompt) -> None:
        values = prompt.action.get("hands", {}).get("set", {})
        if self.bank in values:
            self.choose(values[self.bank])

    def elements(self) -> Iterator[Element]:
        a, b = f"{self.bank}.a", f"{self.bank}.b"
        pole = "p" if self.bank.endswith("p") != self.twin.settings.swapped_poles else "n"
        wires = [Wire(a, pole), Wire(b, CHASSIS)] if self.on_bus else []
        if meter_switch(self.bank) in self.twin.switches or self._hands.meter == self.bank:
            wires += [Wire(a, "hi"), Wire(b, "lo")]
        yield from wires
        if wires and unit_of(self.bank) == "ohm":
            yield Resistor(a, b, self.value)
        elif wires:
            yield from capacitor(a, b, self.value, self.bank, self.twin.settings.absorption)

    def record(self, start_s: float, end_s: float) -> None:
        if self.on_bus != self._was_on_bus:
            self.twin.log(f"{self.bank} {'connected' if self.on_bus else 'disconnected'}")
        self._was_on_bus = self.on_bus

    def update(self) -> None:
        limit_v = self.settings.max_v
        if unit_of(self.bank) == "ohm":
            limit_v = min(limit_v, math.sqrt(self.settings.max_w * self.value))
        if self.on_bus and abs(self.twin.volts(f"{self.bank}.a")) > limit_v:
            self.twin.report_unsafe(f"a part of {self.bank} was overloaded")


class PlayedBox(PlacedBank, Played):
    AWKWARD = Manners(write_s=0.05, reply_s=0.005, jitter=0.9, clients=1)
    _sent = 0.0

    def queries(self) -> dict[str, Callable[[], object]]:
        box = self.settings
        found = self.common_queries(box.identity, box.errors)
        if box.query:
            found[box.query] = lambda: f"{self._sent:.9E}"
        return found

    def writes(self) -> dict[str, Callable[[float], object]]:
        texts = (*self.settings.setup, *self.settings.set)
        return {text: self._dial if takes_value(text) else lambda _: None for text in texts}

    def _dial(self, sent: float) -> None:
        box = self.settings
        value = float(f"{sent / box.scale:.12g}")
        if not box.range[0] <= value <= box.range[1]:
            raise Refusal(-222)
        if sent != self._sent and self.twin.live and not box.live:
            self.twin.report_unsafe(f"the box of {self.bank} was switched live")
        self._sent = sent
        self.choose(value)


def _emulator(twin: Twin, name: str, settings: Any) -> Part:
    hands = Hands(twin, f"{name}.hands", settings)
    twin.parts[hands.name] = hands
    for bank, own in settings.placed.items():
        emulator = PlayedBox if isinstance(own, Box) else PlacedBank
        twin.parts[f"{name}.{bank}"] = emulator(twin, f"{name}.{bank}", own, hands)
    return _CONTROLLERS[settings.relays](twin, name, settings.controller())


EMULATOR = _emulator
