"""Small tables that people type: a header and rows of text cells, from a text file or a workbook."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from instruments.units import parse
from lab.errors import InputError
from lab.importers import cells, labels
from lab.importers.files import kind_of
from lab.importers.ledger import Tally
from lab.importers.workbook import read_text

MAX_TABLE_BYTES = 5_000_000
_HEADER_LINES = 100
_REMARK = re.compile(r"(?is)(grand )?(totals?|sum|summe|mean|average):?|#(?!\d|\S+[!?]$|N/A).*")

Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Row:
    """`cells` and `units` are keyed like the `columns` of `load_table`. `where` is the file and line."""

    where: str
    cells: dict[str, str]
    units: dict[str, str]
    decimal: str

    def value(self, column: str, unit: str) -> float:
        """A cell such as `1M` or `open` in the SI base unit `unit`. A bare number has its column's unit."""
        text = self.cells[column]
        if found := cells.number(text, self.decimal):
            value, typed = found[0], found[1] or self.units[column]
            base, factor = labels.base_unit(typed) or (None, 1)
            if base == unit:
                return float(f"{value * factor:.15g}")
            if base:
                raise InputError(f"{self.where}, column {column}: the unit is {typed}, not {unit}")
            text = f"{value!r} {typed}".strip()
        try:
            return parse(text, unit)
        except ValueError as error:
            problem = error if text else "the cell is empty"
            raise InputError(f"{self.where}, column {column}: {problem}") from error


def load_table(
    path: Path,
    columns: Mapping[str, str],
    *,
    optional: tuple[str, ...] = (),
    headerless: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    notes: list[str] | None = None,
) -> list[Row]:
    """Read the rows below a table's header. What is skipped or assumed is added to `notes`.

    `columns` maps each wanted column to a pattern for its heading, in lower case and without spaces,
    underscores or unit: `{"time": "time|t", "rp": "rp|rplus"}`. An `optional` column that is absent is absent
    from `Row.cells`. With `headerless`, a file without a header has the columns in the order given.
    """
    notes = [] if notes is None else notes
    separator, lines = _lines(path, kind_of(path, MAX_TABLE_BYTES), sheet, notes)
    top, places = _header(lines, columns)
    where, header = lines[top]
    if headerless and not places and cells.is_value(header[0]):
        top, header = -1, [""] * len(header)
        places = dict(zip(columns, range(len(header)), strict=False))
    needed = [name for name in columns if name not in optional]
    if missing := [name for name in needed if name not in places]:
        raise InputError(
            f"{path}: no column {labels.listed(missing)} in line {where}. "
            f"The header must name {', '.join(needed)}."
        )
    body = _body(path, lines[top + 1 :], header, notes)
    units = {name: labels.split(header[place])[1] for name, place in places.items()}
    if body and _is_units_row([body[0][1][place] for place in places.values()]):
        _, row = body.pop(0)
        typed = {name: row[place].strip("[]() ") for name, place in places.items()}
        units |= {name: unit for name, unit in typed.items() if labels.base_unit(unit) or unit == "%"}
    if not body:
        raise InputError(f"{path}: the table has a header but no rows")
    mark = _decimal(path, [[row[place] for _, row in body] for place in places.values()], separator, decimal)
    return [
        Row(f"{path}, line {line}", {name: row[place] for name, place in places.items()}, units, mark)
        for line, row in body
    ]


def names_any(path: Path, columns: Mapping[str, str], sheet: str | None = None) -> bool:
    """Whether the file is a table whose header names any of the columns."""
    kind = kind_of(path)
    try:
        return bool(_header(_lines(path, kind, sheet, [], _HEADER_LINES)[1], columns)[1])
    except InputError:
        return False


def _lines(
    path: Path, kind: str, sheet: str | None, notes: list[str], most: int | None = None
) -> tuple[str, Lines]:
    """The separator, and the number and cells of each line that holds anything."""
    text = read_text(path, kind, sheet, notes, most).replace("\0", "")
    separator = "\t" if kind == "xlsx" else cells.separator_of(text[:50_000].split("\n"))
    if separator == cells.SPACES:
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [labels.tidy(cell) for cell in row]) for row in reader]
        if not most and text.count('"') % 2 and any("\n" in cell for _, row in rows for cell in row):
            raise csv.Error("a quote is never closed")
    except csv.Error as error:
        raise InputError(f"{path}: {error}, so the rows cannot be told apart") from error
    if not (rows := [(line, row) for line, row in rows if any(row) and not row[0].startswith("```")]):
        raise InputError(f"{path}: the table is empty")
    return separator, rows


def _body(path: Path, lines: Lines, header: list[str], notes: list[str]) -> Lines:
    body, skipped = [], Tally()
    for line, row in lines:
        if row == header or _REMARK.fullmatch(next(filter(None, row))):
            skipped.add(line, " ".join(row))
        elif any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more cells than the {len(header)} of the first row. "
                "If the numbers have decimal commas, separate the cells with semicolons."
            )
        else:
            body.append((line, row + [""] * (len(header) - len(row))))
    notes += skipped.note("comments, totals and repeated headers")
    return body


def _header(lines: Lines, columns: Mapping[str, str]) -> tuple[int, dict[str, int]]:
    """The line that names the most columns, and where each of them is."""
    found = []
    for _, row in lines[:_HEADER_LINES]:
        keys = [(labels.key(cell), labels.key(labels.split(cell)[0])) for cell in row]
        places = {
            name: [i for i, pair in enumerate(keys) if any(re.fullmatch(pattern, key) for key in pair)]
            for name, pattern in columns.items()
        }
        found.append({name: where[0] for name, where in places.items() if where})
    top = max(range(len(found)), key=lambda index: len(found[index]))
    return top, found[top]


def _is_units_row(row: list[str]) -> bool:
    return not any(map(cells.is_value, row)) and any(labels.base_unit(c) or c[:1] in ("[", "(") for c in row)


def _decimal(path: Path, columns: list[list[str]], separator: str, option: str | None) -> str:
    if given := cells.decimal_option(option):
        return given
    mark, doubt = cells.decimal_of((cell for column in columns for cell in column), separator)
    # A few cells such as 1,000 among whole numbers could as well be thousands.
    if doubt and all(2 * sum("," in cell for cell in column) <= len(column) for column in columns):
        whole, fraction = doubt.replace(",", ""), doubt.replace(",", ".")
        raise InputError(f"{path}: {doubt!r} is ambiguous: write {whole} or {fraction}")
    return mark
