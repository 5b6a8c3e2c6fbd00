"""A DAQ that streams its samples over CAN, described by a DBC and a signal map."""

from typing import Any, ClassVar

import numpy as np

from instruments.driver import Context, Driver
from instruments.links.can_link import DRIFT, required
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
        self._last: tuple[float, float, float] | None = None  # time stamp, counter, time on the grid
        self._held = {name: (np.array([-np.inf]), np.array([np.nan])) for name in _CHANNELS}

    def open(self) -> str:
        self._inbox = required(self.context.can, self.context.name).listen()
        return f"CAN DAQ ({self.settings.dbc.name})"

    def read(self) -> Table:
        tables = self.settings.decode(self._inbox.take())
        pace = tables.pop(self.settings.mapped["vp"].message.name, None)
        pace = pace or {name: np.empty(0) for name in ("time_s", *_CHANNELS)}
        for name in _CHANNELS:
            if self.settings.mapped[name].message is not self.settings.mapped["vp"].message:
                pace[name] = self._hold(name, tables, pace["time_s"])
        time_s, rows, places = self._place(pace["time_s"], pace.get("counter"))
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

    def _place(self, stamps_s: np.ndarray, counter: np.ndarray | None) -> tuple[np.ndarray, ...]:
        """The times of all samples, lost ones too; the frames that are samples; and their places."""
        rows = np.arange(len(stamps_s)) if counter is None else np.flatnonzero(~np.isnan(counter))
        if not len(rows):
            return np.empty(0), rows, rows
        stamps_s, period_s = stamps_s[rows], 1 / self.settings.rate_hz
        counts = np.zeros(len(rows)) if counter is None else counter[rows]
        last_s, last_count, grid_s = self._last or (stamps_s[0] - period_s, counts[0] - 1, None)
        periods = np.diff(stamps_s, prepend=last_s) / period_s
        if counter is None:
            steps = np.maximum(np.round(periods), 1)
        else:
            turn = 2 ** self.settings.mapped["counter"].signal.length
            steps = np.diff(counts, prepend=last_count) % turn
            steps += turn * np.maximum(np.round((periods - steps) / turn), 0)
        places = np.cumsum(steps).astype(int)
        fresh = steps > 0  # a repeated frame is not a sample
        if counter is None:
            time_s = np.interp(np.arange(places[-1]) + 1, [0, *places], [last_s, *stamps_s])
        else:
            start_s = float(np.min(stamps_s - places * period_s))
            if grid_s is not None and abs(start_s - grid_s) < 2:  # further off, the DAQ has restarted
                period_s += np.clip(
                    (start_s - grid_s) / max(places[-1], 1), -DRIFT * period_s, DRIFT * period_s
                )
                start_s = grid_s
            time_s = start_s + (np.arange(places[-1]) + 1) * period_s
        self._last = stamps_s[-1], counts[-1], time_s[-1] if len(time_s) else last_s
        return time_s, rows[fresh], places[fresh] - 1
