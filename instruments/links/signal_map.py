"""Which signals of a DBC mean what, and their values in SI base units."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from cantools.database.can import Message, Signal
from pydantic import BeforeValidator, ValidationInfo, model_validator

from dbc import codec
from dbc.frames import Frames
from dbc.load import load, locate
from instruments.driver import Settings
from instruments.roles import Table
from instruments.units import Model, parse


class Entry(Model):
    """`signal` is "Signal" or "Message.Signal". `scale` turns the DBC's value into SI base units.

    `invalid` lists the raw codes that mean not available. Left out, it is those that the DBC labels so,
    and all ones in an unsigned quantity. `equals` makes a flag of one raw code.
    """

    signal: str
    scale: float | None = None
    invalid: tuple[int, ...] | None = None
    equals: int | None = None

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
    equals: int | None

    def values(self, frames: Frames) -> np.ndarray:
        if codec.last_byte(self.signal) >= frames.data.shape[1]:
            return np.full(len(frames), np.nan)
        raw = codec.raw(self.signal, frames.data)
        valid = codec.present(self.message, self.signal, frames)
        for code in self.invalid:
            valid &= raw != code
        if self.equals is not None:
            return np.where(valid, raw == self.equals, np.nan)
        return np.where(valid, (raw * float(self.signal.scale) + self.signal.offset) * self.scale, np.nan)


def _located(name: Any, info: ValidationInfo) -> Path:
    return locate(str(name), (info.context or {}).get("folder", Path()))


DbcFile = Annotated[Path, BeforeValidator(_located)]


class MappedSettings(Settings):
    """`dbc` is one of ours by name, or a file beside the bench file."""

    UNITS: ClassVar[Mapping[str, str]]
    REQUIRED: ClassVar[tuple[str, ...]] = ()
    dbc: DbcFile
    signals: dict[str, Entry]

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

    def decode(self, frames: Frames) -> dict[str, Table]:
        """A table for each mapped message among the frames."""
        tables = {}
        for message_name, signals in self.messages.items():
            message = next(iter(signals.values())).message
            rows = np.flatnonzero(frames.carrying(message.frame_id, message.is_extended_frame))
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
        known = {f"{m.name}.{s.name}": (m, s) for m in messages for s in m.signals}
        found = [full for full in known if f".{full}".lower().endswith(f".{entry.signal}".lower())]
        if len(found) != 1:
            near = found or difflib.get_close_matches(entry.signal, known, cutoff=0.3)
            problem = "has more than one" if found else "has no"
            hint = f"; try {' or '.join(near[:3])}" if near else ""
            raise ValueError(f"signals.{name}: {self.dbc.name} {problem} signal {entry.signal!r}{hint}")
        message, signal = known[found[0]]
        unit, scale = self.UNITS.get(name, ""), entry.scale
        if scale is None:
            scale = _scale(name, signal.unit, unit) if unit else 1.0
        invalid = entry.invalid
        if invalid is None:
            all_ones = [2**signal.length - 1] if unit and not (signal.is_signed or signal.is_float) else []
            invalid = (*codec.not_available(signal), *all_ones)
        return Mapped(message, signal, scale, invalid, entry.equals)


def _scale(name: str, written: str | None, unit: str) -> float:
    try:
        if written:
            return parse(f"1 {written}", unit)
    except ValueError:
        pass
    raise ValueError(f"signals.{name}: the DBC's unit {written or ''!r} is not in {unit}; give a scale")
