"""Reading the DAQ, the monitor and the CAN bus, and keeping what was read."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from instruments.driver import Clock
from instruments.links.can_link import CanLink
from instruments.roles import Table
from lab.recording.journal import Journal

VOLTS = ("vp", "vn", "u")
_NOTHING = {name: np.empty(0) for name in ("time_s", *VOLTS, "interlock")}


class Acquisition:
    """Reading and saving are two steps, so that the bench can switch off between them."""

    def __init__(self, clock: Clock, journal: Journal | None) -> None:
        self.journal = journal
        self.daq: Any = None
        self.monitor: Any = None
        self.can: CanLink | None = None
        self.readings: dict[str, float] = {}
        self.heard_s = -math.inf
        self.latest: Table = _NOTHING  # the last block that had a valid sample
        self._clock = clock
        self._unsaved: list[tuple[str, dict[str, Any], dict[str, Table]]] = []

    def listen(self, can: CanLink) -> None:
        self.can, self._frames = can, can.listen()

    def read(self, busy: Collection[str] = ()) -> Table:
        """Return the new samples that are valid on every channel. `busy` instruments are left alone."""
        if "daq" in busy:
            return _NOTHING
        tables: dict[str, Table] = {}
        try:
            samples = self.daq.read() if self.daq else _NOTHING
            if len(samples["time_s"]):
                tables["waveform"] = samples
            if hasattr(self.monitor, "feed") and hasattr(self.daq, "read_aux"):
                self.monitor.feed(self.daq.read_aux())
            if not any(name.startswith("monitors.") for name in busy):
                tables |= self._read_monitor()
        finally:
            if self.can and len(frames := self._frames.take()):
                tables["can"] = frames.columns()
            self._unsaved.append(("data", {}, tables))
            self._note_can()
        valid = ~np.isnan(samples["vp"] + samples["vn"] + samples["u"] + samples["interlock"])
        if not valid.all():
            samples = {name: column[valid] for name, column in samples.items()}
        if len(samples["time_s"]):
            self.heard_s = float(samples["time_s"][-1])
            self.latest = samples
        return samples

    def _read_monitor(self) -> dict[str, Table]:
        tables = self.monitor.read() if self.monitor else {}
        for table in tables.values():
            self.readings |= {name: float(table[name][-1]) for name in table.keys() - {"time_s", "new"}}
        return {f"readings/{message}": table for message, table in tables.items()}

    def _note_can(self) -> None:
        while self.can and self.can.events:
            self.log(self.can.events.popleft())
        while self.can and self.can.warnings:
            self.keep("warning", {"text": self.can.warnings.popleft()})

    def log(self, text: str) -> None:
        self.keep("event", {"time_s": self._clock.now(), "text": text})

    def keep(self, kind: str, fields: dict[str, Any], tables: dict[str, Table] | None = None) -> None:
        self._unsaved.append((kind, fields, tables or {}))

    def save(self) -> None:
        unsaved, self._unsaved = self._unsaved, []
        for kind, fields, tables in unsaved:
            if self.journal and (fields or tables):
                self.journal.append(kind, fields, tables)
