"""The CSV logs of SavvyCAN, python-can and CANedge's converter, and the logs of OVMS and BUSMASTER."""

import base64
import re
from functools import partial
from pathlib import Path

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.errors import InputError
from lab.importers import cells, labels
from lab.importers.can_logs.dialect import EVENT, Dialect, Frame, identifier, payload, stamp
from lab.importers.files import CAN_TABLE

_SYNONYMS = {
    "timestampepoch": "timestamp",
    "arbitrationid": "id",
    "buschannel": "bus",
    "ide": "extended",
    "datalength": "len",
}
_FLAGS = {"extended": EXTENDED, "remote": REMOTE, "rtr": REMOTE, "error": ERROR, "edl": FD, "dir": SENT}
_TRUTHS = dict.fromkeys(("1", "true", "tx"), True) | dict.fromkeys(("0", "false", "rx"), False)
_SAVVYCAN = re.compile(r"(?P<stamp>-?\d+),(?P<id>\w+),(?i:true|false|0|1),(?:[RT]x,)?\d+,\d+(?P<data>),")
_AS_NUMBER = re.compile(r"([1-7])(?:[.,]0+)?E\+0(\d)")
_CRTD = re.compile(r"\s*(?P<stamp>-?[\d.]+) (?P<bus>\d*)(?P<way>[RT])(?P<bits>11|29) (?P<id>\w+)(?P<data>)")


def can_table(path: Path, head: str, notes: list[str]) -> Dialect:
    header = next(line for line in head.split("\n") if re.search(CAN_TABLE, line))
    separator = max(",;\t", key=header.count)
    keys = [labels.key(cell) for cell in cells.split_line(header, separator)]
    names = [_SYNONYMS.get(key, key) for key in keys]
    if "len" not in names:
        names = ["len" if name == "dlc" else name for name in names]
    read_line = partial(_row, header=header.strip(), separator=separator, names=names)
    if "data" in names or "databytes" in names:
        return Dialect(read_line, assumed="seconds")
    if "d1" not in names or "len" not in names:
        raise InputError(f"{path}: this table of CAN frames lacks SavvyCAN's columns LEN and D1 to D8")
    rows = [cells.split_line(line, separator) for line in head.partition(header)[2].split("\n")]
    stamps = [dict(zip(names, row, strict=False)).get("timestamp", "").strip() for row in rows]
    if any(re.fullmatch(r"-?\d[.,]?\d{0,5}E\+\d\d", cell) for cell in stamps):
        notes.append(
            "A spreadsheet has rounded the stamps, as in 1.7E+15. Use the file that the logger wrote."
        )
    elif any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell) for cell in stamps):
        return Dialect(read_line, assumed="seconds, as they have decimals")
    usual = re.match(r"timestamp id extended (dir )?bus len d1 d2 d3 d4 d5 d6 d7 d8", " ".join(names))
    return Dialect(
        read_line,
        _SAVVYCAN if usual else None,
        per_second=1e6,
        assumed="microseconds, as SavvyCAN writes them",
    )


def _row(line: str, header: str, separator: str, names: list[str]) -> Frame | None:
    row = [cell.strip() for cell in cells.split_line(line, separator)]
    if line.strip() == header or not any(row):
        return None
    cell = dict(zip(names, row, strict=False))
    digits = cell["id"]
    # A spreadsheet takes the id 2E6 for a number. Of 11 bits, no other id gives that number.
    if (number := _AS_NUMBER.fullmatch(digits)) and not _TRUTHS[cell["extended"].lower()]:
        digits = f"{number[1]}E{number[2]}"
    frame_id = identifier(digits, 16)
    flags = EXTENDED if frame_id > 0x7FF else 0
    for name, flag in _FLAGS.items():
        flags |= flag if name in names and _TRUTHS[cell[name].lower()] else 0
    if flags & REMOTE:
        data = b""
    elif "data" in names:
        data = base64.b64decode(cell["data"], validate=True)
    elif "databytes" in names:
        data = bytes.fromhex(cell["databytes"])
    else:  # a spreadsheet drops leading zeros
        length = int(cell["len"])
        # SavvyCAN's header ends at D8, also above the longer rows of CAN FD.
        words = [cell[f"d{number}"] for number in range(1, min(length, 8) + 1)]
        words += row[names.index("d8") + 1 :] if length > 8 else []
        data = payload([word and word.zfill(2) for word in words], length)
    if len(data) > 64:
        raise ValueError
    return Frame(
        stamp(cell["timestamp"]), cell.get("bus", "1"), frame_id, flags | (FD if len(data) > 8 else 0), data
    )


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
