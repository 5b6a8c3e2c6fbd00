"""The logs of OVMS and BUSMASTER."""

import re
from functools import partial
from pathlib import Path

from dbc.frames import EXTENDED, REMOTE, SENT
from lab.importers.can_logs.dialect import EVENT, Dialect, Frame, identifier, payload, stamp

_CRTD = re.compile(r"\s*(?P<stamp>-?[\d.]+) (?P<bus>\d*)(?P<way>[RT])(?P<bits>11|29) (?P<id>\w+)(?P<data>)")


def crtd(path: Path, head: str, notes: list[str]) -> Dialect:
    return Dialect(_crtd_line, _CRTD)


def _crtd_line(line: str) -> Frame | str:
    match = _CRTD.match(line)
    if not match:
        if re.match(r"\s*-?[\d.]+ \d*C[A-Z]{2}\b", line):
            return EVENT
        raise ValueError
    words = [word.zfill(2) for word in line[match.end() :].split()]
    flags = (EXTENDED if match["bits"] == "29" else 0) | (SENT if match["way"] == "T" else 0)
    frame_id = identifier(match["id"], 16)
    return Frame(stamp(match["stamp"]), match["bus"] or "1", frame_id, flags, payload(words, len(words)))


def busmaster(path: Path, head: str, notes: list[str]) -> Dialect:
    return Dialect(
        partial(_busmaster_line, base=10 if "***DEC***" in head else 16), gaps="***RELATIVE" in head
    )


def _busmaster_line(line: str, base: int) -> Frame | None:
    if line.startswith("***"):
        return None
    time, way, bus, digits, kind, length, *words = line.split()
    hours, minutes, seconds, part = time.split(":")
    # BUSMASTER writes four digits of 0.1 ms. SavvyCAN writes whole ms in this format.
    time_s = int(hours) * 3600 + int(minutes) * 60 + int(seconds) + int(part) / 10 ** max(len(part), 3)
    flags = {"s": 0, "x": EXTENDED, "sr": REMOTE, "xr": EXTENDED | REMOTE}[kind] | (
        SENT if way == "Tx" else 0
    )
    data = b"" if flags & REMOTE else payload(words, int(length), base)
    return Frame(time_s, bus, identifier(digits, base), flags, data)
