"""Find the numbers, their names and their units among the first lines of a text export."""

import re
from collections import Counter
from dataclasses import dataclass

from instruments.units import parse
from lab.errors import InputError
from lab.importers import cells, labels

_STEP = r"(x|time)?increment|deltax|deltat|dt|tinc|(sampl(e|ing)|time)(interval|period|step)|interval"
_RATE = r"sampl(e|ing)(rate|frequency)|rate|fs"
_START = r"x?start(time)?|x0|t0"
_COUNT = r"recordlength|samples"
_UNITS = r"yunitlabel|verticalunits?|units?"


@dataclass(frozen=True)
class Layout:
    """`first` is the first line of numbers and `lead` their first column. `names` is keyed by column."""

    first: int
    lead: int
    width: int
    names: dict[int, str]
    units: dict[int, str]
    stamped: set[int]
    wordy: set[int]
    skipped: int
    start_s: float
    step_s: float | None
    declared: int | None


def find_layout(source: str, rows: list[list[str]], separator: str) -> Layout:
    rows = [[labels.tidy(cell) for cell in row] for row in rows]
    # Tektronix and Siglent put their settings in three columns to the left of the samples.
    beside = any(labels.key(row[0]) == "recordlength" and len(row) > 4 and row[3] for row in rows[:3] if row)
    settings = [row[:2] for row in rows[:30]] if beside else []
    if beside:
        rows = [["", "", "", *row[3:]] for row in rows]
    dense, wordy = _body(source, rows)
    first = next(i for i, row in enumerate(rows) if _is_data(row, dense, wordy))
    above = [row for row in rows[:first] if any(row)]
    header, unit_row = _header(above, dense, separator)
    body = [row for row in rows[first:] if _is_data(row, dense, wordy)]
    if separator == "," and 0 < len(header) <= dense[-1] and not any("." in c for row in body for c in row):
        raise InputError(
            f"{source}: line {first + 1} has {len(rows[first])} cells, but the header has {len(header)}. "
            "If the numbers have decimal commas, export the file with semicolons or tabs between the cells."
        )
    settings += above
    width = max(Counter(map(len, body)).most_common(1)[0][0], len(header))
    used = {i for row in body for i, cell in enumerate(row[:width]) if cell and i not in wordy}
    used |= {i for i, name in enumerate(header) if name and not _is_setting(name)}
    if beside and not header:
        header = [""] * 4 + [_text(settings, "source")]
        unit_row = [""] * 3 + [_text(settings, "horizontalunits?"), _text(settings, _UNITS)]
    elif not unit_row:
        unit_row = next((["", *row[1:]] for row in above if re.fullmatch(_UNITS, labels.key(row[0]))), [])
    split = {i: labels.split(_cell(header, i)) for i in sorted(used)}
    units = {i: unit or _unit(_cell(unit_row, i)) for i, (_, unit) in split.items()}
    rate = _setting(settings, _RATE, "Hz")
    count = _setting(settings, _COUNT, "")
    return Layout(
        first,
        lead=min(used - wordy),
        width=width,
        names={i: name for i, (name, _) in split.items()},
        units=units,
        stamped={i for i in dense if any(cells.is_stamp(_cell(row, i)) for row in body[:5])},
        wordy=wordy,
        skipped=sum(row is not header and row is not unit_row for row in above),
        start_s=_setting(settings, _START, "s") or 0.0,
        step_s=_setting(settings, _STEP, "s") or (1 / rate if rate else None),
        declared=int(count) if count and count < 1e15 else None,
    )


def _body(source: str, rows: list[list[str]]) -> tuple[list[int], set[int]]:
    """The columns in which the usual row has numbers, and those in which it has words."""
    shapes = [(tuple(i for i, cell in enumerate(row) if cells.is_value(cell)), row) for row in rows]
    shapes = [(shape, row) for shape, row in shapes if shape]
    leading = [(shape, row) for shape, row in shapes if not any(row[: shape[0]])]
    sample = (leading if len(leading) > 1 else shapes)[-50:]
    if not sample:
        raise InputError(f"{source}: no rows of numbers in the first {len(rows)} lines")
    counts = Counter(shape for shape, _ in sample)
    dense = max(counts, key=lambda shape: (counts[shape], len(shape)))
    usual = [row for shape, row in sample if shape == dense]
    words = Counter(
        i for row in usual for i, c in enumerate(row) if i not in dense and not cells.is_missing(c)
    )
    return list(dense), {i for i, count in words.items() if 2 * count > len(usual)}


def _is_data(row: list[str], dense: list[int], wordy: set[int]) -> bool:
    if len(row) <= dense[-1] or any(cell for i, cell in enumerate(row[: dense[0]]) if i not in wordy):
        return False
    values = [cells.is_value(row[i]) for i in dense]
    sound = [value or cells.is_missing(row[i]) for value, i in zip(values, dense, strict=True)]
    # Keysight heads its columns `x-axis,1,2`.
    named = any(labels.is_time(row[i]) for i in dense)
    return any(values) and sound[0] and 2 * sum(sound) > len(dense) and not named


def _header(above: list[list[str]], dense: list[int], separator: str) -> tuple[list[str], list[str]]:
    """The row of names and the row of units, either of which may be absent."""
    units: list[str] = []
    for row in reversed(above[-4:]):
        if separator == cells.SPACES:
            row[:] = _joined(row)
        elif row[0][:1] in ("#", "%"):
            row[0] = row[0].lstrip("#% ")
        found = [row[i] for i in dense if _cell(row, i)]
        enough = len(found) >= min(max(len(dense) // 2, 2), len(dense))
        fits = separator != cells.SPACES or len(row) == dense[-1] + 1
        numeric = any(cells.is_value(cell) and not cell.isdecimal() for cell in found)
        numeric |= bool(found) and found[0].isdecimal() and not any(map(labels.is_time, found))
        if not units and fits and not numeric and _is_units(found):
            units = row
        elif enough and fits and not numeric and not found[0].endswith(":"):
            return row, units
        elif units:
            break
    return units, units


def _joined(words: list[str]) -> list[str]:
    """A header between spaces, without a leading `#` or `Data:`, and with `time (s)` as one name."""
    line = re.sub(r"^([#%]+|\w+:) *", "", "\n".join(words)).strip()
    return (line if line[:1] in "[(" else re.sub(r"\n(?=[\[(])", " ", line)).split("\n")


def _is_units(found: list[str]) -> bool:
    bases = [labels.base_of(cell) for cell in found]
    marked = [base or cell[0] in "[(-%" for base, cell in zip(bases, found, strict=True)]
    return bool(found) and (all(marked) or "s" in bases or found[0].lower() == "sequence")


def _unit(cell: str) -> str:
    return "" if cell == "-" or len(cell) > 12 else cell.strip("[]() ")


def _is_setting(name: str) -> bool:
    return "=" in name or labels.key(name) in ("start", "increment", "comment")


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _text(rows: list[list[str]], name: str) -> str:
    return next((_cell(row, 1) for row in rows if row and re.fullmatch(name, labels.key(row[0]))), "")


def _setting(rows: list[list[str]], name: str, unit: str) -> float | None:
    """A value that follows its name in the same cell, in the next cell or in the cell below."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for i, cell in enumerate(row):
            label, *rest = re.split("[=:]", cell, maxsplit=1)
            label, typed = re.fullmatch(r"(?s)(.*?)(?:[\[(](.*)[\])])?\s*", label).groups("")  # type: ignore[union-attr]
            if re.fullmatch(name, labels.key(label)):
                for text in (*rest, _cell(row, i + 1), _cell(below, i)):
                    try:
                        return parse(
                            re.sub(r"(?i)^(CH\d|Analog):|Sa?/s$", "", f"{text}{typed}".strip()), unit
                        )
                    except ValueError:
                        continue
    return None
