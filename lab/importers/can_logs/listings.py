"""The logs of smaller tools, which one pattern each describes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.importers.can_logs.dialect import Dialect, Frame, identifier, payload, stamp

_ID = r"(?P<id>[\dA-F]{1,8})"
_BYTES = r"(?P<length>\d\d?)(?P<data>(?:\s+[\dA-F]{2}\b)*+)"


@dataclass(frozen=True)
class _Listing:
    """`frame` has the groups `stamp`, `id` and `data`, and may have `bus`, `length` and those of `_FLAGS`."""

    frame: str
    idle: str
    seconds: Callable[[str], float] = stamp


def _time_of_day(text: str) -> float:
    """`21:11:45:171`, or `11T211145171` with the day of the month. The hours and minutes may be absent."""
    date, _, time = text.rpartition("T")
    digits = re.sub(r"\D", "", time).zfill(9)
    day = int(date[-2:]) - 1 if date else 0
    return ((day * 24 + int(digits[:-7])) * 60 + int(digits[-7:-5])) * 60 + int(digits[-5:]) / 1000


_FLAGS = {"extended": EXTENDED, "sent": SENT, "remote": REMOTE, "error": ERROR}
LISTINGS = {
    "CANHacker": _Listing(
        rf"(?P<stamp>\d\d?[.,]\d{{3}}) (?=\w{{3}} |(?P<extended>\w{{8}}) ){_ID} +{_BYTES}(?: .*)?",
        r"Time +ID .*",
    ),
    "CarBus Analyzer": _Listing(
        rf"(?P<stamp>\d+[.,]\d+)\t(?P<bus>\d+)\t[\dA-F]+?(?:(?P<extended>[13579BDF])|[\dA-F])\t{_ID}\t"
        rf"{_BYTES} *\t.*",
        r"[@#].*",
    ),
    "Kvaser CanKing": _Listing(
        r"(?P<bus>\d+) +(?P<id>[\dA-F]{8}) +(?P<extended>X)? *"
        rf"(?:(?P<error>ErrorFrame)|(?P<remote>R) +\d|{_BYTES}) +(?P<stamp>\d+\.\d+) +(?:(?P<sent>T)|R)",
        r"Chn +Identifier .*|Logging (started|stopped)\.?",
    ),
    "CL2000": _Listing(
        r"(?P<stamp>(?:[\d_/-]+T)?[\d:._]{5,12});(?=(?P<sent>[89])?)(?:(?P<extended>[19])|[08]);"
        rf"{_ID};(?P<data>(?:[\dA-F]{{2}})*)",
        r"#.*|Timestamp;Type;ID;Data",
        _time_of_day,
    ),
    "Microchip CAN Bus Analyzer": _Listing(
        rf"(?P<stamp>\d+);(?:(?P<sent>TX)|RX);0x{_ID};(?P<length>\d);(?P<data>(?:0x[\dA-F]{{2}};)*)",
        r"//-*|Microchip .*|CAN BUS Analyzer|Logging (Started|Stopped).*",
        lambda text: int(text) / 1000,
    ),
    "USB-CAN": _Listing(
        r"\d+ +(?:(?P<sent>Send)|Receive) +(?P<stamp>\d\d:\d\d:\d\d:\d{3}) +"
        r"(?:(?P<remote>Remote)|Data) frame +"
        rf"(?:(?P<extended>Extended)|Standard) frame +{_ID} +{_BYTES}",
        r"NO +Direction .*",
        _time_of_day,
    ),
}


def listing(head: str) -> Dialect | None:
    """The dialect of the tool that wrote a file which starts so."""
    lines = [_tidy(line) for line in head.split("\n")]
    for each in LISTINGS.values():
        frame, idle = re.compile(each.frame, re.IGNORECASE), re.compile(each.idle, re.IGNORECASE)
        if any(map(frame.fullmatch, lines)):
            return Dialect(partial(_line, frame=frame, idle=idle, seconds=each.seconds))
    return None


def _tidy(line: str) -> str:
    """USB-CAN ends each cell with a NUL."""
    return line.replace("\0", " ").strip(" ")


def _line(
    line: str, frame: re.Pattern[str], idle: re.Pattern[str], seconds: Callable[[str], float]
) -> Frame | None:
    line = _tidy(line)
    if not (match := frame.fullmatch(line)):
        if idle.fullmatch(line):
            return None
        raise ValueError
    found = match.groupdict()
    frame_id = identifier(found["id"], 16)
    flags = sum(flag for name, flag in _FLAGS.items() if found.get(name))
    words = re.findall(r"(?i)(?:0x)?([\dA-F]{2})", found["data"] or "")
    data = b"" if flags & (REMOTE | ERROR) else payload(words, int(found.get("length", len(words))))
    flags |= (EXTENDED if frame_id > 0x7FF else 0) | (FD if len(data) > 8 else 0)
    return Frame(seconds(found["stamp"]), found.get("bus", "1"), frame_id, flags, data)
