"""PEAK's TRC logs."""

import re
from functools import partial
from pathlib import Path

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.errors import InputError
from lab.importers.can_logs.dialect import EVENT, Dialect, Frame, identifier, payload, stamp
from lab.importers.can_logs.log import FD_LENGTHS, ZONE_NOTE

_COLUMNS = {"1.0": "NOIl", "1.1": "NOTIl", "1.2": "NOBTIl", "1.3": "NOBTIRl", "2.0": "NOTIdl"}
_FLAGS = {"DT": 0, "Rx": 0, "Tx": SENT, "RR": REMOTE, **dict.fromkeys(("FD", "FB", "FE", "BI"), FD)}
_PLACES = {"N": r"(?P<free>\S+)", "O": r"(?P<stamp>-?[\d.,]+)", "I": r"(?P<id>\w+)"}
_DAYS_TO_1970 = 25569


def trc(path: Path, head: str, notes: list[str]) -> Dialect:
    header = dict(re.findall(r"(?m)^;\$(\w+)=(\S+)", head))
    version = header.get("FILEVERSION", "1.0")
    columns = header.get("COLUMNS", "").replace(",", "").removesuffix("D") or _COLUMNS.get(version, "")
    start = header.get("STARTTIME", "").replace(",", ".")
    sound = {"O", "I"} <= set(columns) and len(set(columns)) == len(columns)
    if not sound or not re.fullmatch(r"(\d+\.?\d*)?", start):
        raise InputError(
            f"{path}: the header of this TRC file of version {version} lacks $COLUMNS or is damaged"
        )
    if start:
        notes.append(ZONE_NOTE)
    start_s = (float(start) - _DAYS_TO_1970) * 86400 if start else 0.0
    places = r"\s*" + r"\s+".join(_PLACES.get(column, r"\S+") for column in columns) + "(?P<data>)"
    return Dialect(partial(_line, columns=columns), re.compile(places), per_second=1000, start_s=start_s)


def _line(line: str, columns: str) -> Frame | str | None:
    words = line.split()
    if words[0].startswith(";"):
        return None
    cell, data = dict(zip(columns, words, strict=False)), words[len(columns) :]
    if columns == _COLUMNS["1.0"] and not cell["N"].endswith(")"):
        raise ValueError  # other tools' traces have the same extension
    time_ms, kind, bus = stamp(cell["O"]), cell.get("T", "DT"), cell.get("B", "1")
    if kind in ("ER", "Error"):
        return Frame(time_ms, bus, 0, ERROR, b"")
    if kind in ("ST", "EC", "EV", "Warng") or cell["I"] == "FFFFFFFF":
        return EVENT
    flags = _FLAGS[kind] | (SENT if cell.get("d") == "Tx" else 0) | (REMOTE if data[:1] == ["RTR"] else 0)
    length = int(cell["l"]) if "l" in cell else FD_LENGTHS[int(cell["L"])]
    length = 0 if flags & REMOTE else length if flags & FD else min(length, 8)
    flags |= EXTENDED if len(cell["I"]) > 4 else 0
    return Frame(time_ms, bus, identifier(cell["I"], 16), flags, payload(data, length))
