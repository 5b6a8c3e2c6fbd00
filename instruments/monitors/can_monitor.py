"""Any monitor that broadcasts its results, described by a DBC and a signal map."""

from typing import ClassVar

import numpy as np

from dbc.frames import Frames
from instruments.driver import Driver
from instruments.links.can_link import required
from instruments.links.signal_map import MappedSettings
from instruments.roles import SIGNALS, MonitorSettings, Table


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
        tables = self._decode(self._inbox.take())
        for message, table in tables.items():
            counter = next((table[name] for name in table if name.startswith("counter")), None)
            table["new"] = (
                np.ones(len(table["time_s"]), bool) if counter is None else self._moved(message, counter)
            )
            if "outdated" in table:
                for name in {"r", "r_uncorrected", "rp", "rn"} & table.keys():
                    table[name][table["outdated"] == 1] = np.nan
        return tables

    def restore(self) -> None:
        """Nothing is ever written."""

    def stop(self) -> None:
        del self._inbox

    def _decode(self, frames: Frames) -> dict[str, Table]:
        return self.settings.decode(frames)

    def _moved(self, message: str, counter: np.ndarray) -> np.ndarray:
        """The first frame's measurement may be of any age. A counter that is not available says nothing."""
        moved, known = np.zeros(len(counter), bool), ~np.isnan(counter)
        if len(counts := counter[known]):
            moved[known] = np.diff(counts, prepend=self._counters.get(message, counts[0])) != 0
            self._counters[message] = counts[-1]
        return moved
