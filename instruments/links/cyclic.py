"""A frame that the bench keeps sending: its table in the bench file, and its payloads."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from cantools.database.can import Message, Signal
from pydantic import Field

from dbc import codec, encode
from instruments.links.e2e import Protection
from instruments.units import Model, Second, show

SHORTEST_PERIOD_S = 0.005  # a desktop's scheduler cannot keep less
Value = bool | int | float | str


class Send(Model):
    """One `[[monitors.NAME.send]]`. A value is in the DBC's unit, or one of the signal's labels."""

    message: str
    period_s: Second | None = None
    signals: dict[str, Value] = {}
    counter: str | None = None
    crc: Protection | None = None
    source_address: int | None = Field(None, ge=0, le=253)


@dataclass(frozen=True)
class Content:
    """A `Send`, checked against its DBC. It raises ValueError for all that could not be sent."""

    message: Message
    frame_id: int
    period_s: float
    codes: Mapping[Signal, int]
    counter: Signal | None
    crc: Signal | None
    protection: Protection | None

    @classmethod
    def of(cls, send: Send, messages: list[Message]) -> Self:
        known = {message.name: message for message in messages}
        message = known[_name(send.message, known, "the DBC has no message")]
        check_length(message, message.signals)
        counter = _signals(message, send.counter)[0] if send.counter else None
        crc = _signals(message, send.crc.signal)[0] if send.crc else None
        if send.crc and crc:
            _check_protection(message, send.crc, crc, counter)
        found = cls(message, _frame_id(send, message), _period_s(send, message), {}, counter, crc, send.crc)
        return found.changed(send.signals)

    def changed(self, values: Mapping[str, Value]) -> Self:
        codes = dict(self.codes)
        for name, value in values.items():
            for signal in _signals(self.message, name):
                if signal in (self.counter, self.crc):
                    raise ValueError(f"{signal.name} is the counter or the CRC, so it takes no value")
                codes[signal] = _code(signal, value)
        return replace(self, codes=codes)

    @cached_property
    def counts(self) -> range:
        """The values that the counter runs through."""
        if self.protection and self.protection.counts:
            return range(self.protection.counts)
        if self.counter is None:
            return range(1)
        lowest, highest = _allowed_codes(self.counter)
        return range(max(lowest, 0), highest + 1)

    @cached_property
    def pages(self) -> list[encode.Page]:
        """Those that hold the given signals take turns, unless the multiplexer is given too."""
        fixed = {signal.name: code for signal, code in self.codes.items() if signal.is_multiplexer}
        wanted = [*self.codes, *filter(None, (self.counter, self.crc))]
        return [page | fixed for page in encode.pages(self.message, wanted)]

    def payload(self, turn: int, count: int) -> bytes:
        """The frame of one turn of the pages, with this value of the counter."""
        key = turn % len(self.pages), count
        if key not in self._made:
            if len(self._made) > 4096:
                self._made.clear()
            self._made[key] = self.protected(self._bare(self.pages[key[0]], count), count)
        return self._made[key]

    def protected(self, payload: bytes, count: int) -> bytes:
        if self.protection is None or self.crc is None:
            return payload
        return self.protection.protected(payload, self.crc.start // 8, count)

    @cached_property
    def _made(self) -> dict[tuple[int, int], bytes]:
        return {}

    def _bare(self, page: encode.Page, count: int) -> bytes:
        """A signal without a value has its start value from the DBC, or else 0; in J1939, all ones."""
        message = self.message
        data = encode.blank(message, {})
        for signal in message.signals:
            code = self.codes.get(signal, _start_code(signal))
            if code is not None and encode.on_page(message, signal, page):
                encode.place(data, signal, code)
        for name, code in page.items():
            encode.place(data, message.get_signal_by_name(name), code)
        if self.counter and encode.on_page(message, self.counter, page):
            encode.place(data, self.counter, count)
        return data.tobytes()


def check_length(message: Message, signals: Iterable[Signal]) -> None:
    if message.length > 64 or (encode.is_j1939(message) and message.length > 8 and not message.is_fd):
        raise ValueError(
            f"{message.name} has {message.length} bytes: messages of several frames are not supported"
        )
    for signal in signals:
        if codec.last_byte(signal) >= message.length:
            raise ValueError(
                f"{signal.name} lies beyond the {message.length} bytes of {message.name}: mend the DBC"
            )


def _name(wanted: str, known: Iterable[str], problem: str) -> str:
    names = {name.lower(): name for name in known}
    if wanted.strip().lower() in names:
        return names[wanted.strip().lower()]
    near = difflib.get_close_matches(wanted.lower(), names, cutoff=0.3) or [*names][:3]
    raise ValueError(f"{problem} {wanted!r}; try {' or '.join(names[name] for name in near)}")


def _signals(message: Message, wanted: str) -> list[Signal]:
    """Several pages may have a signal of one name."""
    name = _name(wanted, (signal.name for signal in message.signals), f"{message.name} has no signal")
    return [signal for signal in message.signals if signal.name == name]


def _frame_id(send: Send, message: Message) -> int:
    if send.source_address is None:
        return message.frame_id
    if not message.is_extended_frame:
        raise ValueError(f"{message.name} is no J1939 message, so it takes no source_address")
    return message.frame_id & ~0xFF | send.source_address


def _period_s(send: Send, message: Message) -> float:
    if send.period_s is None and not message.cycle_time:
        raise ValueError(f"the DBC gives {message.name} no GenMsgCycleTime, so give period_s")
    period_s = (message.cycle_time or 0) / 1000 if send.period_s is None else send.period_s
    if period_s < SHORTEST_PERIOD_S:
        least = show(SHORTEST_PERIOD_S, "s")
        raise ValueError(
            f"a period of {show(period_s, 's')} is too short to keep: period_s is at least {least}"
        )
    return period_s


def _check_protection(message: Message, protection: Protection, crc: Signal, counter: Signal | None) -> None:
    first_byte, profile = crc.start // 8, f"profile {protection.profile}"
    if crc.length != 8 * protection.size or codec.last_byte(crc) != first_byte + protection.size - 1:
        raise ValueError(
            f"{profile} needs a CRC of {8 * protection.size} bits in whole bytes, and {crc.name} is not"
        )
    if crc.multiplexer_signal:
        raise ValueError(f"{crc.name} is not on every page of {message.name}")
    if counter is crc:
        raise ValueError(f"{crc.name} cannot be both the counter and the CRC")
    if protection.counts and (counter is None or 2**counter.length < protection.counts):
        raise ValueError(f"{profile} needs a `counter` that counts from 0 to {protection.counts - 1}")
    if protection.data_id_mode == "nibble":
        assert counter
        used = np.zeros((1, message.length), np.uint8)
        encode.place(used, counter, 0x0F)
        if used[0, first_byte + 1 : first_byte + 2].tolist() != [0x0F]:
            raise ValueError("the mode nibble needs the counter in the low half of the byte after the CRC")


def _allowed_codes(signal: Signal) -> tuple[int, int]:
    lowest, highest = encode.code_range(signal)
    if signal.minimum is None or signal.maximum is None or signal.minimum >= signal.maximum:
        return lowest, highest
    ends = sorted(round((end - signal.offset) / signal.scale) for end in (signal.minimum, signal.maximum))
    return max(lowest, ends[0]), min(highest, ends[1])


def _start_code(signal: Signal) -> int | None:
    if signal.raw_initial is None:
        return None
    return int(encode.float_codes(signal, signal.raw_initial)) if signal.is_float else int(signal.raw_initial)


def _code(signal: Signal, value: Value) -> int:
    if isinstance(value, str):
        labels = {str(label): code for code, label in (signal.choices or {}).items()}
        if not labels:
            raise ValueError(f"{signal.name} has no labels, so give a number in place of {value!r}")
        return labels[_name(value, labels, f"{signal.name} has no label")]
    if not math.isfinite(value):
        raise ValueError(f"{signal.name} cannot be {value}")
    exact = (value - signal.offset) / signal.scale
    if signal.is_float:
        return int(encode.float_codes(signal, exact))
    lowest, highest = _allowed_codes(signal)
    if not lowest <= round(exact) <= highest:
        low, high = sorted(code * signal.scale + signal.offset for code in (lowest, highest))
        raise ValueError(f"{signal.name} goes from {low:g} to {high:g}, so it cannot be {value:g}")
    if signal.length == 1 and not math.isclose(exact, round(exact)):
        raise ValueError(f"{signal.name} is one bit, so it cannot be {value:g}")
    return round(exact)
