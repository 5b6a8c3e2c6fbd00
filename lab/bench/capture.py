"""A stretch of the recording. It stays on disk until it is looked at, so its length costs no memory."""

import math
from dataclasses import dataclass

import numpy as np

from instruments.roles import Table
from lab.recording.journal import Journal, entries
from lab.theory.methods import Method


@dataclass(frozen=True)
class Signal:
    """One of the monitor's signals, frame by frame. NaN is not available; `new` marks new measurements."""

    time_s: np.ndarray
    value: np.ndarray
    new: np.ndarray

    def measurements(self, since_s: float = -math.inf) -> "Signal":
        """Without the frames that only repeat a measurement."""
        kept = self.new & (self.time_s >= since_s)
        return Signal(self.time_s[kept], self.value[kept], self.new[kept])


@dataclass(frozen=True)
class Conditions:
    """What the bench knew when a capture began. `method` is None without a monitor."""

    method: Method | None
    tolerances: dict[str, float]
    accuracy_v: float


class Capture:
    """While it is still being recorded, it holds all that has arrived so far."""

    def __init__(self, journal: Journal, start_s: float, conditions: Conditions) -> None:
        self.start_s, self.end_s, self.conditions = start_s, math.inf, conditions
        self._journal, self._first = journal, journal.size
        self._last: int | None = None
        self._read: dict[str, tuple[int, dict[str, Table]]] = {}

    def finish(self, end_s: float) -> None:
        self.end_s, self._last = end_s, self._journal.size

    @property
    def time_s(self) -> np.ndarray:
        return self._channel("time_s")

    @property
    def vp(self) -> np.ndarray:
        return self._channel("vp")

    @property
    def vn(self) -> np.ndarray:
        return self._channel("vn")

    @property
    def u(self) -> np.ndarray:
        return self._channel("u")

    @property
    def uncorrected(self) -> str:
        """The name of the signal of both poles in parallel, before the monitor takes off a safety margin."""
        return "r_uncorrected" if len(self.signal("r_uncorrected").value) else "r"

    def signal(self, name: str) -> Signal:
        """A signal of `instruments.roles.SIGNALS`. It is empty if the monitor did not send it."""
        for table in self._tables("readings/").values():
            if name in table:
                return Signal(table["time_s"], table[name], table["new"])
        return Signal(np.empty(0), np.empty(0), np.empty(0, bool))

    def _channel(self, name: str) -> np.ndarray:
        return np.asarray(self._tables("waveform").get("waveform", {}).get(name, ()), float)

    def _tables(self, prefix: str) -> dict[str, Table]:
        start, tables = self._read.get(prefix, (self._first, {}))
        end = self._journal.size if self._last is None else self._last
        blocks = {name: [table] for name, table in tables.items()}
        for entry in entries(self._journal.path, start, end):
            for name, table in entry.tables.items():
                if name.startswith(prefix):
                    kept = table["time_s"] >= self.start_s
                    blocks.setdefault(name, []).append({key: column[kept] for key, column in table.items()})
        for name, own in blocks.items():
            if name not in tables or len(own) > 1:
                tables[name] = {key: np.concatenate([block[key] for block in own]) for key in own[0]}
        self._read[prefix] = end, tables
        return tables
