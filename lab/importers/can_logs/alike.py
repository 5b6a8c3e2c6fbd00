"""Read the lines of a text log many at a time.

Most lines differ only in their digits. The dialect reads one of them, and the stamps, identifiers and bytes
of the others are taken from the same columns. This knows no format, and what it cannot take is left to the
dialect, line by line.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lab.importers.can_logs.dialect import Dialect, Frame

_DIGITS = b"0123456789ABCDEFabcdef"
_SHAPE = bytes.maketrans(_DIGITS, b"0" * len(_DIGITS))
_VALUES = bytes.maketrans(_DIGITS, bytes([*range(16), *range(16 + 10, 16 + 16)]))
_BYTE = {16: re.compile(r"(?:0x)?([0-9A-Fa-f]{1,2})"), 10: re.compile(r"([0-9A-Fa-f]{1,3})")}
_FEWEST = 12  # lines that are worth the arrays
_MOST_MISSES = 20


@dataclass(frozen=True)
class Batch:
    """Frames that have the bus, flags and length of `model`. `lines` count from the start of the block."""

    lines: np.ndarray
    model: Frame
    stamps: np.ndarray
    ids: np.ndarray
    data: np.ndarray


def batches(block: bytes, starts: np.ndarray, dialect: Dialect) -> Iterator[Batch]:
    """`block` ends in a line feed, and `starts` is where each of its lines starts."""
    shapes = block.translate(_SHAPE).split(b"\n")[:-1]
    numbers: dict[bytes, int] = defaultdict(count().__next__)
    kinds = np.fromiter(map(numbers.__getitem__, shapes), np.int32, len(shapes))
    order = np.argsort(kinds.astype(np.min_scalar_type(len(numbers))), kind="stable")
    values = np.frombuffer(block.translate(_VALUES), np.uint8)
    for shape, lines in zip(numbers, np.split(order, np.cumsum(np.bincount(kinds))), strict=False):
        if len(lines) < _FEWEST or not shape.isascii() or b"0" not in shape:
            continue
        table = sliding_window_view(values, len(shape))[starts[lines]]
        misses = 0
        while len(lines) >= _FEWEST and misses < _MOST_MISSES:
            start = starts[lines[0]]
            batch = _like_first(block[start : start + len(shape)].decode(), shape, lines, table, dialect)
            if batch is None:
                misses, lines, table = misses + 1, lines[1:], table[1:]
                continue
            yield batch
            if len(batch.lines) == len(lines):
                break
            misses += len(batch.lines) < _FEWEST
            left = ~np.isin(lines, batch.lines, kind="table")
            lines, table = lines[left], table[left]


def _like_first(
    line: str, shape: bytes, lines: np.ndarray, table: np.ndarray, dialect: Dialect
) -> Batch | None:
    """`table` has a row for each line of one shape. A digit stands as its value, plus 16 for a-f."""
    places = dialect.places.match(line) if dialect.places else None
    try:
        model = dialect.read_line(line) if places else None
    except (ValueError, LookupError):
        return None
    if not places or not isinstance(model, Frame):
        return None
    whole, _, fraction = re.sub(",", ".", places["stamp"].lstrip("-")).partition(".")
    spans = [
        byte.span(1) for byte in islice(_BYTE[dialect.base].finditer(line, places.end()), len(model.data))
    ]
    id_start, id_end = places.span("id")
    if (
        len(spans) < len(model.data)
        or max(len(whole), len(fraction)) > 18
        or shape[id_start:id_end].strip(b"0")
    ):
        return None
    fixed = np.frombuffer(shape, np.uint8) == ord("0")
    for name in {"stamp", "id", "free"} & set(places.re.groupindex):
        fixed[slice(*places.span(name))] = False
    fixed[spans[0][0] if spans else places.end() :] = False
    same = (table[:, fixed] == table[0, fixed]).all(axis=1)
    if not same.all():
        lines, table = lines[same], table[same]
    table = table & 15

    end = places.end("stamp")
    first = places.start("stamp") + places["stamp"].startswith("-")
    digits = table[:, first : first + len(whole)], table[:, end - len(fraction) : end]
    stamps = _decimal(_number(digits[0], 10), _number(digits[1], 10), len(fraction))
    stamps = -stamps if places["stamp"].startswith("-") else stamps
    ids = _number(table[:, id_start:id_end], dialect.base)
    data = _bytes(table, spans, dialect.base)
    # An identifier's size may decide on the frame's flags.
    sound = (ids >> 29 == ids[0] >> 29) & ((ids > 0x7FF) == (ids[0] > 0x7FF))
    decimals = [*digits]
    if dialect.base == 10:
        decimals += [table[:, start:stop] for start, stop in [(id_start, id_end), *spans]]
        sound &= (data < 256).all(axis=1)
    for part in decimals:
        if part.size and part.max() > 9:
            sound &= (part <= 9).all(axis=1)
    ids &= 0x1FFFFFFF
    if not (sound[0] and math.isclose(stamps[0], model.stamp, rel_tol=1e-15)):
        return None
    if (ids[0], data[0].tolist()) != (model.id, list(model.data)):
        return None
    rows = slice(None) if sound.all() else sound
    return Batch(lines[rows], model, stamps[rows], ids[rows], data[rows])


def _number(digits: np.ndarray, base: int) -> np.ndarray:
    return digits @ base ** np.arange(digits.shape[1], dtype=np.int64)[::-1]


def _decimal(whole: np.ndarray, fraction: np.ndarray, places: int) -> np.ndarray:
    """One division, where the digits allow it, rounds as `float` does."""
    if (int(whole.max()) + 1) * 10**places < 2**53:
        return (whole * 10**places + fraction) / 10**places
    return whole + fraction / 10**places


def _bytes(table: np.ndarray, spans: list[tuple[int, int]], base: int) -> np.ndarray:
    if base == 16 and spans and all(stop - start == 2 for start, stop in spans):
        starts = np.array(spans)[:, 0]
        return table[:, starts] << 4 | table[:, starts + 1]
    columns = [_number(table[:, start:stop], base) for start, stop in spans]
    return np.array(columns, np.int64).reshape(len(spans), len(table)).T
