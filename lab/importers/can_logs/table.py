"""Decoded frames as CSV: a row for each frame, a column for each signal, in SI base units."""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from typing import BinaryIO

import numpy as np
from cantools.database.can import Signal

from dbc.codec import not_available
from dbc.decode import Decoded, Series
from lab.files import cell
from lab.importers.can_logs.log import CanLog
from lab.importers.labels import base_unit

INVALID = "invalid"
_CHUNK_CELLS = 1_000_000
_THREE_DIGITS = np.array([b"%03d" % number for number in range(1000)])


def write_table(file: BinaryIO, log: CanLog, messages: list[Decoded]) -> None:
    """A signal that a frame does not carry is an empty cell; one that is not available reads `invalid`."""
    headings = _headings(messages)
    widths = [len(names) for names in headings]
    first = ["time_s", "bus", "id", "message"] + ["simulated"] * log.simulated
    file.write(",".join(map(_quoted, chain(first, *headings))).encode() + b"\n")
    buses = _fields(map(_quoted, log.buses))
    signals = [[_Cells(series) for series in decoded.series.values()] for decoded in messages]
    step = max(_CHUNK_CELLS // (sum(widths) + len(first)), 1000)
    for start in range(0, len(log.frames), step):
        blocks = []
        for index, decoded in enumerate(messages):
            part = slice(*np.searchsorted(decoded.rows, [start, start + step]))
            if len(rows := decoded.rows[part]):
                ids, which = np.unique(log.frames.id[rows], return_inverse=True)
                name = _quoted(decoded.message.name) + ",yes" * log.simulated + "," * sum(widths[:index])
                columns = [
                    *_times(log.frames.time_s[rows]),
                    buses[log.bus[rows]],
                    _fields(f"0x{frame_id:X},{name}" for frame_id in ids)[which],
                    *(cells[part] for cells in signals[index]),
                    np.full(len(rows), b"," * sum(widths[index + 1 :]) + b"\n"),
                ]
                blocks.append(
                    (
                        rows - start,
                        np.rec.fromarrays(columns).view(np.uint8, np.ndarray).reshape(len(rows), -1),
                    )
                )
        # Each line is laid out in fields of fixed width, whose padding then goes.
        lines = np.zeros((step, max((block.shape[1] for _, block in blocks), default=0)), np.uint8)
        for rows, block in blocks:
            lines[rows, : block.shape[1]] = block
        file.write(lines.tobytes().translate(None, b"\0"))


def _fields(texts: Iterable[str]) -> np.ndarray:
    return np.array([f",{text}".encode() for text in texts])


def _times(time_s: np.ndarray) -> list[np.ndarray]:
    """Sign, seconds, milliseconds and microseconds."""
    whole, micro = np.divmod(np.rint(np.abs(time_s) * 1e6), 1e6)
    seconds, which = np.unique(whole, return_inverse=True)
    digits = [_THREE_DIGITS.take(part, mode="clip") for part in np.divmod(micro.astype(int), 1000)]
    return [
        np.where(time_s < 0, b"-", b""),
        np.array([b"%.0f." % s for s in seconds.tolist()])[which],
        *digits,
    ]


def si_unit(signal: Signal) -> tuple[str, float]:
    """The signal's unit in the table, and how many of it the DBC's unit is."""
    unit = (signal.unit or "").strip()
    return base_unit(unit.rpartition(":")[2]) or (unit, 1)


def _headings(messages: list[Decoded]) -> list[list[str]]:
    uses = Counter(name for decoded in messages for name in decoded.series)
    headings = []
    for decoded in messages:
        names = []
        for name, series in decoded.series.items():
            name = f"{decoded.message.name}.{name}" if uses[name] > 1 else name
            unit, _ = si_unit(series.signal)
            names += [f"{name} [{unit}]" if unit else name] + [f"{name}_text"] * _has_states(series.signal)
        headings.append(names)
    return headings


def _has_states(signal: Signal) -> bool:
    """Labels get their own column, so that one like "Minimum displayable" cannot hide a dead short."""
    return (
        not signal.unit and signal.length > 1 and bool(set(signal.choices or ()) - set(not_available(signal)))
    )


class _Cells:
    """A signal's cells. Each distinct code of a short signal is formatted only once."""

    def __init__(self, series: Series) -> None:
        self.series, self.states = series, _has_states(series.signal)
        self.known = self._texts(slice(None)) if series.signal.length <= 16 else None

    def __getitem__(self, part: slice) -> np.ndarray:
        texts, which = (self.known[0], self.known[1][part]) if self.known else self._texts(part)
        return texts[which]

    def _texts(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """The distinct cells, and which of them each frame has."""
        signal = self.series.signal
        codes, which = np.unique(self.series.codes(part), return_inverse=True)
        texts = _numbers(signal, codes)
        if self.states:
            labels = [str((signal.choices or {}).get(code, "")) for code in codes.tolist()]
            texts = [f"{text},{_quoted(label)}" for text, label in zip(texts, labels, strict=True)]
        which[~np.isfinite(self.series.values[part])] = len(codes)
        which[~self.series.present[part]] = len(codes) + 1
        texts += [INVALID + "," * self.states, "," * self.states]
        return _fields(texts), which.astype(np.min_scalar_type(len(texts)))


def _numbers(signal: Signal, codes: np.ndarray) -> list[str]:
    """In whole-number arithmetic, so that 32128 x 0.05 - 1606.4 is 0."""
    factor = Fraction(repr(si_unit(signal)[1]))
    scale, offset = Fraction(repr(signal.scale)) * factor, Fraction(repr(signal.offset)) * factor
    if signal.is_float:
        return [f"{float(str(code)) * scale + offset:.15g}" for code in codes]
    below = math.lcm(scale.denominator, offset.denominator)
    times, plus = int(scale * below), int(offset * below)
    if below == 1:
        return [str(code * times + plus) for code in codes.tolist()]
    return [f"{(code * times + plus) / below:.15g}" for code in codes.tolist()]


def _quoted(text: str) -> str:
    text = cell(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n') else text
