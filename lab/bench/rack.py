"""The decade rack as a procedure sees it: verified by the DMM, and switched only when that is safe."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

from instruments import roles
from instruments.chores import NAMES, unit_of
from instruments.driver import Reading
from instruments.errors import SettingError
from instruments.roles import FAULTS, Meter, Wiring
from instruments.units import show
from lab.bench import ratings
from lab.bench.manual_work import ManualWork
from lab.bench.power import Power
from lab.bench.states import State
from lab.errors import BenchError


class Rack:
    def __init__(
        self,
        driver: roles.Rack | None,
        meter: Meter | None,
        power: Power,
        log: Callable[[str], None],
        check_ratings: Callable[[Wiring], None],
    ) -> None:
        self.wiring = Wiring()
        self.switched_s = -math.inf  # when it last switched under voltage
        self.energised: list[Wiring] = []  # each wiring that has had voltage in this point
        self.is_reference = False  # whether this point holds a device to the rack's values
        self._driver, self._meter, self._power, self._log = driver, meter, power, log
        self._check_ratings = check_ratings
        self._manual = ManualWork(driver, meter)
        self._known: dict[str, tuple[float, Reading]] = {}
        self._faults_verified = False
        self._held: frozenset[str] = frozenset()

    def set(
        self, rp_ohm: float = math.inf, rn_ohm: float = math.inf, cy_f: float = 0.0, faults: bool = False
    ) -> None:
        """Build the circuit, and verify it by DMM. With `faults`, also verify all that `insert` can use."""
        if not (rp_ohm > 0 and rn_ohm > 0 and 0 <= cy_f < math.inf):
            raise SettingError("Rp and Rn must be above zero, and Cy must not be negative")
        values = ratings.bank_values(rp_ohm, rn_ohm, cy_f)
        if faults and not self._faults_verified:
            for bank in FAULTS:
                for part in self.driver.parts(bank):
                    self._verify(bank, part)
            self._faults_verified = True
        self._build(Wiring(values, frozenset(values), monitor=self.wiring.monitor))

    def begin_point(self) -> None:
        self.energised, self.is_reference = [], False

    def insert(self, p_ohm: float = math.inf, n_ohm: float = math.inf) -> float:
        """Put fault resistors on the poles, in place of any that are there. Returns when it happened."""
        faults = {bank: ohm for bank, ohm in zip(FAULTS, (p_ohm, n_ohm), strict=True) if ohm != math.inf}
        values, connected = {**self.wiring.values, **faults}, self.wiring.connected - {*FAULTS} | {*faults}
        wiring = replace(self.wiring, values=values, connected=connected)
        if self._power.state is State.SAFE:
            switched_s = self._build(wiring)
        else:
            if faults and not self._faults_verified:
                raise BenchError(
                    "a live fault needs verified resistors: call rack.set(..., faults=True) first"
                )
            self.driver.check(Wiring(connected=frozenset(faults)), live=True)
            self._check_ratings(wiring)
            if added := {bank: faults[bank] for bank in faults.keys() - self.wiring.connected}:
                # Choose the parts off the bus, so that one relay alone makes the fault.
                self._apply(replace(self.wiring, values={**self.wiring.values, **added}))
            switched_s = self._apply(wiring)
        self._log(f"fault resistors: positive {show(p_ohm, 'ohm')}, negative {show(n_ohm, 'ohm')}")
        return switched_s

    def isolate(self, values: dict[str, float], connected: bool = True) -> None:
        """Put these banks alone on the bus, or only set them, to see what the poles make of it."""
        self._build(Wiring(values, frozenset(values if connected else ()), monitor=self.wiring.monitor))

    def restore(self, wiring: Wiring) -> None:
        """Go back to an earlier wiring, with the monitor that is in use now."""
        self._build(replace(wiring, meter=None, monitor=self.wiring.monitor))
        self._manual.park(wiring.meter)
        self._apply(replace(self.wiring, meter=wiring.meter))

    def switch(self, name: str, closed: bool) -> float:
        """Work one of the bench file's `switches` or `live_switches`. Returns when it happened."""
        switches = self.wiring.switches | {name} if closed else self.wiring.switches - {name}
        switched_s = self._apply(replace(self.wiring, switches=switches))
        self._log(f"switch {name} {'closed' if closed else 'opened'}")
        return switched_s

    def hold(self, name: str, closed: bool) -> None:
        """Work a switch that stays as it is whatever circuit is built, such as a monitor's power."""
        if self._power.state is not State.SAFE:
            self.driver.check(Wiring(switches=frozenset({name})), live=True)
        self._held = self._held | {name} if closed else self._held - {name}
        self._apply(self.wiring)

    def meter_to(self, where: str | None) -> None:
        """Put the DMM on "vp", "vn" or "u" for `bench.read_meter`, or take it off."""
        if where not in ("vp", "vn", "u", None) or self._meter is None:
            raise SettingError("the DMM goes on vp, vn or u, and the bench file must have a [meter]")
        self._manual.park(where)
        self._apply(replace(self.wiring, meter=where))

    def place(self, values: dict[str, float], connected: bool = True) -> None:
        """For commissioning: set banks without verifying them, and take all else off the bus."""
        self._known.clear()
        self._apply(Wiring(values, frozenset(values if connected else ())))

    def gauge(self, bank: str, value: float, routed: bool = True) -> Reading:
        """For commissioning: what the DMM reads on a bank, or with the bank's meter relay left open."""
        self._known.clear()
        self._apply(Wiring({bank: value}, meter=bank if routed else None))
        return self._manual.measure(unit_of(bank), NAMES[bank], value if routed else math.inf)

    def known(self, bank: str) -> Reading | None:
        """The best knowledge of a connected bank: its declared value, or the DMM's if that is tighter."""
        if bank not in self.wiring.connected:
            return None
        value, reading = self._known.get(bank, (None, None))
        return (
            reading
            if value == self.wiring.values[bank]
            else self.driver.realise(bank, self.wiring.values[bank])
        )

    def choose(self, monitor: str | None) -> None:
        self._apply(replace(self.wiring, monitor=monitor))

    def confirm(self) -> None:
        """Just before energising: the relays read back as they should, the DMM is in volts, hands are off."""
        self._apply(self.wiring)
        self._manual.park(self.wiring.meter)
        self._manual.stand_clear(self.wiring.meter)
        self.energised.append(self.wiring)

    def release(self) -> None:
        """Open the relays. Nobody is asked to tidy up, because a run that was stopped must end."""
        self._manual.forget()
        self._held = frozenset()
        if self._manual.rack_by_hand:
            self.wiring = Wiring()
        elif getattr(self._driver, "hands", None) and self._power.state is State.SAFE:
            cast(Any, self._driver).release()
            self.wiring = Wiring()
        else:
            self._apply(Wiring(), monitor=False)
        self._known.clear()

    @property
    def driver(self) -> roles.Rack:
        if self._driver is None:
            raise SettingError("the bench file has no [rack]")
        return self._driver

    def _build(self, wiring: Wiring) -> float:
        for bank in wiring.connected:
            self.driver.realise(bank, wiring.values[bank])  # refuse before any relay moves
        for bank in self._known.keys() - wiring.values.keys():
            del self._known[bank]
        unverified = [
            b for b in sorted(wiring.connected) if self._known.get(b, [None])[0] != wiring.values[b]
        ]
        for bank in unverified:
            self._verify(bank, wiring.values[bank])
        needless = self._manual.rack_by_hand and not (self._meter and unverified)
        switched_s = self._apply(wiring if needless else replace(wiring, meter=None))
        if self._meter and unverified:
            self._manual.prove_meter_off()
            self._manual.park(wiring.meter)
        self._apply(wiring)
        return switched_s

    def _verify(self, bank: str, value: float) -> None:
        """A relay's read-back is its coil's state. Only a measurement shows its contact."""
        declared = best = self.driver.realise(bank, value)
        self._known.pop(bank, None)
        if self._meter:
            self._put_on_meter(bank, value)
            best = min(declared, self._measure(bank, declared), key=lambda reading: reading.tolerance)
        else:
            self._log(f"{_setting(bank, declared)}, unverified: the bench has no meter")
        self._known[bank] = value, best

    def _put_on_meter(self, bank: str, value: float) -> None:
        left = self._manual.left_in_place(self.wiring)
        values = {**self.wiring.values, bank: value}
        self._apply(Wiring(values, left.connected - {bank}, bank, self.wiring.monitor, left.switches))

    def _measure(self, bank: str, declared: Reading) -> Reading:
        unit = unit_of(bank)
        for tries_left in reversed(range(self._manual.tries(bank))):
            found = self._manual.measure(unit, NAMES[bank], declared.value)
            shown = "an overload" if found.overloaded else show(found.value, unit, 6)
            text = f"{_setting(bank, declared)} and the DMM reads {shown}"
            if abs(found.value - declared.value) <= declared.tolerance + found.tolerance:
                self._log(text)
                return found
            if tries_left:
                wanted = f"{show(declared.value, unit)} ± {show(declared.tolerance / declared.value, '1')}"
                self._manual.again(f"The meter reads {shown}, but {NAMES[bank]} must be {wanted}", bank)
        parts = "and how it is set" if self._manual.rack_by_hand else "and relays"
        raise BenchError(f"{text}, so it was not energised. Check [rack.{bank}], its parts {parts}")

    def _apply(self, wiring: Wiring, monitor: bool = True) -> float:
        if self._driver is None and not (wiring.values or wiring.switches or wiring.meter):
            return math.nan
        live = self._power.state is not State.SAFE
        if live and (self._power.state is not State.LIVE or _fixed(wiring) != _fixed(self.wiring)):
            raise BenchError(
                f"the bench is {self._power.state}: the rack switches only when it is discharged"
            )
        if live:
            self.driver.check(Wiring(switches=wiring.switches ^ self.wiring.switches), live=True)
        switched_s = self.driver.apply(replace(wiring, switches=wiring.switches | self._held), live)
        if live:
            self.switched_s = switched_s
            self.energised.append(wiring)
        if monitor:
            self._manual.swap(wiring.monitor)
        self.wiring = wiring
        return switched_s


def _setting(bank: str, declared: Reading) -> str:
    return f"{NAMES[bank]} is set to {show(declared.value, unit_of(bank))}"


def _fixed(wiring: Wiring) -> Wiring:
    """The part of a wiring that never changes under voltage."""
    values = {bank: value for bank, value in wiring.values.items() if bank not in FAULTS}
    return replace(wiring, values=values, connected=wiring.connected - {*FAULTS}, switches=frozenset())
