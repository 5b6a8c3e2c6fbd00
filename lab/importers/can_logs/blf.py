"""Vector's BLF logs, read a container at a time. The layout is the one that python-can reads and writes."""

import struct
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT, Frames
from lab.importers.can_logs.log import ZONE_NOTE, CanLog, Collector, Progress, cleared
from lab.importers.files import parsing
from lab.importers.ledger import Ledger

_FILE = struct.Struct("<4sL8xQ8xL4x8H")
_OBJECT = struct.Struct("<4s4xLL")
_MARK = b"LOBJ"
_CONTAINER, _RESTORE_POINT = 10, 115
_ERRORS, _FD, _FD_64 = (2, 73, 104), 100, 101
_LEAST_BODY = {1: 16, 86: 16, 2: 2, 73: 2, 104: 2, _FD: 84, _FD_64: 40}
_LARGEST_OBJECT = 50_000_000
_BATCH_BYTES = 2_000_000


def read_blf(path: Path, notes: list[str], progress: Progress) -> CanLog:
    collector = Collector(path, Ledger("objects"))
    size = path.stat().st_size
    with parsing(path, "BLF file"), path.open("rb") as file:
        _, header_size, whole_size, announced, *start = _FILE.unpack(file.read(_FILE.size))
        start_s = _start_s(*start)
        file.seek(header_size)
        rest, lost = b"", 0
        for content in _contents(file, notes):
            rest += content
            if len(rest) > _BATCH_BYTES:
                rest, lost = _read_objects(rest, start_s, collector, lost)
                progress(min(file.tell() / size, 1))
        rest, lost = _read_objects(rest, start_s, collector, lost)
    ledger = collector.ledger
    lost += len(rest.strip(b"\0"))
    found = ledger.total - ledger.without_data
    if size < whole_size:
        notes.append(
            f"The file is cut short: it has {size} of {whole_size} bytes, and {found} of {announced} objects."
        )
    elif not announced and found:
        notes.append("The logger did not close this file, so its last frames may be missing.")
    elif ledger.total < announced:
        notes.append(f"The header announces {announced} objects, but there are {ledger.total}.")
    if lost:
        notes.append(f"Skipped {lost} bytes that are damaged or cut short. They may have held frames.")
    if start_s:
        notes.append(ZONE_NOTE)
    return collector.log()


def _start_s(year: int, month: int, _: int, day: int, hour: int, minute: int, second: int, ms: int) -> float:
    try:
        return datetime(year, month, day, hour, minute, second, 1000 * ms, UTC).timestamp()
    except ValueError:
        return 0.0


def _contents(file: BinaryIO, notes: list[str]) -> Iterator[bytes]:
    """The stream of objects, piece by piece. A damaged container costs only its own frames."""
    damaged = 0
    while len(start := file.read(_OBJECT.size)) == _OBJECT.size:
        mark, size, kind = _OBJECT.unpack(start)
        if mark != _MARK or not 2 * _OBJECT.size <= size <= _LARGEST_OBJECT:
            damaged += 1
            _seek_mark(file, file.tell() - _OBJECT.size + 1)
            continue
        body = file.read(size - _OBJECT.size)
        _seek_mark(file, file.tell(), within=8)  # writers differ in their padding
        if kind != _CONTAINER:
            yield start + body
        elif body[:2] == b"\0\0":
            yield body[16:]
        else:
            try:
                yield zlib.decompressobj().decompress(body[16:], _LARGEST_OBJECT)
            except zlib.error:
                damaged += 1
                yield bytes(200)  # so that half an object from before does not take on the next one's bytes
    if damaged:
        notes.append(f"Skipped {damaged} damaged parts of the file, with the frames in them.")


def _seek_mark(file: BinaryIO, start: int, within: int | None = None) -> None:
    """Go to the next object. If there is none, stay at `start` if told how far to look, or go to the end."""
    file.seek(start)
    while len(window := file.read(within or 65536)) >= len(_MARK):
        if (place := window.find(_MARK)) >= 0:
            file.seek(place - len(window), 1)
            return
        if within:
            file.seek(start)
            return
        file.seek(1 - len(_MARK), 1)


def _read_objects(content: bytes, start_s: float, collector: Collector, lost: int) -> tuple[bytes, int]:
    """Collect the whole objects. Returns what follows the last, and `lost` plus the bytes between objects."""
    data = np.frombuffer(content + bytes(256), np.uint8)
    places, sizes = _objects(data, len(content))
    if not len(places):
        return content, lost
    gaps = places - np.append(0, (places + sizes)[:-1])
    kinds, bodies = _field(data, places + 12, "<u4"), places + _field(data, places + 4, "<u2")
    ledger = collector.ledger
    ledger.total += len(places)
    ledger.without_data += int(np.count_nonzero(kinds == _RESTORE_POINT))
    known = np.isin(kinds, list(_LEAST_BODY))
    ledger.skip_many(
        "objects that are no CAN frames", int(np.count_nonzero(~known & (kinds != _RESTORE_POINT)))
    )
    sound = known & (bodies >= places + 32)
    for kind, least in _LEAST_BODY.items():
        sound &= (kinds != kind) | (bodies + least <= places + sizes)
    ledger.skip_many("objects that are damaged", int(np.count_nonzero(known & ~sound)))
    rest = content[places[-1] + sizes[-1] :]
    places, bodies, kinds, ends = places[sound], bodies[sound], kinds[sound], (places + sizes)[sound]
    ticks = _field(data, places + 24, "<i8")  # signed: frames before a trigger have negative times
    time_s = start_s + ticks / np.where(_field(data, places + 16, "<u4") == 1, 1e5, 1e9)
    collector.add_numbered(*_frames(data, time_s, kinds, places, bodies, ends))
    return rest, lost + int(gaps[gaps >= 8].sum())


def _objects(data: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each whole object starts, and its size. A payload may hold the mark too."""
    places = np.flatnonzero(data[: max(count - 15, 0)] == _MARK[0])
    places = places[_field(data, places, "S4") == _MARK]
    sizes = _field(data, places + 8, "<u4").astype(np.int64)
    sound = (sizes >= 16) & (sizes <= _LARGEST_OBJECT) & np.isin(_field(data, places + 6, "<u2"), (1, 2))
    places, sizes = places[sound], sizes[sound]
    if (places[1:] < (places + sizes)[:-1]).any():
        outer, end = [], 0
        for index, (place, size) in enumerate(zip(places.tolist(), sizes.tolist(), strict=True)):
            if place >= end:
                outer.append(index)
                end = place + size
        places, sizes = places[outer], sizes[outer]
    whole = places + sizes <= count
    return places[whole], sizes[whole]


def _frames(
    data: np.ndarray,
    time_s: np.ndarray,
    kinds: np.ndarray,
    places: np.ndarray,
    bodies: np.ndarray,
    ends: np.ndarray,
) -> tuple[Frames, np.ndarray]:
    """The frames and their channels. All kinds are read as classic frames first, and then corrected."""
    channels, written = _field(data, bodies, "<u2"), _field(data, bodies + 4, "<u4")
    bits, length, payloads = data[bodies + 2], np.minimum(data[bodies + 3], 8), bodies + 8
    held = np.full(len(kinds), 64)  # an object may leave out the zeros at the end of its payload
    flags = _flag(bits & 1, SENT) | _flag(bits & 0x80, REMOTE)
    if len(own := np.flatnonzero(kinds == _FD)):
        flags[own] |= _flag(data[bodies[own] + 13] & 1, FD)
        length[own], payloads[own] = np.minimum(data[bodies[own] + 14], 64), bodies[own] + 20
    if len(own := np.flatnonzero(kinds == _FD_64)):
        body = bodies[own]
        bits = _field(data, body + 12, "<u4")
        flags[own] = _flag(data[body + 34], SENT) | _flag(bits & 0x10, REMOTE) | _flag(bits & 0x1000, FD)
        end = np.minimum(np.where(data[body + 35], places[own] + data[body + 35], ends[own]), ends[own])
        length[own] = np.minimum(data[body + 2], 64)
        held[own] = np.maximum(end - body - 40, 0)
        channels[own], payloads[own] = data[body], body + 40
    flags |= _flag(written >> 31, EXTENDED)
    flags[flags & FD > 0] &= ~np.uint8(REMOTE)  # CAN FD has no remote frames
    errors = np.isin(kinds, _ERRORS)
    flags[errors], written[errors] = ERROR, 0
    channels[kinds == 104] &= 0xFF
    length[flags & (REMOTE | ERROR) > 0] = 0
    stored = sliding_window_view(data, 64 if (length > 8).any() else 8)[payloads]
    if (held < length).any():
        stored[np.arange(stored.shape[1]) >= held[:, None]] = 0
    return Frames(time_s, written & 0x1FFFFFFF, flags, length, cleared(stored, length)), channels


def _flag(bits: np.ndarray, flag: int) -> np.ndarray:
    return np.where(bits, np.uint8(flag), np.uint8(0))


def _field(data: np.ndarray, places: np.ndarray, kind: str) -> np.ndarray:
    """The value that starts at each of the places."""
    count = len(data) - np.dtype(kind).itemsize + 1
    return np.ndarray((count,), kind, data, strides=(1,))[places]
