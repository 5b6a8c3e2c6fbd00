"""CAN logs in text. python-can's readers drop or die on a line they do not expect; here each is counted."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dbc.frames import Frames
from lab.files import decode_text
from lab.importers import lines
from lab.importers.can_logs import other_tools, stamps
from lab.importers.can_logs.alike import Batch, batches
from lab.importers.can_logs.asc import asc
from lab.importers.can_logs.candump import candump
from lab.importers.can_logs.dialect import Dialect, Frame
from lab.importers.can_logs.listings import listing
from lab.importers.can_logs.log import CanLog, Collector, Progress
from lab.importers.can_logs.tables import can_table
from lab.importers.can_logs.trc import trc
from lab.importers.files import head
from lab.importers.labels import to_si
from lab.importers.ledger import UNREADABLE, Ledger

DIALECTS = {
    "candump": candump,
    "asc": asc,
    "trc": trc,
    "crtd": other_tools.crtd,
    "busmaster": other_tools.busmaster,
}
_BLOCK_BYTES = 2_000_000
_TABLE_HEAD_BYTES = 200_000  # enough to tell decimal from hexadecimal
_LEADING = re.compile(r"\s*\(?(\d+[.,]\d+)[\s)]")


def dialect_of(path: Path, kind: str, notes: list[str]) -> Dialect | None:
    start = decode_text(head(path))
    unsettled = kind in ("text", "can-table", "binary")  # NULs make text look binary
    if unsettled and (found := listing(start)):
        return found
    if unsettled and (found := can_table(path, decode_text(head(path, _TABLE_HEAD_BYTES)), notes)):
        return found
    if kind in ("text", "can-table"):
        kind = path.suffix[1:].lower()  # the header may be missing
    return DIALECTS[kind](path, start, notes) if kind in DIALECTS else None


def read_text(
    path: Path, dialect: Dialect, said: stamps.Stamps, notes: list[str], progress: Progress
) -> CanLog:
    collector = Collector(path, Ledger())
    between: list[tuple[int, float]] = []
    size, done, ended = path.stat().st_size, 0, True
    for block in lines.blocks(path, _BLOCK_BYTES):
        ended = block.endswith(b"\n")
        _read_block(block if ended else block + b"\n", dialect, collector, between)
        done += len(block)
        progress(min(done / size, 1))
    log = collector.log()
    if not ended and _is_cut(log, lines.as_text(block), dialect):
        notes.append("The file may be cut short in its last line.")
    if not len(log.frames):
        return log
    time_s = to_si(log.frames.time_s, said.unit)[0] if said.unit else log.frames.time_s / dialect.per_second
    if dialect.assumed and not said.unit:
        notes.append(f"The stamps were read as {dialect.assumed}. If that is wrong, give --time-unit.")
    # candump pads gaps, and times from zero, in this way.
    padded = bool(re.search(r"\(000[.,]", decode_text(head(path))))
    if stamps.are_gaps(time_s, log, said.meaning, dialect.gaps, padded, notes):
        for row, gap_s in between if dialect.per_second == 1 else []:
            time_s[row : row + 1] += gap_s
        time_s = np.cumsum(np.rint(time_s * 1e9)) / 1e9
    return replace(log, frames=replace(log.frames, time_s=dialect.start_s + time_s))


def _read_block(
    block: bytes, dialect: Dialect, collector: Collector, between: list[tuple[int, float]]
) -> None:
    """`between` gains the stamp of each line that is no frame, with the index of the frame that follows."""
    ledger = collector.ledger
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    first_line = ledger.total + 1
    ledger.total += len(ends)
    found = list(batches(block, starts, dialect)) if dialect.places else []
    taken = np.zeros(len(ends), bool)
    for batch in found:
        taken[batch.lines] = True
    single: dict[tuple[str, int, int], list[tuple[int, Frame]]] = {}
    others = []
    left = np.flatnonzero(~taken)
    for index, start, end in zip(left.tolist(), starts[left].tolist(), ends[left].tolist(), strict=True):
        line = lines.as_text(block[start:end])
        read = _read_line(line, dialect)
        if isinstance(read, Frame):
            single.setdefault((read.bus, read.flags, len(read.data)), []).append((index, read))
            taken[index] = True
        elif read is None:
            ledger.without_data += 1
        else:
            ledger.skip(read, first_line + index, line)
            if leading := _LEADING.match(line):
                others.append((index, float(leading[1].replace(",", "."))))
    rows = np.cumsum(taken) - taken  # each line's place among the block's frames
    between += [(ledger.used + int(rows[index]), stamp) for index, stamp in others]
    collector.add(*_in_order(found + [_as_batch(frames) for frames in single.values()], rows))


def _read_line(line: str, dialect: Dialect) -> Frame | str | None:
    try:
        return dialect.read_line(line) if line.strip() else None
    except (ValueError, LookupError):
        return UNREADABLE


def _as_batch(found: list[tuple[int, Frame]]) -> Batch:
    indices, frames = zip(*found, strict=True)
    times, _, ids, _, payloads = zip(*frames, strict=True)
    data = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(frames), len(payloads[0]))
    return Batch(np.array(indices), frames[0], np.array(times), np.array(ids), data)


def _in_order(found: list[Batch], rows: np.ndarray) -> tuple[Frames, np.ndarray, list[str]]:
    count = sum(len(batch.lines) for batch in found)
    width = 64 if any(len(batch.model.data) > 8 for batch in found) else 8
    flags, length = np.zeros((2, count), np.uint8)
    frames = Frames(
        np.zeros(count), np.zeros(count, np.uint32), flags, length, np.zeros((count, width), np.uint8)
    )
    bus = np.zeros(count, np.uint32)
    names: dict[str, int] = {}
    for batch in sorted(found, key=lambda batch: batch.lines[0]):
        own, model = rows[batch.lines], batch.model
        frames.time_s[own], frames.id[own] = batch.stamps, batch.ids
        flags[own], length[own] = model.flags, len(model.data)
        frames.data[own, : len(model.data)] = batch.data
        bus[own] = names.setdefault(model.bus, len(names))
    return frames, bus, list(names)


def _is_cut(log: CanLog, last_line: str, dialect: Dialect) -> bool:
    """Whether a last line with no line end cannot be read, or is shorter than the other frames of its id."""
    read = _read_line(last_line, dialect)
    if not isinstance(read, Frame):
        return read == UNREADABLE
    lengths = log.frames.length[log.frames.id == read.id]
    return len(lengths) > 1 and bool(lengths[-1] < lengths[:-1].min())
