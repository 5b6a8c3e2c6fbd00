"""The logs and the screen output of candump."""

import re
from datetime import UTC, datetime
from pathlib import Path

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.errors import InputError
from lab.importers.can_logs.dialect import EVENT, Dialect, Frame, payload, stamp
from lab.importers.can_logs.log import ZONE_NOTE

_START = r"\s*\(\s*(-?[\d.,]+|\d{4}-[-\d]+ [\d:.]+)\)\s+(\S+)\s+"
_LOGGED = re.compile(
    _START + r"(\w{1,8})#(#\w)?(?:([Rr])\w?|((?:[0-9A-Fa-f]{2}){0,64}+))(?:_\w)?(?:\s+([RT]))?\s*"
)
_SHOWN = re.compile(_START + r"(?:([RT])X \S \S\s+)?(\w{1,8})\s+\[(\d+)\](.*)")
_PLACES = re.compile(
    r"\s*\(\s*(?P<stamp>-?[\d.,]+)\)\s+\S+\s+(?:[RT]X \S \S\s+)?(?P<id>\w+)(?:##\w|#|\s+\[\d+\])(?P<data>)"
)


def candump(path: Path, head: str, notes: list[str]) -> Dialect:
    if not re.search(_START, head):
        raise InputError(f"{path}: the frames have no times in seconds. Record with `candump -l` or `-ta`.")
    if re.search(r"\(\d{4}-", head):
        notes.append(ZONE_NOTE)
    return Dialect(_line, _PLACES)


def _line(line: str) -> Frame | str | None:
    if match := _LOGGED.fullmatch(line):
        time, bus, digits, fd, remote, written, way = match.groups()
        data = bytes.fromhex(written or "")
    elif match := _SHOWN.fullmatch(line):
        time, bus, way, digits, length, rest = match.groups()
        fd, remote = length[1:], "remote request" in rest
        data = b"" if remote else payload(rest.split(), int(length))
    elif line.lstrip().startswith("#"):
        return None
    elif line.startswith("DROPCOUNT"):
        return "reports that the logger dropped frames"
    elif re.fullmatch(r"\t[a-z][-a-z]+(\{.*\})?", line):  # `candump -e` explains an error frame so
        return EVENT
    else:
        raise ValueError
    frame_id = int(digits, 16)
    flags = ERROR if frame_id & 0x20000000 else EXTENDED if len(digits) > 3 else 0
    flags |= (FD if fd else 0) | (REMOTE if remote else 0) | (SENT if way == "T" else 0)
    time_s = datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp() if ":" in time else stamp(time)
    return Frame(time_s, bus, frame_id & 0x1FFFFFFF, flags, data)
