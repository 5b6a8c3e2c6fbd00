"""A table of signals as CSV: a row for each frame, a column for each signal, in SI base units.

Each line is laid out in fields of fixed width, padded with zero bytes, and the padding then goes.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from cantools.database.can import Signal

from dbc.decode import Series
from lab.files import cell
from lab.importers.can_logs.columns import FIRST, Column, Stream, in_si, ratio
from lab.importers.can_logs.log import CanLog, Progress
from lab.importers.can_logs.signals import SignalTable
from lab.importers.can_logs.summary import INVALID

_CHUNK_CELLS = 1_000_000
_THREE_DIGITS = np.array([list(b"%03d" % number) for number in range(1000)], np.uint8)


def write_csv(path: Path, table: SignalTable, progress: Progress) -> None:
    """A signal that a frame does not carry is an empty cell; one that is not available reads `invalid`."""
    log = table.log
    headings = list(FIRST if log.simulated else FIRST[:-1])
    start, places = len(headings), []
    for stream in table.streams:
        first = len(headings)
        for column in stream.columns:
            headings += [column.heading, f"{column.name}_text"] if column.has_states else [column.heading]
        places.append((stream, first, len(headings)))
    writers = [_Lines(log, stream, first - start, len(headings) - end) for stream, first, end in places]
    step = max(_CHUNK_CELLS // len(headings), 2000)
    with path.open("wb") as file:
        file.write(",".join(map(_quoted, headings)).encode() + b"\n")
        for start in range(0, len(log.frames), step):
            blocks = list(filter(None, (writer.between(start, start + step) for writer in writers)))
            lines = np.zeros((step, max((block.shape[1] for _, block in blocks), default=0)), np.uint8)
            for rows, block in blocks:
                lines[rows - start, : block.shape[1]] = block
            file.write(lines.tobytes().translate(None, b"\0"))
            progress(min((start + step) / len(log.frames), 1))


class _Lines:
    """The lines of one stream, which has `before` and `after` empty cells around its own."""

    def __init__(self, log: CanLog, stream: Stream, before: int, after: int) -> None:
        self.log, self.rows = log, stream.decoded.rows
        ids = log.frames.id[self.rows]
        self.ids = np.unique(ids) if np.ptp(ids) else ids[:1]
        bus, name = _quoted(log.buses[log.bus[self.rows[0]]]), _quoted(stream.decoded.message.name)
        rest = (",yes" if log.simulated else "") + "," * before
        self.starts = _fields(f"{bus},0x{frame_id:X},{name}{rest}" for frame_id in self.ids)
        self.cells = [_Cells(column) for column in stream.columns]
        self.end = b"," * after + b"\n"

    def between(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Its rows among these of the log, and the bytes of their lines."""
        part = slice(*np.searchsorted(self.rows, [start, stop]))
        rows = self.rows[part]
        if not len(rows):
            return None
        micro = np.rint(self.log.frames.time_s[rows] * 1e6).clip(-9e18, 9e18).astype(np.int64)
        fields = [
            _decimals(micro, 6, trimmed=False),
            self.starts[np.searchsorted(self.ids, self.log.frames.id[rows])],
            *(field for cells in self.cells for field in cells.fields(part)),
            np.full(len(rows), self.end),
        ]
        return rows, np.rec.fromarrays(fields).view(np.uint8, np.ndarray).reshape(len(rows), -1)


class _Cells:
    """A column's cells. Each distinct code of a short signal is formatted only once."""

    def __init__(self, column: Column) -> None:
        self.column, self.states = column, column.has_states
        short = all(page.signal.length <= 16 and not page.signal.is_float for page in column.pages)
        self.known = self._texts(slice(None)) if short else None
        self.exact = (
            None if short or self.states or len(column.pages) > 1 else _in_digits(column.pages[0].signal)
        )

    def fields(self, part: slice) -> list[np.ndarray]:
        if self.exact:
            page, (times, plus, places) = self.column.pages[0], self.exact
            digits = _decimals(page.codes(part).astype(np.int64) * times + plus, places, trimmed=True)
            valid = np.isfinite(page.values[part])
            if not valid.all():
                digits = np.where(valid, digits, np.where(page.present[part], INVALID.encode(), b""))
            return [np.full(len(digits), b","), digits]
        texts, which = (self.known[0], self.known[1][part]) if self.known else self._texts(part)
        return [texts.take(which)]

    def _texts(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """The distinct cells, and which of them each frame has."""
        empty = "," if self.states else ""
        texts, which = [empty, INVALID + empty], np.zeros(len(self.column.time_s[part]), np.int64)
        for page in self.column.pages:
            codes, places = _distinct(page, part)
            valid = np.isfinite(page.values[part])
            if valid.all():
                which = places + len(texts)
            else:
                which = np.where(valid, places + len(texts), np.where(page.present[part], 1, which))
            numbers = _numbers(page.signal, codes)
            if self.states:
                labels = [str((page.signal.choices or {}).get(code, "")) for code in codes.tolist()]
                numbers = [f"{text},{_quoted(label)}" for text, label in zip(numbers, labels, strict=True)]
            texts += numbers
        return _fields(texts), which.astype(np.min_scalar_type(len(texts)))


def _distinct(page: Series, part: slice) -> tuple[np.ndarray, np.ndarray]:
    """Like `np.unique` with its inverse, but with no sorting for a short signal."""
    codes = page.codes(part)
    if page.signal.length > 16 or page.signal.is_float:
        return np.unique(codes, return_inverse=True)
    least = int(codes.min())
    codes = codes.view(np.int64) - least
    occurs = np.bincount(codes) > 0
    return np.flatnonzero(occurs) + least, (np.cumsum(occurs) - 1).take(codes)


def _numbers(signal: Signal, codes: np.ndarray) -> list[str]:
    times, plus, below = ratio(signal)
    if signal.is_float:
        return [f"{value:.15g}" for value in in_si(signal, codes).tolist()]
    if below == 1:
        return [str(code * times + plus) for code in codes.tolist()]
    return [f"{(code * times + plus) / below:.15g}" for code in codes.tolist()]


def _in_digits(signal: Signal) -> tuple[int, int, int] | None:
    """The factor, offset and decimal places that make the values whole numbers, if 64 bits hold them."""
    times, plus, below = ratio(signal)
    places = next((places for places in range(13) if 10**places % below == 0), None)
    if signal.is_float or places is None:
        return None
    times, plus = (number * 10**places // below for number in (times, plus))
    return (times, plus, places) if 2**signal.length * abs(times) + abs(plus) < 10**18 else None


def _decimals(numbers: np.ndarray, places: int, trimmed: bool) -> np.ndarray:
    """Whole numbers with a point before their last digits. If `trimmed`, zeros at the end are left out."""
    rest = np.abs(numbers)
    count = max(len(str(rest.max())), places + 1)
    triples = []
    for _ in range(-(-count // 3)):
        higher = rest // 1000
        triples.append(_THREE_DIGITS.take(rest - higher * 1000, axis=0))
        rest = higher
    digits = np.hstack(triples[::-1])[:, -count:]
    whole = count - places
    text = np.zeros((len(numbers), count + 2), np.uint8)
    text[numbers < 0, 0] = ord("-")
    text[:, 1 : whole + 1], text[:, whole + 2 :] = digits[:, :whole], digits[:, whole:]
    text[:, whole + 1] = ord(".") if places else 0
    size = np.abs(numbers)
    for power in range(max(len(str(size.min())), places + 1), count):
        text[size < 10**power, count - power] = 0
    for power in range(1, places + 1) if trimmed else ():
        zero = size % 10**power == 0
        text[zero, -power] = 0
        if power == places:
            text[zero, whole + 1] = 0
    return text.view(f"S{count + 2}")[:, 0]


def _fields(texts: Iterable[str]) -> np.ndarray:
    return np.array([f",{text}".encode() for text in texts])


def _quoted(text: str) -> str:
    text = cell(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n') else text
