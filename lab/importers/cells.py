"""Separators, decimal marks and numbers as spreadsheets and people write them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from lab.errors import InputError
from lab.importers.labels import base_unit, tidy

SPACES = " "
_MISSING = re.compile(
    r"(?i)|-+|n\.?/?a\.?|[-+]?(nan|inf|infinity|∞)|null|none|invalid|#[a-z][\w/]*[!?]?|-?1\.#\w+"
)
_NUMBER = re.compile(r"(\(?)([-+]?)([\d.,' ]*\d[.,]?)([eE][-+]?\d+)?([-)]?) ?([^\W\d_]*(?: [AD]C)?|%|°[CF])")
ZONE_NAME = r"(?-i:[A-Z]{2,3}T|MES?Z)"
_STAMP = re.compile(
    r"(.*[\sT])?\d{1,3}:\d\d(:\d\d)?([.,:]\d+)?\s*"
    rf"(?i:[ap]m)?\s*(?i:z|utc|{ZONE_NAME}|[-+]\d\d:?\d\d)?"
)
_CTIME = re.compile(r"\s*(\w{3} \w{3} +\d\d?) (\d\d:\d\d:[\d.]+(?: [A-Z]+)?) (\d{4})\s*")
_LONG_NAMES = re.compile(r"\b(January|February|March|April|August|(Septem|Octo|Novem|Decem)ber|\w+day)\b")
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(\d{4}|\d\d)")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"\d{{1,3}}(?:[{other}' ]\d{{3}})+(?:[{mark}]\d*)?") for mark, other in (".,", ",.")
}


@lru_cache(4096)
def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(tidy(cell)))


def is_stamp(cell: str) -> bool:
    """Whether a cell holds a date, a time of day or both."""
    cell = plain_stamp(tidy(cell))
    if _DATE.fullmatch(cell):
        return True
    return bool(_STAMP.fullmatch(cell)) and not re.search(r"[a-z]{4}|: ", _LONG_NAMES.sub("", cell))


def plain_stamp(cell: str) -> str:
    """The stamps of C and JavaScript, with the date first and the zone last."""
    if ":" not in cell or not cell.lstrip()[:1].isalpha():
        return cell
    if match := _CTIME.fullmatch(cell):
        return f"{match[1]} {match[3]} {match[2]}"
    return re.sub(r"GMT([-+]\d{4})( \(.*\))?\s*$", r"\1", cell)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(tidy(cell)))


def is_value(cell: str) -> bool:
    return bool(number(cell, ".") or number(cell, ",")) or is_stamp(cell)


@lru_cache(4096)
def number(cell: str, decimal: str) -> tuple[float, str] | None:
    """The number in a cell and the unit typed beside it, or None if the cell holds something else."""
    match = _NUMBER.fullmatch(tidy(cell).replace("−", "-").replace("’", "'"))
    if not match or (match[1] == "(") != (match[5] == ")"):
        return None
    _, sign, digits, exponent, trailing, unit = match.groups()
    digits = digits.lstrip()  # loggers pad between the sign and the digits
    if unit not in ("", "%", "°C", "°F") and not base_unit(unit):
        return None
    if _GROUPED[decimal].fullmatch(digits) and digits[0] != "0":
        digits = "".join(c for c in digits if c.isdigit() or c == decimal)
    try:
        value = float(f"{sign}{digits.replace(',', '.')}{exponent or ''}")
    except ValueError:
        return None
    return (-value if trailing else value) if math.isfinite(value) else math.nan, unit


def separator_of(lines: Sequence[str]) -> str:
    """The separator of a table's first lines. Titles do not count, so lines of numbers decide."""
    if lines and (declared := re.fullmatch(r'(?i)"?sep=(.)"?', lines[0])):
        return declared[1]
    filled = [re.sub(r'"[^"]*"', "0", line) for line in lines[-300:] if re.search(r"\w", line)]
    numeric = [line for line in filled if sum(map(str.isdigit, line)) >= sum(map(str.isalpha, line))]
    sample = (numeric or filled)[-50:]
    for separator in ";\t|,":
        holding = [line for line in sample if separator in (line.rstrip() if separator == "\t" else line)]
        if separator == "\t" and all(",\t" in line for line in holding):
            continue
        if 2 * len(holding) > len(sample):
            spaced = separator == "," and all(_spaced_numbers(line) for line in holding)
            return SPACES if spaced else separator
    if all(re.fullmatch(r"\s*[-+]?\d[\d.eE+-]*\s*", line) for line in sample[-3:]):
        # One column, so only the settings above it can show the separator.
        named = (re.match(r'"?[A-Za-z][\w .()\[\]/":=]*([,;\t])([^ ])', line) for line in lines[:50])
        matches = [match for match in named if match]
        found = [match[1] for match in matches]
        if len(found) > 1 or any(match[2].isdigit() for match in matches):
            return max(found, key=found.count)
    return "\t" if any("\t" in line for line in sample) else SPACES


def _spaced_numbers(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", word) for word in words)


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line. A stray quote cannot swallow the lines that follow it."""
    if '"' in line:
        line = line.strip() if separator == SPACES else line
        return next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == SPACES else separator)


def decimal_option(option: str | None) -> str | None:
    mark = option and {"point": ".", "comma": ","}.get(option.lower(), option)
    if mark not in (None, ".", ","):
        raise InputError(f"--decimal {option}: write point or comma")
    return mark


def decimal_of(cells: Iterable[str], separator: str, default: str | None = None) -> tuple[str, str | None]:
    """The decimal mark, and a cell such as `1,234` that leaves it in doubt, if no other settles it."""
    sure: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    doubt = None
    for cell in cells:
        match = _NUMBER.fullmatch(tidy(cell).replace("−", "-"))
        marks = re.findall("[.,]", match[3]) if match else []
        if match and marks and marks.count(marks[-1]) == 1:
            either = _EITHER.fullmatch(match[3]) and not match[4]
            (unsure if either else sure)[marks[-1]] += 1
            doubt = cell if either and marks[-1] == "," else doubt
    if default and not sure:
        return default, None
    votes = sure or unsure
    mark = "," if votes[","] > votes["."] else "."
    return mark, doubt if mark == "," and not sure and separator != ";" else None
