"""The interlock loop in a cyclic CAN frame, described by a DBC and a signal map."""

import math
from typing import ClassVar

from instruments.driver import Driver
from instruments.links.can_link import Inbox, required
from instruments.links.signal_map import MappedSettings


class CanInterlockSettings(MappedSettings):
    UNITS: ClassVar = {"interlock": ""}
    REQUIRED = ("interlock",)


class CanInterlock(Driver):
    Settings = CanInterlockSettings
    _inbox: Inbox | None = None

    def open(self) -> str:
        self._inbox = required(self.context.can, self.context.name).listen()
        return f"interlock on CAN ({self.settings.dbc.name})"

    def loop(self) -> list[tuple[float, bool]]:
        tables = self.settings.decode(self._inbox.take()) if self._inbox else {}
        return [
            (float(time_s), bool(value == 1))
            for table in tables.values()
            if "interlock" in table
            for time_s, value in zip(table["time_s"], table["interlock"], strict=True)
            if not math.isnan(value)
        ]
