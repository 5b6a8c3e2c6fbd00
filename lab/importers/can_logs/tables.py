"""CAN logs as a table with a row of headings: SavvyCAN's, python-can's, IXXAT's, or a lab's own."""

import base64
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT
from lab.errors import InputError
from lab.importers import cells, labels
from lab.importers.can_logs.dialect import Dialect, Frame, identifier, stamp
from lab.importers.can_logs.log import FD_LENGTHS, ZONE_NOTE

# Of two columns for one thing, the earlier spelling wins.
_HEADINGS = {
    "time": ("timestamp(epoch)?", "time", "(abs|rel|date)time|time(abs|rel|offset)|t|zeit"),
    "id": ("(arbitration|arb|can|msg|message|frame)(id|identifier)", "id|identifier"),
    "bus": ("bus(channel)?|channel|chn?|interface",),
    "length": ("len|(data)?length", "dlc"),
    "data": ("data(bytes)?|payload|bytes",),
    "extended": ("(is)?extended(id)?|ide",),
    "remote": ("(is)?remote(frame)?|rtr",),
    "error": ("(is)?error(frame)?",),
    "fd": ("edl|isfd",),
    "direction": ("dir(ection)?",),
}
_BYTE = re.compile(r"(?:d|b|data|byte|databyte)(\d\d?)")
_BASE = re.compile(r"(?i)[\s_(\[]+(hex|dec)[)\]]?$")
_FLAGS = {"extended": EXTENDED, "remote": REMOTE, "error": ERROR, "fd": FD}
_TRUTHS = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("0", "false", "no"), False)
_SAVVYCAN = re.compile(r"(?P<stamp>-?\d+),(?P<id>\w+),(?i:true|false|0|1),(?:[RT]x,)?\d+,\d+(?P<data>),")
_SAVVYCAN_ORDER = r"timestamp id extended (dir )?bus (len|dlc) d1 d2 d3 d4 d5 d6 d7 d8"
_AS_NUMBER = re.compile(r"([1-7])(?:[.,]0+)?E\+0(\d)")
_TIME_OF_DAY = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class _Header:
    """`places` has the column of each of `_HEADINGS` that the table has, and `bytes` those of the bytes."""

    separator: str
    headings: list[str]
    places: dict[str, int]
    bytes: list[int]

    def row(self, line: str) -> list[str]:
        """pandas writes whole numbers with a point, in a column that has gaps."""
        return [cell.strip().removesuffix(".0") for cell in cells.split_line(line, self.separator)]

    def has(self, *names: str) -> bool:
        return set(names) <= set(map(labels.key, self.headings))


@dataclass(frozen=True)
class _Reader:
    """`titles` are the lines down to the headings. A `data_base` of 64 is base64."""

    header: _Header
    titles: set[str]
    id_base: int
    data_base: int
    decimal: str

    def __call__(self, line: str) -> Frame | None:
        row = self.header.row(line)
        if line.strip() in self.titles or not any(row):
            return None
        cell = {name: row[i] for name, i in self.header.places.items() if i < len(row)}
        flags = sum(flag for name, flag in _FLAGS.items() if _TRUTHS[cell.get(name, "0").lower()])
        flags |= SENT if cell.get("direction", "").lower() in ("tx", "1") else 0
        digits = cell["id"]
        # A spreadsheet takes the id 2E6 for a number. Of 11 bits, no other id gives that number.
        if (number := _AS_NUMBER.fullmatch(digits)) and "extended" in cell and not flags & EXTENDED:
            digits = f"{number[1]}E{number[2]}"
        frame_id = identifier(digits.rstrip("xXh"), self.id_base)
        flags |= EXTENDED if frame_id > 0x7FF or digits[-1] in "xX" else 0
        data = b"" if flags & REMOTE else self._data(row, cell)
        flags |= FD if len(data) > 8 else 0
        return Frame(_seconds(cell["time"], self.decimal), cell.get("bus", "1"), frame_id, flags, data)

    def _data(self, row: list[str], cell: dict[str, str]) -> bytes:
        if self.data_base == 64:
            data = base64.b64decode(cell["data"], validate=True)
        elif self.header.bytes:
            data = self._spread(row, int(cell["length"]) if "length" in cell else 0)
        else:
            words = _words(cell["data"])
            joined = len(words) == 1 and len(words[0]) > 2 and self.data_base == 16
            data = bytes.fromhex(words[0].removeprefix("0x")) if joined else self._bytes(words)
        if "length" not in self.header.places:
            length = len(data)
        else:
            length = int(cell["length"])
            length = len(data) if 8 < length < 16 and FD_LENGTHS[length] == len(data) else length
        if not 0 <= length <= min(len(data), 64) or len(data) > max(length, 8):
            raise ValueError
        return data[:length]

    def _spread(self, row: list[str], length: int) -> bytes:
        """Bytes in a cell each. SavvyCAN's headings end at D8, also above the longer rows of CAN FD."""
        places = self.header.bytes
        words = [row[i] for i in places if i < len(row)]
        if length > len(places) and places[-1] == len(self.header.headings) - 1:
            words += row[places[-1] + 1 :]
        while words and not words[-1]:
            words.pop()
        return self._bytes(words[:length] if 0 < length <= 8 else words)

    def _bytes(self, words: list[str]) -> bytes:
        return bytes(int(word, self.data_base) for word in words)


def can_table(path: Path, head: str, notes: list[str]) -> Dialect | None:
    """None if no line at the start has the headings of a time, an id and data."""
    lines = head.split("\n")
    found = ((i, header) for i, line in enumerate(lines[:50]) if (header := _header(line)))
    first, header = next(found, (0, None))
    if header is None:
        return None
    titles = {line.strip() for line in lines[: first + 1]}
    rows = [header.row(line) for line in lines[first + 1 :] if line.strip() not in titles]

    def column(*places: int) -> list[str]:
        return [row[i] for row in rows for i in places if i < len(row)]

    savvycan = header.has("timestamp", "id", "extended", "d1") and not header.has("d0")
    if savvycan or header.has("timestampepoch", "databytes"):
        id_base = data_base = 16
    elif header.has("timestamp", "arbitrationid", "extended", "remote", "error", "data"):
        id_base, data_base = 16, 64
    else:
        id_place, data_places = header.places["id"], header.bytes or [header.places["data"]]
        words = [word for cell in column(*data_places) for word in _words(cell)]
        id_base = _base(path, header.headings[id_place], column(id_place), _id_base)
        data_base = _base(path, header.headings[data_places[0]], words, _data_base)
        notes.append(_reading(header, id_base, data_base))
    stamps = column(header.places["time"])
    decimal = _decimal(stamps, header.separator)
    reader = _Reader(header, titles, id_base, data_base, decimal)
    if any(re.fullmatch(r"-?\d[.,]?\d{0,5}E\+\d\d", cell) for cell in stamps):
        notes.append(
            "A spreadsheet has rounded the stamps, as in 1.7E+15. Use the file that the logger wrote."
        )
    elif savvycan and any(re.fullmatch(rf"-?\d+[{decimal}]\d*[1-9]\d*", cell) for cell in stamps):
        return Dialect(reader, assumed="seconds, as they have decimals")
    if savvycan:
        usual = re.match(_SAVVYCAN_ORDER, " ".join(map(labels.key, header.headings)))
        assumed = "microseconds, as SavvyCAN writes them"
        return Dialect(reader, _SAVVYCAN if usual else None, per_second=1e6, assumed=assumed)
    if any(":" in cell for cell in stamps[:10]):
        notes += [ZONE_NOTE] if re.fullmatch(r"\d{4}-[-\d]+[ T][\d:.]+", stamps[0]) else []
        return Dialect(reader)
    base, factor = labels.base_unit(labels.split(header.headings[header.places["time"]])[1]) or ("", 1)
    if base == "s":
        return Dialect(reader, per_second=round(1 / factor, 6))
    return Dialect(reader, assumed="seconds")


def _header(line: str) -> _Header | None:
    separator = max(",;\t", key=line.count)
    headings = [cell.strip() for cell in cells.split_line(line.rstrip(f" {separator}"), separator)]
    keys = [labels.key(labels.split(_BASE.sub("", heading))[0]) for heading in headings]
    places: dict[str, int] = {}
    for name, spellings in _HEADINGS.items():
        found = [i for spelling in spellings for i, key in enumerate(keys) if re.fullmatch(spelling, key)]
        places |= {name: found[0]} if found else {}
    numbered = sorted((int(byte[1]), i) for i, key in enumerate(keys) if (byte := _BYTE.fullmatch(key)))
    if "time" not in places or "id" not in places or not (numbered or "data" in places):
        return None
    return _Header(separator, headings, places, [] if "data" in places else [i for _, i in numbered])


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\s,;:\[\]]+", cell)


def _base(path: Path, heading: str, words: list[str], guess: Callable[[list[str]], int | None]) -> int:
    if stated := _BASE.search(heading):
        return 16 if stated[1].lower() == "hex" else 10
    if base := guess([word for word in words if re.fullmatch(r"(?i)(0x)?[\dA-F]+[xh]?", word)]):
        return base
    raise InputError(
        f"{path}: the column {heading!r} does not show whether its numbers are decimal or hexadecimal. "
        f"Change its heading to '{heading} (dec)' or '{heading} (hex)'."
    )


def _id_base(words: list[str]) -> int | None:
    if any(re.search(r"(?i)[A-F]|^0\w", word) for word in words):
        return 16
    # In hexadecimal, these would have more than 29 bits.
    return 10 if any(word.isdecimal() and int(word, 16) >> 29 for word in words) else None


def _data_base(words: list[str]) -> int | None:
    if any(re.search(r"(?i)[A-F]|^0[\dx]$|^0x|\w{4}", word) for word in words):
        return 16
    return 10 if any(len(word) == 3 for word in words) else None


def _reading(header: _Header, id_base: int, data_base: int) -> str:
    """How a table of no known tool was understood."""
    bases = {10: "decimal", 16: "hexadecimal"}
    used = {*header.places.values(), *header.bytes}
    others = [heading for i, heading in enumerate(header.headings) if heading and i not in used]
    ignored = f" Ignored the columns {labels.listed(others)}." if others else ""
    return f"Read the ids as {bases[id_base]} and the bytes as {bases[data_base]}.{ignored}"


def _decimal(stamps: list[str], separator: str) -> str:
    """A mark that one stamp has twice is that of thousands."""
    for mark, other in (",.", ".,"):
        if any(cell.count(mark) > 1 and cells.number(cell, other) for cell in stamps):
            return other
    return cells.decimal_of(stamps, separator)[0]


def _seconds(cell: str, decimal: str) -> float:
    if ":" not in cell:
        value, unit = cells.number(cell, decimal) or (math.nan, "")
        if unit or math.isnan(value):
            raise ValueError
        return value
    if clock := _TIME_OF_DAY.fullmatch(cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + stamp(clock[3])
    date = datetime.fromisoformat(cell)
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
