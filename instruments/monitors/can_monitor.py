"""Any monitor that broadcasts its results, described by a DBC and a signal map."""

import re
from collections import Counter
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from pydantic import field_validator, model_validator

from dbc import codec, encode
from dbc.frames import Frames
from dbc.load import load
from instruments.driver import Driver
from instruments.errors import InstrumentError
from instruments.links.can_link import required
from instruments.links.cyclic import Content, Send, check_length
from instruments.links.sender import CyclicFrame, Sender
from instruments.links.signal_map import ANY_SOURCE, Mapped, MappedSettings
from instruments.roles import SIGNALS, MonitorSettings, Table

_RESISTANCES = ("r", "r_uncorrected", "rp", "rn")
_SOUND = re.compile(r"(?i)ok|normal|good|no.?(fault|error|alarm|warning)")
_GRADE = re.compile(r"(?i)alarm|warn|critical")


class CanMonitorSettings(MappedSettings, MonitorSettings):
    """`send` lists the frames that the monitor needs in order to work."""

    UNITS: ClassVar = SIGNALS
    send: tuple[Send, ...] = ()

    @field_validator("send", mode="before")
    @classmethod
    def _one_or_more(cls, given: object) -> object:
        return [given] if isinstance(given, dict) else given

    @cached_property
    def sent(self) -> list[Content]:
        return self.contents(self.send, "send")

    def contents(self, tables: tuple[Send, ...], where: str) -> list[Content]:
        found = []
        for number, table in enumerate(tables):
            try:
                found.append(Content.of(table, load(self.dbc).messages))
            except ValueError as error:
                raise ValueError(f"{where}.{number}: {error}") from None
        for name, count in Counter(content.message.name for content in found).items():
            if count > 1:
                raise ValueError(f"{where} has {name} twice: give all its signals in one table")
            if name in self.messages:
                raise ValueError(f"{where} has {name}, which is the monitor's own message")
        return found

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if not self.REQUIRED and not {"r", "alarm", "warning"} & self.mapped.keys():
            raise ValueError("signals lacks r: a monitor must send its reading `r`, or else an `alarm`")
        for mapped in self.mapped.values():
            check_length(mapped.message, [mapped.signal])
        for name in ("alarm", "warning"):
            if name in self.mapped and self.mapped[name].equals is None:
                _check_plain_flag(name, self.mapped[name])
        _ = self.sent
        return self


def _check_plain_flag(name: str, mapped: Mapped) -> None:
    """Without `equals`, a flag is up at 1. In a signal of several states, that may be a mere warning."""
    signal = mapped.signal
    labels = {code: str(label).strip() for code, label in sorted((signal.choices or {}).items())}
    graded = any(1 < code < 2**signal.length and _GRADE.match(label) for code, label in labels.items())
    if graded or _SOUND.fullmatch(labels.get(1, "")):
        states = ", ".join(f"{code} {label}" for code, label in labels.items())
        raise ValueError(
            f"signals.{name}: {signal.name} has the states {states}. Say which of them raise the flag:"
            f' {name} = {{ signal = "{signal.name}", equals = [...] }}'
        )


class CanMonitor(Driver):
    """A frame is a new measurement when its message's counter has moved; without a counter, always."""

    Settings: ClassVar[type[CanMonitorSettings]] = CanMonitorSettings

    def start(self) -> str:
        self.can = required(self.context.can, self.context.name)
        self._inbox = self.can.listen()
        self._counters: dict[str, float] = {}
        self._unshown: dict[str, bool] = {}
        self._sources: set[int] = set()
        self._sender = Sender(self.settings.sent, self.context)
        return f"CAN monitor ({self.settings.dbc.name})"

    def frame(self, message: str) -> CyclicFrame:
        return self._sender.frame(message)

    def read(self) -> dict[str, Table]:
        """A multiplexed message gives a table for each page: no page says anything of the others."""
        self._sender.check()
        frames = self._inbox.take()
        tables: dict[str, Table] = {}
        for name, table in self._decode(frames).items():
            signals: dict[str, Mapped] = self.settings.messages[name]
            if "outdated" in table:
                for own in table.keys() & _RESISTANCES:
                    table[own][table["outdated"] == 1] = np.nan
            moved = {own: self._moved(own, table[own]) for own in table if own.startswith("counter")}
            message = next(iter(signals.values())).message
            if encode.is_j1939(message) and self.settings.frame_id(message) & 0xFF == ANY_SOURCE:
                self._check_sources(frames.id[self.settings.carrying(message, frames)])
            if any(mapped.signal.multiplexer_signal for mapped in signals.values()):
                tables |= self._pages(signals, table, moved, frames[self.settings.carrying(message, frames)])
            else:
                tables[name] = table | {
                    "new": next(iter(moved.values()), np.ones(len(table["time_s"]), bool))
                }
        return tables

    def restore(self) -> None:
        for frame in self._sender.frames.values():
            frame.restore()

    def stop(self) -> None:
        self._sender.stop()
        del self._inbox

    def _decode(self, frames: Frames) -> dict[str, Table]:
        return self.settings.decode(frames)

    def _pages(
        self, signals: dict[str, Mapped], table: Table, moved: dict[str, np.ndarray], frames: Frames
    ) -> dict[str, Table]:
        """A page without a counter of its own is new when it first comes after its message's has moved."""
        pages: dict[str, list[str]] = {}
        for name, mapped in signals.items():
            selectors = encode.selectors(mapped.message, mapped.signal)
            page = "".join(f".{own}_{'_'.join(map(str, codes))}" for own, codes in selectors.items())
            pages.setdefault(mapped.message.name + page, []).append(name)
        tables = {}
        for page, names in pages.items():
            rows = np.flatnonzero(codec.selected(signals[names[0]].message, signals[names[0]].signal, frames))
            counter = next((name for name in (*names, *moved) if name in moved), None)
            new = self._first_after(page, moved[counter], rows) if counter else np.ones(len(rows), bool)
            if len(rows):
                tables[page] = {name: table[name][rows] for name in ("time_s", *names)} | {"new": new}
        return tables

    def _first_after(self, page: str, moved: np.ndarray, rows: np.ndarray) -> np.ndarray:
        moves = np.cumsum(moved) + self._unshown.get(page, False)
        shown = np.append(0, moves[rows])
        self._unshown[page] = bool(moves[-1] > shown[-1])
        return np.diff(shown) > 0

    def _moved(self, name: str, counter: np.ndarray) -> np.ndarray:
        """The first frame's measurement may be of any age. A counter that is not available says nothing."""
        moved, known = np.zeros(len(counter), bool), ~np.isnan(counter)
        if len(counts := counter[known]):
            moved[known] = np.diff(counts, prepend=self._counters.get(name, counts[0])) != 0
            self._counters[name] = counts[-1]
        return moved

    def _check_sources(self, frame_ids: np.ndarray) -> None:
        """A DBC may leave the sender open, and then another node's readings would pass for the monitor's."""
        known = len(self._sources)
        self._sources |= set((frame_ids & 0xFF).tolist())
        if known <= 1 < len(self._sources):
            found = " and ".join(f"0x{source:02X}" for source in sorted(self._sources))
            raise InstrumentError(f"{self.context.name}: its messages come from {found}: give source_address")
