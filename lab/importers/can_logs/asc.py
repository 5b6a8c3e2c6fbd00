"""Vector's ASC logs."""

import re
from functools import partial
from pathlib import Path

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.importers import lines
from lab.importers.can_logs.dialect import EVENT, Dialect, Frame, identifier, payload, stamp

_HEADER = re.compile(r"(?i)\s*(date\b|base\b|(no )?internal events|//|(begin|end) triggerblock)")
_ID = re.compile(r"(?i)[\dA-F]{1,9}x?")
_EVENT = re.compile(r"(?i)\s*\S+\s+(\d+\s+(statistic|j1939tp|txrq|\S+\s+txrq)|can\s|(?!canfd\s)[a-z/])")
_PLACES = re.compile(
    r"(?i)\s*(?P<stamp>-?[\d.,]+)\s+(?P<fd>CANFD\s+)?\d+\s+(?(fd)[RT]x\s+)(?P<id>[\dA-F]{1,9})x?\s+"
    r"(?(fd)(?:[^\d\s]\S*\s+)?\d\s+\d\s+\w+\s+\d+|[RT]x\s+d\s+\w+)(?P<data>)"
)


def asc(path: Path, head: str, notes: list[str]) -> Dialect:
    base = 10 if re.search(r"(?im)^\s*base\s+dec", head) else 16
    gaps = bool(re.search(r"(?im)^\s*base.*timestamps\s+relative", head))
    if re.search("(?i)begin triggerblock", head) and not re.search("(?i)end triggerblock", lines.tail(path)):
        notes.append("The file may be cut short: its last line, End TriggerBlock, is missing.")
    return Dialect(partial(_line, base=base), _PLACES, base, gaps=gaps)


def _line(line: str, base: int) -> Frame | str | None:
    if _HEADER.match(line):
        return None
    words = line.split()
    time_s, fd = stamp(words[0]), words[1].upper() == "CANFD"
    if _EVENT.match(line):
        return EVENT
    bus, name, way, *rest = (words[2], words[4], words[3], *words[5:]) if fd else (*words[1:], "")
    flags = FD if fd else 0
    if name.lower() == "errorframe":
        return Frame(time_s, bus, 0, ERROR | flags, b"")
    if way.lower() == "txrq":
        return EVENT
    # A name such as ACC looks like a number, but an identifier of that size would end in x.
    named = not _ID.fullmatch(name) or (name[0].isalpha() and len(name) > 2 and name[-1] not in "xX")
    symbolic = named and re.search(r" ID = (\d+x?)", line)
    if not symbolic and not _ID.fullmatch(name) and name.isidentifier() and way in ("Rx", "Tx"):
        return "frames with a name in place of their id (export the log with numbers)"
    name = symbolic[1] if symbolic else name
    frame_id = identifier(name.rstrip("xX"), 10 if symbolic else base)
    flags |= (EXTENDED if name[-1] in "xX" or frame_id > 0x7FF else 0) | (SENT if way.lower() == "tx" else 0)
    if fd:
        rest = rest if rest[0].isdigit() else rest[1:]  # the message's name is optional
        length = int(rest[3])
        # Vector writes classic frames in this form too. A remote one has a length code but no data.
        flags |= REMOTE if not length and int(rest[2], 16) else 0
        return Frame(time_s, bus, frame_id, flags, payload(rest[4:], length, base))
    if rest[0].lower() == "r":
        return Frame(time_s, bus, frame_id, flags | REMOTE, b"")
    return Frame(time_s, bus, frame_id, flags, payload(rest[2:], min(int(rest[1], 16), 8), base))
