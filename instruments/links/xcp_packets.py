"""From an XCP server's data packets to values, on the server's own clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from instruments.links.a2l import Measurement
from instruments.roles import Table

Packet = tuple[int, bytes]  # the transport's counter, and the content
_FIRST_REPLY = 0xFC  # a packet that begins with this or more is a reply, an event or a message
_COUNTS = 2**16


@dataclass(frozen=True)
class Layout:
    """`identification` is the type of the field that begins a packet, by its code in the standard."""

    byte_order: str
    identification: int
    overload_bit: bool
    stamp_bytes: int
    tick_s: float
    lists: dict[bytes, tuple[int, Sequence[Measurement]]] = field(default_factory=dict)

    @property
    def turn_s(self) -> float:
        return 256**self.stamp_bytes * self.tick_s

    def add(self, event: int, number: int, first_pid: int, measurements: Sequence[Measurement]) -> None:
        word = number.to_bytes(2, "little" if self.byte_order == "<" else "big")
        heads = (bytes([first_pid]), bytes([0, number & 0xFF]), b"\0" + word, b"\0\0" + word)
        self.lists[heads[self.identification]] = event, measurements

    def head(self, content: bytes) -> bytes:
        """What tells a packet's list, without the bit for an overload and any fill byte."""
        first = bytes([content[0] & 0x7F]) if self.overload_bit else content[:1]
        return first + (b"", content[1:2], content[1:3], b"\0" + content[2:4])[self.identification]


class Decoder:
    """`lost` counts the packets that were skipped by the counter, or that could not be read."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.lost = layout, 0
        self._counter: int | None = None
        self._replies: list[int] = []
        self._stamp: int | None = None
        self._ticks = 0
        self._records = {head: self._record(head, own) for head, (_, own) in layout.lists.items()}

    def decode(self, packets: Sequence[Packet]) -> dict[int, Table]:
        """For each event that sent anything: `time_s`, and a column for each measurement by its name."""
        layout = self.layout
        found: dict[bytes, list[bytes]] = {}
        ticks: dict[bytes, list[int]] = {}
        for counter, content in packets:
            if not content or content[0] >= _FIRST_REPLY:
                self._replies.append(counter)
                continue
            self._count(counter)
            head = layout.head(content)
            if head not in self._records or len(content) < self._records[head].itemsize:
                self.lost += 1
                continue
            found.setdefault(head, []).append(content[: self._records[head].itemsize])
            ticks.setdefault(head, []).append(self._unwrapped(content[len(head) :][: layout.stamp_bytes]))
        tables = {}
        for head, contents in found.items():
            event, measurements = layout.lists[head]
            codes = np.frombuffer(b"".join(contents), self._records[head])
            columns = {own.name: own.values(codes[own.name]) for own in measurements}
            tables[event] = columns | {"time_s": np.array(ticks[head]) * layout.tick_s}
        return tables

    def _record(self, head: bytes, measurements: Sequence[Measurement]) -> np.dtype:
        fields = [(own.name, (own.byte_order or self.layout.byte_order) + own.kind) for own in measurements]
        return np.dtype([(" head", f"V{len(head) + self.layout.stamp_bytes}"), *fields])

    def _count(self, counter: int) -> None:
        """Some servers count their replies with the data, and others apart."""
        last = self._counter
        step = 1 if last is None else (counter - last) % _COUNTS
        if step >= _COUNTS // 2 and _COUNTS - step < 1000:
            return  # a packet that was overtaken, or that came twice
        if last is not None and step > 1:
            replies = {reply for reply in self._replies if 0 < (reply - last) % _COUNTS < step}
            self.lost += step - 1 - len(replies)
        self._counter = counter
        self._replies.clear()

    def _unwrapped(self, field: bytes) -> int:
        stamp = int.from_bytes(field, "little" if self.layout.byte_order == "<" else "big")
        turn = 256 ** len(field)
        if self._stamp is not None:
            self._ticks += (stamp - self._stamp + turn // 2) % turn - turn // 2
        self._stamp = stamp
        return self._ticks
