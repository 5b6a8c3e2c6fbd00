"""An XCP server's commands for measuring, written without pyxcp. Its memory is a subclass's affair."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from lab.twin.server import Connection, Listener, Peer
from lab.twin.twin import Twin

Entry = tuple[int, int, int]  # address extension, address, size
_HEAD = struct.Struct("<HH")  # length, counter
_CONNECT = 0xFF
_UNKNOWN, _SYNTAX, _OUT_OF_RANGE, _DENIED, _SEQUENCE, _BUSY = 0x20, 0x21, 0x22, 0x24, 0x29, 0x11
_LARGEST_COMMAND, _LARGEST_PACKET, _LARGEST_DATAGRAM = 248, 512, 1400
_NAME = b"imdlab twin"
TICK_S = 1e-6


class _Refusal(Exception):
    pass


@dataclass
class DaqList:
    """It has one ODT, so one packet for each sample."""

    entries: list[Entry] = field(default_factory=list)
    event: int | None = None
    selected: bool = False
    running: bool = False


class XcpServer(Listener):
    """Little-endian, with dynamic lists and 32-bit time stamps. The last client to connect is served."""

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.datagrams = settings.protocol == "udp"
        self.lists: list[DaqList] = []
        self.client: Connection | Peer | None = None
        self._counter = 0
        self._pointer = 0, 0
        # By command: the layout of its arguments, and what it does with them.
        self._commands: dict[int, tuple[str, Callable[..., bytes | None]]] = {
            _CONNECT: ("x", lambda: struct.pack("<BBBHBB", 0x04, 0, _LARGEST_COMMAND, _LARGEST_PACKET, 1, 1)),
            0xFE: ("", self._disconnect),
            0xFD: ("", lambda: struct.pack("<BBBH", 0x40 * any(own.running for own in self.lists), 0, 0, 0)),
            0xFA: ("x", lambda: struct.pack("<BHI", 1, 0, len(_NAME)) + _NAME),
            0xDA: ("", lambda: struct.pack("<BHHBB", 0x11, 0, 0, 0, 0x40)),
            0xD9: ("", lambda: struct.pack("<BBBBBH", 1, 8, 1, 8, 0x3C, 1)),
            0xD6: ("", self.lists.clear),
            0xD5: ("xH", lambda count: self.lists.extend(DaqList() for _ in range(min(count, 16)))),
            0xD4: ("xHB", self._allocate_odt),
            0xD3: ("xHBB", self._allocate_entries),
            0xE2: ("xHBB", self._point),
            0xE1: ("xBBI", self._write_entry),
            0xE0: ("BHHBx", self._set_mode),
            0xDE: ("BH", self._start_list),
            0xDD: ("B", self._start_together),
        }

    def holds(self, entry: Entry) -> bool:
        raise NotImplementedError

    def has_event(self, event: int) -> bool:
        raise NotImplementedError

    def serve(self, connection: Connection | Peer) -> None:
        received = connection.received
        while len(received) > _HEAD.size and len(received) >= (
            end := _HEAD.size + _HEAD.unpack_from(received)[0]
        ):
            request = bytes(received[_HEAD.size : end])
            del received[:end]
            if request[:1] == bytes([_CONNECT]) and connection != self.client:
                self._disconnect()
                self.client = connection
            if request and connection == self.client:
                self.flush()
                connection.send(self.framed(self._reply(request)))

    def flush(self) -> None:
        """Send the samples that wait, since they go through the same queue as a reply."""

    def framed(self, packet: bytes) -> bytes:
        self._counter = (self._counter + 1) % 2**16
        return _HEAD.pack(len(packet), self._counter) + packet

    def segments(self, packets: list[bytes]) -> list[bytes]:
        """Framed, and joined into pieces that each fit a datagram."""
        count = _LARGEST_DATAGRAM // (_HEAD.size + max(map(len, packets), default=0))
        return [b"".join(map(self.framed, packets[at : at + count])) for at in range(0, len(packets), count)]

    def _reply(self, request: bytes) -> bytes:
        if request[0] not in self._commands:
            return bytes([0xFE, _UNKNOWN])
        layout, command = self._commands[request[0]]
        try:
            return b"\xff" + (command(*struct.unpack_from(f"<{layout}", request, 1)) or b"")
        except struct.error:
            return bytes([0xFE, _SYNTAX])
        except IndexError:
            return bytes([0xFE, _OUT_OF_RANGE])
        except _Refusal as refusal:
            return bytes([0xFE, refusal.args[0]])

    def _disconnect(self) -> None:
        self._start_together(0)
        self.client = None

    def _allocate_odt(self, number: int, count: int) -> None:
        if self.lists[number].entries or count != 1:
            raise _Refusal(_SEQUENCE)

    def _allocate_entries(self, number: int, odt: int, count: int) -> None:
        self.lists[number].entries = [(0, 0, 0)] * count

    def _point(self, number: int, odt: int, entry: int) -> None:
        if self.lists[number].running:
            raise _Refusal(_BUSY)
        self._pointer = number, entry

    def _write_entry(self, size: int, extension: int, address: int) -> None:
        if not self.holds((extension, address, size)):
            raise _Refusal(_DENIED)
        number, entry = self._pointer
        self.lists[number].entries[entry] = extension, address, size
        self._pointer = number, entry + 1

    def _set_mode(self, mode: int, number: int, event: int, prescaler: int) -> None:
        if (mode, prescaler) != (0x10, 1) or not self.has_event(event):
            raise _Refusal(_OUT_OF_RANGE)
        self.lists[number].event = event

    def _start_list(self, mode: int, number: int) -> bytes:
        own = self.lists[number]
        if own.event is None or not all(map(self.holds, own.entries)):
            raise _Refusal(_SEQUENCE)
        own.selected, own.running = mode == 2, own.running if mode == 2 else mode == 1
        return bytes([number])

    def _start_together(self, mode: int) -> None:
        for own in self.lists:
            if own.selected or mode == 0:
                own.selected, own.running = False, mode == 1
