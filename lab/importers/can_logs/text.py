"""CAN logs in text. python-can's readers drop or die on a line they do not expect; these count it."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.errors import InputError
from lab.importers.can_logs.log import CanLog, Collector
from lab.importers.ledger import Tally

# A frame's time, bus, id, flags and payload in hex digits.
Fields = tuple[float, str, int, int, str]
# Gives None for a line that holds no frame by design, and raises on one that it cannot read.
LineReader = Callable[[str], Fields | None]
BlockReader = Callable[[str], tuple[Any, ...] | None]

FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_HEX = re.compile(r"(?:[0-9A-Fa-f]{2}){0,64}")
_CANDUMP = re.compile(
    r"\s*\((\d+[.,]?\d*)\)\s+(\S+)\s+(\w+)#(#\w)?(?:([Rr])\d?|((?:[0-9A-Fa-f]{2}){0,64}+))(?:_\w)?(?:\s+([RT]))?\s*"
)
_PLAIN_CANDUMP = re.compile(
    r"(?:\([0-9]++\.[0-9]++\) [a-z0-9_-]++ [0-9A-F]{3,8}+#[0-9A-F]{2,16}+(?: R)?\n)++"
)
_BLANKED = str.maketrans("()#R", "    ")
_SCREEN = re.compile(r"\s*\(\s*([\d.,]+)\)\s+(\S+)\s+(?:([RT])X \S \S\s+)?(\w+)\s+\[(\d+)\](.*)")
_ASC_ID = re.compile(r"(?i)[\dA-F]{1,8}x?")
_ASC_EVENT = re.compile(r"(?i)\S+\s+(\d+\s+(statistic|j1939tp|txrq|\S+\s+txrq)|can\s|[a-z/](?!anfd))")
_TRC_COLUMNS = {"1.0": "NOIl", "1.1": "NOTIl", "1.2": "NOBTIl", "1.3": "NOBTIRl", "2.0": "NOTIdl"}
_TRC_FLAGS = {"DT": 0, "Rx": 0, "Tx": SENT, "RR": REMOTE, **dict.fromkeys(("FD", "FB", "FE", "BI"), FD)}
_DAYS_TO_1970 = 25569
ZONE_NOTE = "The log's start time has no time zone. It was taken as UTC, so it may be off by whole hours."


def read_candump(path: Path, text: str, notes: list[str]) -> CanLog:
    if not re.search(r"\(\s*[\d.,]+\)", text[:4096]):
        raise InputError(f"{path}: the frames have no times in seconds. Record with `candump -l` or `-ta`.")
    log = _read(path, text, _candump_line, notes, _plain_candump)
    frames = log.frames
    if not text.endswith("\n") and len(frames) > 1:
        same = frames.length[frames.id == frames.id[-1]]
        if len(same) > 1 and same[-1] < same[:-1].min():
            notes.append("The file may be cut short: its last frame is shorter than the others of its id.")
    return log


def read_asc(path: Path, text: str, notes: list[str]) -> CanLog:
    decimal = re.search(r"(?im)^\s*base\s+dec", text[:4096])
    read_line: LineReader = partial(_asc_line, base=10 if decimal else 16)
    if re.search(r"(?im)^\s*base.*timestamps\s+relative", text[:4096]):
        notes.append("The header says that each time counts from the event before, so the times were summed.")
        text = _summed(text)
    if re.search("(?i)begin triggerblock", text[:4096]) and not re.search(
        "(?i)end triggerblock", text[-4096:]
    ):
        notes.append("The file may be cut short: its last line, End TriggerBlock, is missing.")
    return _read(path, text, read_line, notes)


def read_trc(path: Path, text: str, notes: list[str]) -> CanLog:
    header = dict(re.findall(r"(?m)^;\$(\w+)=(\S+)", text[:4096]))
    version = header.get("FILEVERSION", "1.0")
    columns = header.get("COLUMNS", "").replace(",", "").removesuffix("D") or _TRC_COLUMNS.get(version)
    start = header.get("STARTTIME", "").replace(",", ".")
    if not columns or not re.fullmatch(r"(\d+\.?\d*)?", start):
        raise InputError(
            f"{path}: the header of this TRC file of version {version} lacks $COLUMNS or is damaged"
        )
    if start:
        notes.append(ZONE_NOTE)
    start_s = (float(start) - _DAYS_TO_1970) * 86400 if start else 0.0
    return _read(path, text, partial(_trc_line, columns=columns, start_s=start_s), notes)


def _read(
    path: Path, text: str, read_line: LineReader, notes: list[str], read_block: BlockReader | None = None
) -> CanLog:
    collector, unreadable, events = Collector(path), Tally(), Tally()
    last = text.count("\n") + 1
    for first, block in blocks(text):
        if read_block and (columns := read_block(block)):
            collector.add_fields(*columns)
            continue
        rows = []
        for number, line in enumerate(block.split("\n"), first):
            try:
                if fields := read_line(line):
                    rows.append(fields)
                elif line.lstrip()[:1].isdigit():
                    events.add(number, line)
            except (ValueError, LookupError):
                unreadable.add(number, line)
                if number == last:
                    notes.append("The file is cut short in its last line.")
        if rows:
            collector.add_fields(*zip(*rows, strict=True))
    notes += events.note("lines of status and other events") + unreadable.note("lines that cannot be read")
    return collector.log()


def blocks(text: str) -> Any:
    line, start = 1, 0
    while start < len(text):
        stop = text.find("\n", start + 200_000) + 1 or len(text)
        yield line, text[start:stop]
        line, start = line + text.count("\n", start, stop), stop


def _plain_candump(block: str) -> tuple[Any, ...] | None:
    """Most blocks hold nothing but classic data frames, and are read a column at a time."""
    if not _PLAIN_CANDUMP.fullmatch(block):
        return None
    words = block.translate(_BLANKED).split()
    data = words[3::4]
    if any(length % 2 for length in set(map(len, data))):
        return None
    places = {digits: place for place, digits in enumerate(set(words[2::4]))}
    ids, flags = np.array(list(map(_candump_id, places)))[list(map(places.__getitem__, words[2::4]))].T
    return list(map(float, words[::4])), words[1::4], ids, flags, data


def _candump_line(line: str) -> Fields | None:
    if match := _CANDUMP.fullmatch(line):
        time, bus, digits, fd, remote, data, way = match.groups()
    elif match := _SCREEN.fullmatch(line):
        time, bus, way, digits, length, rest = match.groups()
        fd, remote = length[1:], "remote" in rest
        data = "" if remote else _payload(rest.split(), int(length))
    elif not line.strip() or line.lstrip().startswith("#"):
        return None
    else:
        raise ValueError
    frame_id, flags = _candump_id(digits)
    flags |= (FD if fd else 0) | (REMOTE if remote else 0) | (SENT if way == "T" else 0)
    return float(time.replace(",", ".")), bus, frame_id, flags, data or ""


@lru_cache(4096)
def _candump_id(digits: str) -> tuple[int, int]:
    frame_id = int(digits, 16)
    return frame_id & 0x1FFFFFFF, ERROR if frame_id & 0x20000000 else EXTENDED * (len(digits) > 3)


def _asc_line(line: str, base: int) -> Fields | None:
    words = line.split()
    if not words or not words[0][0].isdigit() or _ASC_EVENT.match(line.lstrip()):
        return None
    time_s, fd = float(words[0].replace(",", ".")), words[1].upper() == "CANFD"
    bus, name, way, *rest = (words[2], words[4], words[3], *words[5:]) if fd else (*words[1:], "")
    if name.lower() == "errorframe":
        return time_s, bus, 0, ERROR | FD * fd, ""
    symbolic = not _ASC_ID.fullmatch(name) and re.search(r" ID = (\d+x?)", line)
    name = symbolic[1] if symbolic else name
    flags = FD * fd | EXTENDED * (name[-1] in "xX") | SENT * (way.lower() == "tx")
    frame_id = _identifier(name.rstrip("xX"), 10 if symbolic else base)
    if fd:
        rest = rest if rest[0].isdigit() else rest[1:]  # the message's name is optional
        length = int(rest[3])
        # Vector writes classic frames in this form too. A remote one has a length code but no data.
        flags |= REMOTE if not length and int(rest[2], 16) else 0
        return time_s, bus, frame_id, flags, _payload(rest[4:], length, base)
    if rest[0].lower() == "r":
        return time_s, bus, frame_id, flags | REMOTE, ""
    return time_s, bus, frame_id, flags, _payload(rest[2:], min(int(rest[1], base), 8), base)


def _summed(text: str) -> str:
    parts = re.split(r"(?m)^[ \t]*(\d+[.,]\d+)(?=\s)", text)
    parts[1::2] = [
        f"{time:.9f}" for time in accumulate(float(step.replace(",", ".")) for step in parts[1::2])
    ]
    return "".join(parts)


def _trc_line(line: str, columns: str, start_s: float) -> Fields | None:
    words = line.split()
    if not words or words[0].startswith(";"):
        return None
    cell, data = dict(zip(columns, words, strict=False)), words[len(columns) :]
    time_s, kind = start_s + float(cell["O"].replace(",", ".")) / 1000, cell.get("T", "DT")
    if kind in ("ER", "Error"):
        return time_s, cell.get("B", "1"), 0, ERROR, ""
    if kind in ("ST", "EC", "EV", "Warng") or cell["I"] == "FFFFFFFF":
        return None
    flags = _TRC_FLAGS[kind] | SENT * (cell.get("d") == "Tx") | REMOTE * (data[:1] == ["RTR"])
    length = int(cell["l"]) if "l" in cell else FD_LENGTHS[int(cell["L"])]
    length = 0 if flags & REMOTE else length if flags & FD else min(length, 8)
    flags |= EXTENDED * (len(cell["I"]) > 4)
    return time_s, cell.get("B", "1"), _identifier(cell["I"], 16), flags, _payload(data, length)


def _identifier(digits: str, base: int) -> int:
    if not 0 <= (frame_id := int(digits, base)) < 1 << 29:
        raise ValueError
    return frame_id


def _payload(words: list[str], length: int, base: int = 16) -> str:
    digits = "".join(words[:length]) if base == 16 else bytes(map(int, words[:length])).hex()
    if len(digits) != 2 * length or not _HEX.fullmatch(digits):
        raise ValueError
    return digits
