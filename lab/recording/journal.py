"""The append-only, checksummed journal from which every other file of a run is made.

After the line `imdlab-journal 1` come entries: a mark, two lengths, a CRC-32, a JSON head and raw columns.
"""

import json
import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from instruments.roles import Table
from lab.errors import BenchError, InputError

NAME = "journal"
_FIRST_LINE = b"imdlab-journal 1\n"
_MARK = b"\xf0IMD"
_FRAME = struct.Struct("<4sIII")
_LARGEST = 1 << 28


@dataclass(frozen=True)
class Entry:
    """Bytes that fail their checksum come as an entry of the kind "damage"."""

    kind: str
    fields: dict[str, Any]
    tables: dict[str, Table]


class Journal:
    """Every entry goes straight to the operating system, so a killed process loses none."""

    def __init__(self, path: Path, resume: bool = False) -> None:
        self.path = path
        self._failure: BenchError | None = None
        self._file = path.open("ab" if resume else "xb", buffering=0)
        self.size = path.stat().st_size
        if not self.size:
            self._write(_FIRST_LINE)

    def append(self, kind: str, fields: dict[str, Any], tables: dict[str, Table] | None = None) -> None:
        columns = [
            (name, key, column) for name, table in (tables or {}).items() for key, column in table.items()
        ]
        layout = [(name, key, column.dtype.str, column.shape) for name, key, column in columns]
        head = json.dumps([kind, fields, layout]).encode()
        content = b"".join([head, *(column.tobytes() for _, _, column in columns)])
        self._write(_FRAME.pack(_MARK, len(head), len(content), zlib.crc32(content)) + content)

    def sync(self) -> None:
        """Make what was written outlast a power cut. This may stall, so it is not for a live bench."""
        self._write(b"", sync=True)

    def close(self) -> None:
        self._file.close()

    def _write(self, content: bytes, sync: bool = False) -> None:
        if self._failure:
            raise self._failure
        try:
            while content:
                written = self._file.write(content)
                self.size, content = self.size + written, content[written:]
            if sync:
                os.fsync(self._file.fileno())
        except OSError as error:
            self._failure = BenchError(f"{self.path}: cannot record: {error.strerror}")
            raise self._failure from error


def entries(path: Path, start: int = 0, end: int | None = None) -> Iterator[Entry]:
    with path.open("rb") as file:
        if start:
            file.seek(start)
        elif (line := file.readline(40)) != _FIRST_LINE:
            newer = line.startswith(_FIRST_LINE[:-2])
            raise InputError(f"{path}: {'written by a newer imdlab' if newer else 'not a journal of imdlab'}")
        end = path.stat().st_size if end is None else end
        while (position := file.tell()) < end:
            if entry := _entry(file):
                yield entry
            else:
                file.seek(following := _next_mark(file, position + 1, end))
                yield Entry("damage", {"bytes": following - position}, {})


def _entry(file: BinaryIO) -> Entry | None:
    mark, head_size, size, checksum = _FRAME.unpack(file.read(_FRAME.size).ljust(_FRAME.size, b"\xff"))
    if mark != _MARK or not 0 < head_size <= size <= _LARGEST:
        return None
    content = file.read(size)
    if zlib.crc32(content) != checksum:
        return None
    try:
        kind, fields, layout = json.loads(content[:head_size])
    except ValueError:  # the length of the head is outside the checksum
        return None
    tables: dict[str, Table] = {}
    for name, key, dtype, shape in layout:
        column = np.frombuffer(content, dtype, math.prod(shape), head_size).reshape(shape)
        tables.setdefault(name, {})[key] = column
        head_size += column.nbytes
    return Entry(kind, fields, tables)


def _next_mark(file: BinaryIO, position: int, end: int) -> int:
    step = 1 << 16
    for start in range(position, end, step):
        file.seek(start)
        if (found := file.read(step + len(_MARK)).find(_MARK)) >= 0:
            return min(start + found, end)
    return end
