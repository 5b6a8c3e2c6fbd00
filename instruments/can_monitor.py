"""Any monitor that broadcasts its results, described by a DBC and a signal map."""

from typing import ClassVar

import numpy as np

from instruments.can_link import required
from instruments.driver import Driver
from instruments.roles import SIGNALS, MonitorSettings, Table
from instruments.signal_map import MappedSettings


class CanMonitorSettings(MappedSettings, MonitorSettings):
    UNITS: ClassVar = SIGNALS
    REQUIRED = ("r",)


class CanMonitor(Driver):
    """It only listens. A frame is a new measurement when its counter has moved; without a counter, always."""

    Settings: ClassVar[type[CanMonitorSettings]] = CanMonitorSettings

    def start(self) -> str:
        self.can = required(self.context.can, self.context.name)
        self._inbox = self.can.listen()
        self._counters: dict[str, float] = {}
        return f"CAN monitor ({self.settings.dbc.name})"

    def read(self) -> dict[str, Table]:
        tables = self.settings.decode(self._inbox.take())
        for message, table in tables.items():
            counter = next((table[name] for name in table if name.startswith("counter")), None)
            if counter is None:
                table["new"] = np.ones(len(table["time_s"]), bool)
            else:
                # The first frame's measurement may be of any age.
                table["new"] = np.abs(np.diff(counter, prepend=self._counters.get(message, counter[0]))) > 0
                self._counters[message] = counter[-1]
            if "outdated" in table:
                for name in {"r", "rp", "rn"} & table.keys():
                    table[name][table["outdated"] == 1] = np.nan
        return tables

    def restore(self) -> None:
        """Nothing is ever written."""

    def stop(self) -> None:
        del self._inbox
