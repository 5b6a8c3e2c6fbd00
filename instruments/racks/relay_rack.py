"""The decade rack as high-voltage relays, whatever drives their coils."""

from collections import Counter
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.chores import Chores
from instruments.driver import Driver, Reading, Settings
from instruments.errors import InstrumentError, SettingError
from instruments.racks.decade import Bank, Capacitors, Resistors
from instruments.roles import CAPACITORS, FAULTS, RESISTORS, Stress, Wiring
from instruments.units import Ratio, Second, Volt

_RETRY_S = 0.02


class RackSettings(Settings):
    """`max_v` rates the relays and the wiring. `within` is how far a realised value may be off.

    With `monitors = "manual"`, the monitors have no relays, and a person swaps them.
    """

    max_v: Volt
    within: Ratio = 0.02
    settle_s: Second = 0.02
    acts_within_s: Second = Field(1.0, ge=0, le=10)
    rp: Resistors | None = None
    rn: Resistors | None = None
    cp: Capacitors | None = None
    cn: Capacitors | None = None
    fault_p: Resistors | None = None
    fault_n: Resistors | None = None
    meter: dict[Literal["vp", "vn", "u"], int] = {}
    monitors: dict[str, int] | Literal["manual"] = {}
    switches: dict[str, int] = {}
    live_switches: dict[str, int] = {}

    @property
    def needs_operator(self) -> bool:
        return self.monitors == "manual"

    @property
    def monitor_relays(self) -> dict[str, int]:
        return self.monitors if isinstance(self.monitors, dict) else {}

    @property
    def banks(self) -> dict[str, Bank]:
        return {name: bank for name in RESISTORS + CAPACITORS + FAULTS if (bank := getattr(self, name))}

    @property
    def meter_routes(self) -> dict[str, int]:
        banks = {name: bank.meter for name, bank in self.banks.items() if bank.meter is not None}
        return banks | {str(name): channel for name, channel in self.meter.items()}

    @property
    def channels(self) -> list[int]:
        found = [channel for bank in self.banks.values() for channel in (*bank.channels, bank.connect)]
        tables = (self.meter_routes, self.monitor_relays, self.switches, self.live_switches)
        return sorted(found + [channel for table in tables for channel in table.values()])

    @property
    def live_channels(self) -> set[int]:
        banks = [bank for bank in self.banks.values() if bank.live]
        return {c for bank in banks for c in (*bank.channels, bank.connect)} | {*self.live_switches.values()}

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if twice := [channel for channel, count in Counter(self.channels).items() if count > 1]:
            raise ValueError(f"channel {twice[0]} is given two jobs")
        if wrong := [name for name, bank in self.banks.items() if bank.live and name not in FAULTS]:
            raise ValueError(f"{wrong[0]} cannot be live: only fault_p and fault_n switch under voltage")
        return self


class RelayRack(Driver):
    """A relay controller supplies `closed` and `switch`."""

    @cached_property
    def chores(self) -> Chores | None:
        manual = self.settings.needs_operator
        return Chores(self.context.ask, "Disconnect any monitor that is on the bus") if manual else None

    def closed(self) -> set[int]:
        """The channels that read back as closed. That is the coil's state: only the DMM sees a contact."""
        raise NotImplementedError

    def switch(self, channels: set[int], close: bool) -> None:
        raise NotImplementedError

    def realise(self, bank: str, value: float) -> Reading:
        total, _ = self._choose(bank, value)
        return Reading(total, total * self._bank(bank).tolerance)

    def parts(self, bank: str) -> tuple[float, ...]:
        return self._bank(bank).values

    def stresses(self, bank: str, value: float, volts: float) -> list[Stress]:
        return self._bank(bank).stresses(bank, self._choose(bank, value)[1], volts)

    def check(self, wiring: Wiring, live: bool = False) -> None:
        if (self._channels(wiring) - self.settings.live_channels) and live:
            names = ", ".join(sorted(wiring.connected | wiring.switches))
            raise SettingError(f"the bench file does not rate {names} for switching under voltage")

    def apply(self, wiring: Wiring, live: bool) -> float:
        wanted, before = self._channels(wiring), self.closed()
        if live and (unrated := (wanted ^ before) - self.settings.live_channels):
            raise InstrumentError(f"rack: relay {min(unrated)} is not rated to switch under voltage")
        switched_s = self.context.clock.now()
        # The order within one list is not guaranteed, so break, read back, and only then make.
        for close, goal in ((False, before & wanted), (True, wanted)):
            if goal != before:
                switched_s = self._bring(goal, goal ^ before, close)
                before = goal
        return switched_s

    def _bring(self, goal: set[int], channels: set[int], close: bool) -> float:
        """Switch, and wait for the read-back. Returns the last time when the relays had not yet moved."""
        clock, settings = self.context.clock, self.settings
        commanded_s = unmoved_s = clock.now()
        self.switch(channels, close)
        clock.sleep(settings.settle_s)
        deadline_s = clock.now() + settings.acts_within_s
        while True:
            asked_s = clock.now()
            wrong = self.closed() ^ goal
            if not wrong:
                break
            if asked_s >= deadline_s:
                late = f"within {settings.acts_within_s:g} s (acts_within_s)"
                raise InstrumentError(f"rack: relay {min(wrong)} did not follow its command {late}")
            if wrong == channels:
                unmoved_s = asked_s
            clock.sleep(_RETRY_S)
        if unmoved_s > commanded_s:
            clock.sleep(settings.settle_s)  # the coils have only just moved
        return unmoved_s

    def _channels(self, wiring: Wiring) -> set[int]:
        settings = self.settings
        found = {self._bank(name).connect for name in wiring.connected}
        for name, value in wiring.values.items():
            found |= self._bank(name).closed(self._choose(name, value)[1])
        for job, table, names in (
            ("the meter on", settings.meter_routes, {wiring.meter}),
            ("the monitor", settings.monitor_relays, {None if self.chores else wiring.monitor}),
            ("the switch", settings.switches | settings.live_switches, {*wiring.switches}),
        ):
            for wanted in names - {None}:
                if wanted not in table:
                    raise SettingError(f"the bench file gives the rack no relay for {job} {wanted}")
                found.add(table[wanted])
        return found

    def _choose(self, bank: str, value: float) -> tuple[float, list[int]]:
        return self._bank(bank).choose(bank, value, self.settings.within)

    def _bank(self, name: str) -> Bank:
        if name not in self.settings.banks:
            raise SettingError(f"the bench file has no [rack.{name}]")
        return self.settings.banks[name]
