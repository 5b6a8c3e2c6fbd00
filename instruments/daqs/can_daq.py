"""A DAQ that streams its samples over CAN, described by a DBC and a signal map."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from dbc.load import load
from instruments.daqs.aux_inputs import AuxSettings
from instruments.daqs.sample_grid import SampleGrid
from instruments.driver import Context, Driver
from instruments.links.can_link import required
from instruments.links.signal_map import Entry, Mapped, MappedSettings
from instruments.roles import Table

_VOLTS = ("vp", "vn", "u")
_CHANNELS = (*_VOLTS, "interlock")
_INTERLOCK_HOLD_S = 0.5


class CanDaqSettings(MappedSettings, AuxSettings):
    """A further input has the value that the DBC gives it, times any `scale`."""

    UNITS: ClassVar = dict.fromkeys(_VOLTS, "V") | {"interlock": ""}
    REQUIRED = _VOLTS
    aux: dict[str, Entry] = {}

    @property
    def has_interlock(self) -> bool:
        return "interlock" in self.signals

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        found = {}
        for name, entry in self.aux.items():
            try:
                found[f"aux.{name}"] = self._resolve("interlock", entry, load(self.dbc).messages)
            except ValueError as error:
                raise ValueError(str(error).replace("signals.interlock", f"aux.{name}", 1)) from None
        if len({own.message.name for own in found.values()}) > 1:
            raise ValueError("aux: all further inputs must be in one message")
        return super().mapped | found


class CanDaq(Driver):
    """The message that carries `vp` sets the pace. With a counter in it, samples lie on an even grid."""

    Settings = CanDaqSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._channels = _CHANNELS if settings.has_interlock else _VOLTS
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
        self._aux = {name: np.empty(0) for name in ("time_s", *self.settings.aux)}
        for name in self.settings.aux:
            if table := tables.get(self.settings.mapped[f"aux.{name}"].message.name):
                self._aux |= {"time_s": table["time_s"], name: table[f"aux.{name}"]}
        pace = tables.pop(self.settings.mapped["vp"].message.name, None)
        pace = pace or {name: np.empty(0) for name in ("time_s", *_CHANNELS)}
        for name in self._channels:
            if self.settings.mapped[name].message is not self.settings.mapped["vp"].message:
                pace[name] = self._hold(name, tables, pace["time_s"])
        time_s, rows, places = self._grid.place(pace["time_s"], pace.get("counter"))
        samples = {"time_s": time_s}
        for name in self._channels:
            samples[name] = np.full(len(time_s), np.nan, np.float32)
            samples[name][places] = pace[name][rows] * (self.settings.divider if name in _VOLTS else 1)
        return samples

    def read_aux(self) -> Table:
        return self._aux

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
