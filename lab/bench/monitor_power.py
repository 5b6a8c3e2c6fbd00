"""The 12 or 24 V of the monitor in use, from one of the rack's relays or from a small supply."""

from typing import Any

from instruments.driver import Clock
from instruments.roles import MonitorPower
from lab.bench.acquisition import Acquisition
from lab.bench.file import BenchFile
from lab.bench.power import Power
from lab.bench.rack import Rack
from lab.bench.states import State
from lab.errors import BenchError

_OFF_S = 2.0  # for a monitor without a `power` table


class Feed:
    """A monitor without a `power` table gets its power with its poles, through its relay in the rack."""

    def __init__(
        self,
        file: BenchFile,
        drivers: dict[str, Any],
        rack: Rack,
        power: Power,
        data: Acquisition,
        clock: Clock,
    ) -> None:
        self._file, self._drivers, self._rack = file, drivers, rack
        self._power, self._data, self._clock = power, data, clock
        self._fed = ""
        self._off_since_s: dict[str, float] = {}

    def table(self, dut: str) -> MonitorPower | None:
        return getattr(self._file.settings(f"monitors.{dut}"), "power", None)

    def switch_on(self, dut: str) -> None:
        """It was off for `off_s` before, whatever an earlier run left behind."""
        if (table := self.table(dut)) is None:
            return
        if dut not in self._off_since_s:
            self._switch(dut, table, False)
        self._power.wait(max(self._off_since_s[dut] + table.off_s - self._clock.now(), 0))
        self._fed = dut
        self._switch(dut, table, True)

    def switch_off(self) -> None:
        """No relay moves on a bench that could not be proved safe."""
        dut, self._fed = self._fed, ""
        table = self.table(dut) if dut else None
        if table and not (table.switch and self._power.state is State.LATCHED):
            self._switch(dut, table, False)

    def prove_off(self, dut: str) -> None:
        """Wait while it is off. A monitor that still talks on CAN has had no power cycle."""
        table, settings = self.table(dut), self._file.settings(f"monitors.{dut}")
        off_s = table.off_s if table else _OFF_S
        self._power.wait(off_s / 2)
        inbox = self._data.can.listen() if self._data.can and hasattr(settings, "decode") else None
        self._power.wait(off_s / 2)
        if inbox and settings.decode(inbox.take()):
            raise BenchError(
                f"{dut} still sends {off_s / 2:g} s after its power was switched off. Check its wiring, and"
                f" give monitors.{dut}.power the relay or supply that feeds it, or a longer off_s"
            )

    def _switch(self, dut: str, table: MonitorPower, on: bool) -> None:
        if table.switch:
            self._rack.hold(table.switch, on)
        else:
            self._drivers[f"instruments.{table.instrument}"].power(on)
        if not on:
            self._off_since_s[dut] = self._clock.now()
        self._data.log(f"the power of {dut} is {'on' if on else 'off'}")
