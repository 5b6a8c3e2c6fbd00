"""Decode all frames of a log at once, and account for each that was not decoded."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from cantools.database import Database
from cantools.database.can import Message, Signal

from dbc import codec
from dbc.frames import ERROR, EXTENDED, REMOTE, Frames

DECODED, UNKNOWN, SHORT, UNDECODABLE, NO_DATA = range(5)
_ANY_SOURCE = 0xFE  # the address that J1939 databases give a message that any node may send


@dataclass(frozen=True)
class Series:
    """A signal in its message's frames. `values` has the DBC's unit, and NaN if absent or not available."""

    signal: Signal
    present: np.ndarray
    values: np.ndarray
    data: np.ndarray

    def codes(self, rows: slice = slice(None)) -> np.ndarray:
        """The signal before scaling."""
        return codec.raw(self.signal, self.data[rows])


@dataclass(frozen=True)
class Decoded:
    """`rows` are the message's decoded frames, as indices into the log.

    `series` is keyed by the signals' names. A name that occurs again, as on another page, gets a number.
    """

    message: Message
    rows: np.ndarray
    series: dict[str, Series]

    def part(self, chosen: np.ndarray) -> "Decoded":
        """The frames for which `chosen` is true, with the signals that occur in them."""
        found = {name: each for name, each in self.series.items() if each.present[chosen].any()}
        data = next(iter(found.values())).data[chosen] if found else np.zeros(0)
        series = {
            name: Series(each.signal, each.present[chosen], each.values[chosen], data)
            for name, each in found.items()
        }
        return Decoded(self.message, self.rows[chosen], series)


def decode(
    database: Database, frames: Frames, partial: Collection[str] = ()
) -> tuple[list[Decoded], np.ndarray]:
    """The messages that occur, and each frame's outcome, which is one of the constants above.

    A frame that lacks some of its signals is SHORT, unless its message is named in `partial`: more often than
    not it is another device's. One whose multiplexer has a value that the DBC does not list is UNDECODABLE,
    and so is an AUTOSAR container.
    """
    outcomes = np.where(frames.flags & (REMOTE | ERROR), np.uint8(NO_DATA), np.uint8(UNKNOWN))
    which = _match(database.messages, frames)
    order = np.argsort(which, kind="stable")
    ends = np.cumsum(np.bincount(which, minlength=len(database.messages)))
    found = []
    for message, rows in zip(database.messages, np.split(order, ends), strict=False):
        if not len(rows):
            continue
        own = frames if len(rows) == len(frames) else frames[rows]
        outcomes[rows] = outcome = _outcomes(message, own, message.name in partial)
        if outcome.any():
            rows, own = rows[outcome == DECODED], own[outcome == DECODED]
        if len(rows):
            found.append(Decoded(message, rows, _all_series(message, own)))
    return found, outcomes


def parameter_group(frame_id: np.ndarray | int) -> np.ndarray:
    """The PGN of J1939 identifiers."""
    number = np.asarray(frame_id) >> 8 & 0x3FFFF
    return np.where(number >> 8 & 0xFF < 0xF0, number & 0x3FF00, number)


def _match(messages: list[Message], frames: Frames) -> np.ndarray:
    """The index of each frame's message, or one past the last."""
    extended = (frames.flags & EXTENDED).astype(np.uint32)
    exact = {m.frame_id | m.is_extended_frame << 31: i for i, m in enumerate(messages)}
    which = _look_up(exact, frames.id | extended << 31, len(messages))
    groups = {
        int(parameter_group(m.frame_id)): i
        for i, m in enumerate(messages)
        if m.protocol == "j1939" and m.frame_id & 0xFF == _ANY_SOURCE
    }
    if groups:
        rest = (which == len(messages)) & (extended > 0)
        which[rest] = _look_up(groups, parameter_group(frames.id[rest]), len(messages))
    which[frames.flags & (REMOTE | ERROR) > 0] = len(messages)
    return which


def _look_up(table: dict[int, int], wanted: np.ndarray, default: int) -> np.ndarray:
    keys = np.array([*sorted(table), 2**32 - 1], np.uint32)
    values = np.array([table.get(key, default) for key in keys.tolist()], np.min_scalar_type(default))
    places = np.searchsorted(keys, wanted)
    return np.where(keys[places] == wanted, values[places], values[-1])


def _outcomes(message: Message, frames: Frames, partial: bool) -> np.ndarray:
    outcomes = np.full(len(frames), UNDECODABLE if message.is_container else DECODED, np.uint8)
    for selector in (signal for signal in message.signals if signal.is_multiplexer):
        children = [s for s in message.signals if s.multiplexer_signal == selector.name]
        listed = [code for child in children for code in child.multiplexer_ids or []]
        listed += list(selector.choices or {})
        if listed and (holding := codec.present(message, selector, frames)).any():
            outcomes[holding & ~codec.among(codec.raw(selector, frames.data), listed)] = UNDECODABLE
    shortest = frames.length.min()
    for signal in () if partial else message.signals:
        if shortest <= (last := codec.last_byte(signal)):
            outcomes[(frames.length <= last) & codec.selected(message, signal, frames)] = SHORT
    return outcomes


def _all_series(message: Message, frames: Frames) -> dict[str, Series]:
    found: dict[str, Series] = {}
    for number, signal in enumerate(message.signals):
        series = _series(message, signal, frames) if signal.length <= 64 else None
        if series:
            found[f"{signal.name} ({number})" if signal.name in found else signal.name] = series
    return found


def _series(message: Message, signal: Signal, frames: Frames) -> Series | None:
    present = codec.present(message, signal, frames)
    if not present.any():
        return None
    codes = codec.raw(signal, frames.data)
    with np.errstate(invalid="ignore", over="ignore"):  # a float signal may hold any bits
        values = (codes if signal.is_float or signal.length == 64 else codes.view(np.int64)).astype(float)
        if (signal.scale, signal.offset) != (1, 0):
            values *= signal.scale
            values += signal.offset
    if absent := codec.not_available(signal):
        values[codec.among(codes, absent)] = np.nan
    return Series(
        signal, present, values if present.all() else np.where(present, values, np.nan), frames.data
    )
