"""A rack whose resistors, capacitors, leads and monitors are all set by hand."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import Field

from instruments.chores import NAMES, Chores, unit_of
from instruments.driver import Driver, Reading, Settings
from instruments.errors import SettingError
from instruments.roles import Stress, Wiring
from instruments.units import Farad, Model, Ohm, Ratio, Volt, Watt, show


class HandBank(Model):
    """`values` lists the parts at hand. Without it the bank is a decade box, which makes any value."""

    values: tuple[float, ...] = ()
    tolerance: Ratio
    max_v: Volt

    def closest(self, name: str, value: float, within: float) -> float:
        closest = min(self.values, key=lambda part: abs(part - value), default=value)
        if not abs(closest - value) <= within * value < math.inf:
            wanted, nearest = show(value, unit_of(name)), show(closest, unit_of(name))
            raise SettingError(f"rack.{name}.values has no {wanted}; the closest is {nearest}")
        return closest


class HandCapacitors(HandBank):
    values: tuple[Farad, ...] = ()


class HandResistors(HandBank):
    values: tuple[Ohm, ...] = ()
    max_w: Watt


def single_part_stresses(name: str, bank: Any, value: float, volts: float) -> list[Stress]:
    """Of a bank that is rated as a whole."""
    part = f"{name} {show(value, unit_of(name))}"
    found = [Stress(part, volts, bank.max_v, "V")]
    if unit_of(name) == "ohm":
        found.append(Stress(part, volts**2 / value, bank.max_w, "W"))
    return found


class ManualRackSettings(Settings):
    """`max_v` rates the wiring. `within` is how far a listed part may be from the value that is wanted."""

    max_v: Volt
    within: Ratio = Field(0.02, lt=1)
    rp: HandResistors | None = None
    rn: HandResistors | None = None
    cp: HandCapacitors | None = None
    cn: HandCapacitors | None = None
    fault_p: HandResistors | None = None
    fault_n: HandResistors | None = None
    switches: tuple[str, ...] = ()

    @property
    def banks(self) -> dict[str, HandBank]:
        return {name: bank for name in NAMES if (bank := getattr(self, name))}


class ManualRack(Driver):
    Settings = ManualRackSettings
    needs_operator = True

    @cached_property
    def chores(self) -> Chores:
        return Chores(self.context.ask, "Take every resistor, capacitor, monitor and meter lead off the bus")

    def realise(self, bank: str, value: float) -> Reading:
        own = self._bank(bank)
        closest = own.closest(bank, value, self.settings.within)
        return Reading(closest, closest * own.tolerance)

    def parts(self, bank: str) -> tuple[float, ...]:
        """None need verifying ahead, because nothing is inserted under voltage."""
        return ()

    def stresses(self, bank: str, value: float, volts: float) -> list[Stress]:
        return single_part_stresses(bank, self._bank(bank), self.realise(bank, value).value, volts)

    def check(self, wiring: Wiring, live: bool = False) -> None:
        if live and (names := ", ".join(sorted(wiring.connected | wiring.switches))):
            raise SettingError(f"{names} must switch under voltage, which takes relays: this rack is manual")
        for bank in wiring.connected:
            self._bank(bank)
        if unknown := wiring.switches - {*self.settings.switches}:
            raise SettingError(f"the bench file's rack.switches does not list {min(unknown)}")

    def apply(self, wiring: Wiring, live: bool) -> float:
        """The time is that of the confirmation, which may be long after the switching."""
        self.check(wiring)
        values = {bank: self.realise(bank, value).value for bank, value in wiring.values.items()}
        self.chores.bring(replace(wiring, values=values))  # under voltage, the bench refuses its prompt
        return self.context.clock.now()

    def _bank(self, name: str) -> HandBank:
        if (bank := self.settings.banks.get(name)) is None:
            raise SettingError(f"the bench file has no [rack.{name}]")
        return bank
