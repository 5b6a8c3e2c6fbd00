"""Decoded frames as CSV: a row for each frame, a column for each signal, in SI base units."""

import csv
from collections import Counter
from decimal import Context, Decimal
from typing import TextIO

import numpy as np
from cantools.database.can import Signal

from dbc.codec import not_available
from dbc.decode import Decoded, Series
from lab.files import cell
from lab.recording.importers.can_logs.log import CanLog
from lab.recording.importers.labels import base_unit

INVALID = "invalid"
_CHUNK_CELLS = 2_000_000
_EXACT = Context(prec=40)


def write_table(file: TextIO, log: CanLog, messages: list[Decoded]) -> None:
    """A signal that a frame does not carry is an empty cell; one that is not available reads `invalid`."""
    headings = _headings(messages)
    widths = [len(names) for names in headings]
    first = ["time_s", "bus", "id", "message"] + ["simulated"] * log.simulated
    csv.writer(file, lineterminator="\n").writerow(
        first + [cell(name) for names in headings for name in names]
    )
    buses = np.array([_quoted(name) for name in log.buses], object)
    step = max(_CHUNK_CELLS // (sum(widths) + len(first)), 1000)
    for start in range(0, len(log.frames), step):
        lines = np.full(step, "", object)
        for index, decoded in enumerate(messages):
            part = slice(*np.searchsorted(decoded.rows, [start, start + step]))
            rows = decoded.rows[part]
            if not len(rows):
                continue
            ids, which = np.unique(log.frames.id[rows], return_inverse=True)
            name = _quoted(decoded.message.name) + ",yes" * log.simulated + "," * sum(widths[:index])
            columns = [
                [f"{time:.6f}" for time in log.frames.time_s[rows].tolist()],
                buses[log.bus[rows]].tolist(),
                np.array([f"0x{frame_id:X},{name}" for frame_id in ids], object)[which].tolist(),
                *(_cells(series, part) for series in decoded.series.values()),
            ]
            end = "," * sum(widths[index + 1 :]) + "\n"
            lines[rows - start] = [",".join(row) + end for row in zip(*columns, strict=True)]
        file.write("".join(lines.tolist()))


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


def _cells(series: Series, part: slice) -> list[str]:
    """Each distinct code is formatted once."""
    signal, states = series.signal, _has_states(series.signal)
    codes, which = np.unique(series.codes[part], return_inverse=True)
    texts = _numbers(signal, codes)
    if states:
        labels = [str((signal.choices or {}).get(code, "")) for code in codes.tolist()]
        texts = [f"{text},{_quoted(label)}" for text, label in zip(texts, labels, strict=True)]
    which[~np.isfinite(series.values[part])] = len(codes)
    which[~series.present[part]] = len(codes) + 1
    return np.array([*texts, INVALID + "," * states, "," * states], object)[which].tolist()


def _numbers(signal: Signal, codes: np.ndarray) -> list[str]:
    """In decimal arithmetic, so that 32128 x 0.05 - 1606.4 is 0."""
    factor, scale, offset = (Decimal(repr(x)) for x in (si_unit(signal)[1], signal.scale, signal.offset))
    scale, offset = scale * factor, offset * factor
    if signal.is_float:
        return [f"{float(str(code)) * float(scale) + float(offset):.15g}" for code in codes]
    if scale == int(scale) and offset == int(offset):
        whole_scale, whole_offset = int(scale), int(offset)
        return [str(code * whole_scale + whole_offset) for code in codes.tolist()]
    return [f"{_EXACT.fma(code, scale, offset).normalize(_EXACT):f}" for code in codes.tolist()]


def _quoted(text: str) -> str:
    text = cell(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n') else text
