"""Decade boxes that take a value, in any mix with relays and hand-set parts."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from instruments.chores import Chores
from instruments.driver import Context, Driver, Reading, canonical
from instruments.errors import InstrumentError, SettingError
from instruments.racks.box import MANUAL, Box, BoxLink
from instruments.racks.manual import single_part_stresses
from instruments.racks.mixed import CONTROLLERS, MixedRackSettings, bus_switch, meter_switch
from instruments.roles import Stress, Wiring

_CLEARING = "Take all that is connected by hand off the bus, and the meter's leads too"


class ScpiDecades(Driver):
    """It splits a wiring into three: what the boxes are told, what the relays do, and what a person does."""

    Settings = MixedRackSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.relays = CONTROLLERS[settings.relays](settings.controller(), context)
        self.chores = self.relays.chores
        self.hands = Chores(context.ask, _CLEARING, "hands") if settings.has_chores else None
        self._placed: dict[str, Any] = settings.placed
        self.hand_connected = frozenset(name for name, own in self._placed.items() if own.connect == MANUAL)
        self._dialled: dict[str, float] = {}
        self._connected: frozenset[str] = frozenset()
        self._links: dict[str, BoxLink] = {}
        shared: dict[str, BoxLink] = {}
        for name, box in settings.boxes.items():
            link = BoxLink(box, replace(context, name=f"{context.name}.{name}"))
            self._links[name] = shared.setdefault(canonical(box.resource), link)
        self._set_up: set[str] = set()

    def open(self) -> str:
        found = [f"relays: {self.relays.open()}"] if self.relays.settings.channels else []
        found += [f"{name}: {link.open()}" for name, link in self._links.items()]
        return "; ".join(found) or self.settings.driver

    def close(self) -> None:
        with ExitStack() as stack:
            for driver in (self.relays, *self._links.values()):
                stack.callback(driver.close)

    def realise(self, bank: str, value: float) -> Reading:
        if bank not in self._placed:
            return self.relays.realise(bank, value)
        own = self._placed[bank]
        made = own.closest(bank, value, self.settings.within)
        return Reading(made, made * own.tolerance)

    def parts(self, bank: str) -> tuple[float, ...]:
        if bank not in self._placed:
            return self.relays.parts(bank)
        own = self._placed[bank]
        return own.samples() if isinstance(own, Box) else ()

    def stresses(self, bank: str, value: float, volts: float) -> list[Stress]:
        if bank not in self._placed:
            return self.relays.stresses(bank, value, volts)
        return single_part_stresses(bank, self._placed[bank], self.realise(bank, value).value, volts)

    def check(self, wiring: Wiring, live: bool = False) -> None:
        dead = [name for name in wiring.connected & self._placed.keys() if not self._is_live(name)]
        dead += wiring.switches & self.settings.hand_switches
        if live and dead:
            raise SettingError(f"the bench file does not rate {min(dead)} for switching under voltage")
        self.relays.check(self._for_relays(wiring), live)

    def apply(self, wiring: Wiring, live: bool) -> float:
        self.check(wiring)
        boxes = wiring.values.keys() & self._links.keys()
        wanted = {name: self.realise(name, wiring.values[name]).value for name in sorted(boxes)}
        changed = [name for name, value in wanted.items() if self._dialled.get(name) != value]
        for name in changed:
            if live and not self._is_live(name):
                raise InstrumentError(f"rack: the box of {name} is not rated to switch under voltage")
        if self.hands:
            self.hands.bring(self._for_hands(wiring))  # under voltage, the bench refuses its prompt
        dialled_s = self.context.clock.now()
        for name in changed:
            self._dial(name, wanted[name])
        for name in [] if live else wanted.keys() - changed:
            self._links[name].confirm(self._placed[name], wanted[name])  # its panel may have been used
        only_dialled = bool(changed) and wiring.connected == self._connected
        switched_s = self._switch(self._for_relays(wiring), live)
        self._connected = wiring.connected
        return dialled_s if only_dialled else switched_s

    def leads_by_hand(self, route: str | None) -> bool:
        """A person puts the meter's leads on this bank or pole."""
        if route in ("vp", "vn", "u"):
            return self.hands is not None and route not in self.settings.meter
        return route in self._placed and self._placed[route].meter_by_hand

    def release(self) -> None:
        """Open the relays, and ask nothing of a person."""
        self._dialled.clear()
        self._connected = frozenset()
        self._switch(Wiring(), live=False)

    def _dial(self, name: str, value: float) -> None:
        box, link = self._placed[name], self._links[name]
        self._dialled.pop(name, None)
        if name not in self._set_up:
            link.set_up(box)
            self._set_up.add(name)
        link.dial(box, value)
        self.context.wait(self.settings.settle_s if box.query else box.acts_within_s)
        link.confirm(box, value)
        self._dialled[name] = value

    def _switch(self, wiring: Wiring, live: bool) -> float:
        if not self.relays.settings.channels:
            return self.context.clock.now()
        return self.relays.apply(wiring, live)

    def _is_live(self, name: str) -> bool:
        return getattr(self._placed[name], "live", False)

    def _for_relays(self, wiring: Wiring) -> Wiring:
        placed = self._placed
        switches = {*wiring.switches} - self.settings.hand_switches
        switches |= {bus_switch(name) for name in wiring.connected - self.hand_connected if name in placed}
        meter = None if self.leads_by_hand(wiring.meter) else wiring.meter
        if meter and meter in placed and placed[meter].meter is not None:
            switches.add(meter_switch(meter))
            meter = None
        values = {name: value for name, value in wiring.values.items() if name not in placed}
        connected = wiring.connected.difference(placed)
        return replace(wiring, values=values, connected=connected, meter=meter, switches=frozenset(switches))

    def _for_hands(self, wiring: Wiring) -> Wiring:
        by_hand = [name for name in wiring.values if name in self._placed and name not in self._links]
        return Wiring(
            values={name: self.realise(name, wiring.values[name]).value for name in by_hand},
            connected=wiring.connected & self.hand_connected,
            meter=wiring.meter if self.leads_by_hand(wiring.meter) else None,
            switches=wiring.switches & self.settings.hand_switches,
        )
