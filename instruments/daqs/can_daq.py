"""A DAQ that streams its samples over CAN, described by a DBC and a signal map."""

from typing import Any, ClassVar

import numpy as np

from instruments.daqs.sample_grid import SampleGrid
from instruments.driver import Context, Driver
from instruments.links.can_link import required
from instruments.links.signal_map import MappedSettings
from instruments.roles import DaqSettings, Table

_VOLTS = ("vp", "vn", "u")
_CHANNELS = (*_VOLTS, "interlock")
_INTERLOCK_HOLD_S = 0.5


class CanDaqSettings(MappedSettings, DaqSettings):
    UNITS: ClassVar = dict.fromkeys(_VOLTS, "V") | {"interlock": ""}
    REQUIRED = _CHANNELS


class CanDaq(Driver):
    """The message that carries `vp` sets the pace. With a counter in it, samples lie on an even grid."""

    Settings = CanDaqSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._held = {name: (np.array([-np.inf]), np.array([np.nan])) for name in _CHANNELS}

    def open(self) -> str:
        link = required(self.context.can, self.context.name)
        counter = self.settings.mapped.get("counter")
        turn = 2**counter.signal.length if counter else None
        self._grid = SampleGrid(self.settings.rate_hz, turn, link.report)
        self._inbox = link.listen()
        return f"CAN DAQ ({self.settings.dbc.name})"

    def read(self) -> Table:
        tables = self.settings.decode(self._inbox.take())
        pace = tables.pop(self.settings.mapped["vp"].message.name, None)
        pace = pace or {name: np.empty(0) for name in ("time_s", *_CHANNELS)}
        for name in _CHANNELS:
            if self.settings.mapped[name].message is not self.settings.mapped["vp"].message:
                pace[name] = self._hold(name, tables, pace["time_s"])
        time_s, rows, places = self._grid.place(pace["time_s"], pace.get("counter"))
        samples = {"time_s": time_s}
        for name in _CHANNELS:
            samples[name] = np.full(len(time_s), np.nan, np.float32)
            samples[name][places] = pace[name][rows] * (self.settings.divider if name in _VOLTS else 1)
        return samples

    def _hold(self, name: str, tables: dict[str, Table], at_s: np.ndarray) -> np.ndarray:
        """A channel from another message, for as long as its last value is fresh."""
        time_s, values = self._held[name]
        if table := tables.get(self.settings.mapped[name].message.name):
            time_s, values = np.append(time_s, table["time_s"]), np.append(values, table[name])
        self._held[name] = time_s[-1:], values[-1:]
        period_s = 1 / self.settings.rate_hz
        latest = np.maximum(np.searchsorted(time_s, at_s + period_s / 2) - 1, 0)
        fresh = at_s - time_s[latest] < (1.5 * period_s if name in _VOLTS else _INTERLOCK_HOLD_S)
        return np.where(fresh, values[latest], np.nan)
