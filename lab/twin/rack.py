"""The rack's relays and parts, whatever drives their coils."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from instruments.chores import unit_of
from instruments.driver import Prompt
from instruments.racks.decade import Bank, Resistors
from instruments.units import parse
from lab.errors import InputError
from lab.twin.network import CHASSIS, Capacitor, Element, Resistor, Wire
from lab.twin.part import Part
from lab.twin.twin import Twin

METER_ROUTES = {"vp": ("p", CHASSIS), "vn": ("n", CHASSIS), "u": ("p", "n")}
_CONTACT_OHM = 0.05
_ABSORPTION_S = (0.5, 5.0)


def capacitor(a: str, b: str, farad: float, name: str, absorption: float) -> Iterator[Element]:
    """Dielectric absorption is further capacitance, which charges slowly."""
    yield Capacitor(a, b, farad, name)
    slow_f = farad * absorption / len(_ABSORPTION_S)
    for tau_s in _ABSORPTION_S if slow_f else ():
        node = f"{name}.{tau_s}"
        yield Resistor(a, node, tau_s / slow_f)
        yield Capacitor(node, b, slow_f, node)


def true_values(twin: Twin) -> dict[tuple[str, float], float]:
    """For banks that are not lists of parts: what a setting really gives, where that differs."""
    found: dict[tuple[str, float], float] = {}
    for bank, parts in twin.settings.parts.items():
        unit = unit_of(bank)
        try:
            found |= {(bank, parse(nominal, unit)): parse(true, unit) for nominal, true in parts.items()}
        except ValueError as error:
            raise InputError(f"{twin.file.path}: twin.parts.{bank}: {error}") from None
    if "wrong-rack-resistor" in twin.faults:
        found["rp", 1e6] = 8e5
    return found


class Relays(Part):
    """`coils` is what was commanded, and all that a controller reports. A bank off the bus is emptied."""

    FAULTS: ClassVar = {
        "wrong-rack-resistor": "the 1 MΩ part of Rp is 20 % low",
        "open-interlock": "the interlock loop is open",
    }

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.coils: set[int] = set()
        self.stuck = dict(twin.settings.stuck)
        self._contacts: set[int] = set()
        self._banks: dict[str, Bank] = settings.banks
        self._values = {name: list(bank.values) for name, bank in self._banks.items()}
        if twin.settings.scatter:
            for name, bank in self._banks.items():
                errors = self.random.uniform(-bank.tolerance, bank.tolerance, len(bank.values))
                self._values[name] = (bank.values * (1 + errors)).tolist()
        self._limits_v: dict[str, float] = {}
        wrong = {"rp": {"1M": "800k"}} if "wrong-rack-resistor" in twin.faults else {}
        for bank, parts in (twin.settings.parts | wrong).items():
            if bank in getattr(twin.file.settings("rack"), "placed", ()):
                continue  # a box, or a bank that is set by hand
            for nominal, true in parts.items():
                self._replace(bank, nominal, true)
        twin.interlock_closed = "open-interlock" not in twin.faults
        self.work((), True)

    def work(self, channels: Iterable[int], close: bool) -> None:
        self.coils = self.coils | {*channels} if close else self.coils - {*channels}
        contacts = {c for c in self.coils | self.stuck.keys() if self.stuck.get(c, True)}
        moved, settings = contacts ^ self._contacts, self.settings
        if (unrated := moved - settings.live_channels) and self.twin.now_s and self.twin.live:
            self.twin.report_unsafe(f"relay {min(unrated)} was switched live")
        for name, bank in self._banks.items():
            if bank.connect in moved:
                self.twin.log(f"{name} {'connected' if bank.connect in contacts else 'disconnected'}")
        self._contacts = contacts
        switches = settings.switches | settings.live_switches
        closed = {name for name, channel in switches.items() if channel in contacts}
        self.twin.switches = self.twin.switches - switches.keys() | closed
        if not settings.needs_operator:
            self.twin.selected = {name for name, channel in settings.monitors.items() if channel in contacts}
        self.twin.changed()

    def act(self, prompt: Prompt) -> None:
        if "rack" in prompt.action:  # the monitors are swapped by hand
            self.twin.selected = {prompt.action["rack"]["monitor"]} - {None}
            self.twin.changed()

    def elements(self) -> Iterator[Element]:
        self._limits_v = {}
        for name, bank in self._banks.items():
            a, b = f"{name}.a", f"{name}.b"
            pole = "p" if name.endswith("p") != self.twin.settings.swapped_poles else "n"
            places = [(bank.connect, pole, CHASSIS), (bank.meter, "hi", "lo")]
            wires = [Wire(*ends) for c, x, y in places if c in self._contacts for ends in ((a, x), (b, y))]
            if wires:
                yield from wires
                yield from self._parts(name, bank, a, b)
        for route, channel in self.settings.meter.items():
            if channel in self._contacts:
                yield from map(Wire, ("hi", "lo"), METER_ROUTES[route])

    def update(self) -> None:
        self.twin.response()
        for name, limit_v in self._limits_v.items():
            if abs(self.twin.volts(f"{name}.a", f"{name}.b")) > limit_v:
                self.twin.report_unsafe(f"a part of {name} was overloaded")

    def _parts(self, name: str, bank: Bank, a: str, b: str) -> Iterator[Element]:
        series = isinstance(bank, Resistors) and not bank.parallel
        used = [place for place, channel in enumerate(bank.channels) if (channel in self._contacts) != series]
        values = [self._values[name][place] for place in used]
        limits_v = [bank.max_v[place % len(bank.max_v)] for place in used]
        if isinstance(bank, Resistors):
            watts = [bank.max_w[place % len(bank.max_w)] for place in used]
            limits_v = [min(v, math.sqrt(w * ohm)) for v, w, ohm in zip(limits_v, watts, values, strict=True)]
        if series:
            limits_v = [volts * sum(values) / ohm for volts, ohm in zip(limits_v, values, strict=True)]
            yield Resistor(a, b, sum(values) or _CONTACT_OHM)
        elif isinstance(bank, Resistors):
            yield from (Resistor(a, b, ohm) for ohm in values)
        else:
            yield from capacitor(a, b, sum(values), name, self.twin.settings.absorption)
        self._limits_v[name] = min(limits_v, default=1.0 if series else math.inf)

    def _replace(self, bank: str, nominal: str, true: str | float) -> None:
        try:
            unit = self._banks[bank].UNIT
            self._values[bank][self._banks[bank].values.index(parse(nominal, unit))] = parse(true, unit)
        except (KeyError, ValueError):
            where = f"{self.twin.file.path}: twin.parts.{bank}.{nominal}"
            raise InputError(f"{where}: the rack has no such part, or {true!r} is not a value") from None
