"""Which signals of a DBC mean what, and their values in SI base units."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from cantools.database.can import Message, Signal
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from dbc import codec, encode
from dbc.frames import ERROR, EXTENDED, REMOTE, SENT, Frames
from dbc.load import load, locate
from instruments.driver import Settings
from instruments.roles import Table
from instruments.units import Model, parse

ANY_SOURCE = 0xFE  # the address that a J1939 database gives a message that any node may send


class Entry(Model):
    """`signal` is "Signal" or "Message.Signal". `scale` turns the DBC's value into SI base units.

    `invalid` lists the raw codes that mean not available. Left out, it is those that the DBC labels so,
    and all ones in an unsigned quantity. `equals` makes a flag of a raw code or label, or of a list of them.
    `page` is the multiplexer's code, where several pages have a signal of this name.
    """

    signal: str
    scale: float | None = None
    invalid: tuple[int, ...] | None = None
    equals: int | str | tuple[int | str, ...] | None = None
    page: int | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"signal": value} if isinstance(value, str) else value


@dataclass(frozen=True)
class Mapped:
    message: Message
    signal: Signal
    scale: float
    invalid: tuple[int, ...]
    equals: tuple[int, ...] | None
    highest: int | None = None  # the highest valid code, where all those above it are not available

    def values(self, frames: Frames) -> np.ndarray:
        if codec.last_byte(self.signal) >= frames.data.shape[1]:
            return np.full(len(frames), np.nan)
        raw = codec.raw(self.signal, frames.data)
        valid = codec.present(self.message, self.signal, frames)
        for code in self.invalid:
            valid &= raw != code
        if self.highest is not None:
            valid &= raw <= self.highest
        if self.equals is not None:
            return np.where(valid, codec.among(raw, list(self.equals)), np.nan)
        return np.where(valid, (raw * float(self.signal.scale) + self.signal.offset) * self.scale, np.nan)


def _located(name: Any, info: ValidationInfo) -> Path:
    return locate(str(name), (info.context or {}).get("folder", Path()))


DbcFile = Annotated[Path, BeforeValidator(_located)]


class MappedSettings(Settings):
    """`dbc` is one of ours by name, or a file beside the bench file.

    `source_address` is the J1939 address of the sender, where the DBC has another.
    """

    UNITS: ClassVar[Mapping[str, str]]
    REQUIRED: ClassVar[tuple[str, ...]] = ()
    dbc: DbcFile
    signals: dict[str, Entry]
    source_address: int | None = Field(None, ge=0, le=253)

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        messages = load(self.dbc).messages
        return {name: self._resolve(name, entry, messages) for name, entry in self.signals.items()}

    @cached_property
    def messages(self) -> dict[str, dict[str, Mapped]]:
        found: dict[str, dict[str, Mapped]] = {}
        for name, mapped in self.mapped.items():
            found.setdefault(mapped.message.name, {})[name] = mapped
        return found

    def frame_id(self, message: Message) -> int:
        if self.source_address is None or not message.is_extended_frame:
            return message.frame_id
        return message.frame_id & ~0xFF | self.source_address

    def carrying(self, message: Message, frames: Frames) -> np.ndarray:
        """Which frames are this message. In J1939 the priority and the destination do not matter."""
        frame_id = self.frame_id(message)
        if not (encode.is_j1939(message) or (message.is_extended_frame and self.source_address is not None)):
            return frames.carrying(frame_id, message.is_extended_frame)
        mask = 0x3FFFF00 if (frame_id >> 16 & 0xFF) >= 240 else 0x3FF0000
        if frame_id & 0xFF != ANY_SOURCE:
            mask |= 0xFF
        received = frames.flags & (EXTENDED | REMOTE | ERROR | SENT) == EXTENDED
        return received & (frames.id & mask == frame_id & mask)

    def decode(self, frames: Frames) -> dict[str, Table]:
        """A table for each mapped message among the frames."""
        tables = {}
        for message_name, signals in self.messages.items():
            message = next(iter(signals.values())).message
            rows = np.flatnonzero(self.carrying(message, frames))
            if len(rows):
                own = frames[rows]
                tables[message_name] = {"time_s": own.time_s} | {n: m.values(own) for n, m in signals.items()}
        return tables

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if missing := [name for name in self.REQUIRED if name not in self.mapped]:
            raise ValueError(f"signals lacks {', '.join(missing)}")
        return self

    def _resolve(self, name: str, entry: Entry, messages: list[Message]) -> Mapped:
        if name not in self.UNITS and not name.startswith("counter"):
            raise ValueError(f"signals.{name} is none of {', '.join(self.UNITS)}, counter")
        message, signal = self._find(name, entry, messages)
        unit, scale = self.UNITS.get(name, ""), entry.scale
        if scale is None:
            scale = _scale(name, signal.unit, unit) if unit else 1.0
        invalid = entry.invalid
        if invalid is None:
            all_ones = [2**signal.length - 1] if unit and not (signal.is_signed or signal.is_float) else []
            invalid = (*codec.not_available(signal), *all_ones)
        if unit and entry.equals is not None:
            raise ValueError(f"signals.{name} is in {unit}, and `equals` would make a flag of it")
        equals = None if entry.equals is None else _codes(name, signal, entry.equals)
        by_custom = entry.invalid is None and equals is None and encode.is_j1939(message)
        return Mapped(
            message, signal, scale, invalid, equals, _j1939_highest(name, signal) if by_custom else None
        )

    def _find(self, name: str, entry: Entry, messages: list[Message]) -> tuple[Message, Signal]:
        known = [(f"{m.name}.{s.name}", m, s) for m in messages for s in m.signals]
        named = [own for own in known if f".{own[0]}".lower().endswith(f".{entry.signal}".lower())]
        names = [*dict.fromkeys(full for full, *_ in named)]
        if len(names) != 1:
            near = names or difflib.get_close_matches(entry.signal, [full for full, *_ in known], cutoff=0.3)
            problem = "has more than one" if names else "has no"
            hint = f"; try {' or '.join(near[:3])}" if near else ""
            raise ValueError(f"signals.{name}: {self.dbc.name} {problem} signal {entry.signal!r}{hint}")
        found = [(m, s) for _, m, s in named if entry.page is None or entry.page in (s.multiplexer_ids or ())]
        if len(found) != 1:
            pages = ", ".join(str(code) for *_, s in named for code in s.multiplexer_ids or ()) or "none"
            raise ValueError(f"signals.{name}: give one of the pages of {names[0]} as `page`: {pages}")
        return found[0]


def _codes(name: str, signal: Signal, given: int | str | tuple[int | str, ...]) -> tuple[int, ...]:
    labels = {code: str(label).strip() for code, label in (signal.choices or {}).items()}
    codes = []
    for own in given if isinstance(given, tuple) else (given,):
        if isinstance(own, int) or own.strip().isdecimal():
            codes.append(int(own))
        elif named := [code for code, label in labels.items() if label.lower() == own.strip().lower()]:
            codes += named
        else:
            known = ", ".join(labels.values()) or "none"
            raise ValueError(f"signals.{name}: {signal.name} has no label {own!r}; it has {known}")
    lowest, highest = encode.code_range(signal)
    if not codes or not all(lowest <= code <= highest for code in codes):
        raise ValueError(f"signals.{name}: equals needs codes of {signal.name}, from {lowest} to {highest}")
    return tuple(codes)


def _j1939_highest(name: str, signal: Signal) -> int | None:
    """J1939 keeps the top codes for errors and for not available. A DBC may declare a wider range."""
    if signal.is_signed or signal.is_float or name == "state" or name.startswith("counter"):
        return None
    if signal.length == 2:
        return 1
    if signal.length % 8:
        return None
    declared = 0 if signal.maximum is None else round((signal.maximum - signal.offset) / signal.scale)
    return max((0xFB << signal.length - 8) - 1, declared)


def _scale(name: str, written: str | None, unit: str) -> float:
    try:
        if written:
            return parse(f"1 {written}", unit)
    except ValueError:
        pass
    raise ValueError(f"signals.{name}: the DBC's unit {written or ''!r} is not in {unit}; give a scale")
