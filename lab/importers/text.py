"""Columns of numbers in text, as scopes, LabVIEW, SPICE and spreadsheets export them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lab.errors import InputError
from lab.importers import cells, labels
from lab.importers.group import Column, Group
from lab.importers.layout import Layout, find_layout
from lab.importers.lines import Tally, blocks
from lab.importers.stamps import Stamps

_HEAD_LINES = 400
MAX_LINE_CHARACTERS = 20_000


@dataclass
class _Numbers:
    """Collects a column of numbers, block by block."""

    decimal: str
    unit: str
    blocks: list[np.ndarray] = field(default_factory=list)
    unreadable: Tally = field(default_factory=Tally)

    def add(self, column: Sequence[str], lines: Sequence[int]) -> None:
        plain = self.decimal == "." or not any("." in cell for cell in column)
        try:
            if not plain:
                raise ValueError
            pointed = column if self.decimal == "." else [cell.replace(",", ".") for cell in column]
            self.blocks.append(np.array([cell or "nan" for cell in pointed], float))
        except ValueError:
            self.blocks.append(np.array(list(map(self._value, column, lines))))

    def _value(self, cell: str, line: int) -> float:
        value, unit = cells.number(cell, self.decimal) or (math.nan, "")
        if unit:
            base, factor = labels.base_unit(unit) or (unit, 1)
            self.unit = self.unit or base
            own, own_factor = labels.base_unit(self.unit) or (self.unit, 1)
            value = float(f"{value * factor / own_factor:.15g}") if base == own else math.nan
        if math.isnan(value) and not cells.is_missing(cell):
            self.unreadable.add(line, cell)
        return value


def read_columns(
    source: str, text: str, separator: str | None, decimal: str | None, notes: list[str]
) -> list[Group]:
    head = text[: _HEAD_LINES * 2000].split("\n", _HEAD_LINES)
    head = (
        head[:-1] if len(head) > 2 and (len(head) > _HEAD_LINES or len(text) > _HEAD_LINES * 2000) else head
    )
    if max(map(len, head)) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{source}: a line is longer than {MAX_LINE_CHARACTERS} characters. "
            "Export one sample a line, with the channels in columns."
        )
    separator = separator or cells.separator_of(head)
    if separator == "," == cells.decimal_option(decimal) and not any('"' in line for line in head):
        separator = cells.SPACES  # a single column
    rows = [cells.split_line(line, separator) for line in head]
    layout = find_layout(source, rows, separator)
    if layout.skipped:
        notes.append(f"Skipped {layout.skipped} lines of titles or settings above the numbers.")
    tail = [cells.split_line(line, separator) for line in text[-5000:].split("\n")[1:]]
    marks = _decimals(rows[layout.first :] + tail, layout, separator, decimal, notes)
    body = _Body(layout, separator, marks)
    end = _whole_lines(text, rows[layout.first], separator, notes)
    for line, block in blocks(text, sum(len(line) + 1 for line in head[: layout.first]), end):
        body.add(block, line)
    columns = body.columns(notes)
    if layout.declared and len(columns[0].values) < layout.declared:
        notes.append(
            f"The header announces {layout.declared} samples, but there are {len(columns[0].values)}: "
            "the file may be cut short."
        )
    return _groups(columns, layout)


def _whole_lines(text: str, usual: list[str], separator: str, notes: list[str]) -> int:
    """Where the text ends, leaving out a last line that was cut off."""
    start = text.rfind("\n") + 1
    last = cells.split_line(text[start:].rstrip("\0"), separator)
    short = (
        any(last) and len(last) < len(usual) - (not usual[-1]) and cells.is_value(next(filter(None, last)))
    )
    if short or text.endswith("\0"):
        notes.append(
            f"The file is cut short: skipped its last line, {text[start : start + 60].rstrip(chr(0))!r}."
        )
        return start
    return len(text)


def _decimals(
    rows: list[list[str]], layout: Layout, separator: str, option: str | None, notes: list[str]
) -> dict[int, str]:
    """The decimal mark of each column of numbers."""
    columns = {i: [row[i] for row in rows if i < len(row)] for i in layout.names if i not in layout.stamped}
    if given := cells.decimal_option(option):
        return dict.fromkeys(columns, given)
    mark, doubt = cells.decimal_of((cell for column in columns.values() for cell in column), separator)
    if doubt:
        notes.append(
            f"Read the comma in {doubt!r} as a decimal mark. If it marks thousands, give --decimal point."
        )
    return {i: cells.decimal_of(column, separator, mark)[0] for i, column in columns.items()}


class _Body:
    """The lines below the header. NumPy reads a block that is clean; any other is read cell by cell."""

    def __init__(self, layout: Layout, separator: str, marks: dict[int, str]) -> None:
        self.layout, self.separator = layout, separator
        self.numbers = {i: _Numbers(mark, layout.units[i]) for i, mark in marks.items()}
        self.stamps = {i: Stamps() for i in layout.stamped}
        self.skipped = Tally()

    def add(self, block: str, line: int) -> None:
        if not self.stamps and self._add_clean(block):
            return
        rows, lines = [], []
        for number, text in enumerate(block.split("\n"), line):
            row = cells.split_line(text, self.separator)
            if self._holds_samples(row):
                rows.append(row + [""] * (self.layout.width - len(row)))
                lines.append(number)
            elif any(map(str.strip, row)):
                self.skipped.add(number, text)
        for i, numbers in self.numbers.items():
            numbers.add([row[i] for row in rows], lines)
        for i, stamps in self.stamps.items():
            stamps.add([row[i] for row in rows])

    def _add_clean(self, block: str) -> bool:
        if any(numbers.decimal == "," for numbers in self.numbers.values()):
            if "." in block or self.separator == ",":
                return False
            block = block.replace(",", ".")
        if not block.strip(f"\n {self.separator}"):
            return True
        words: dict[Any, Any] = {i: lambda _: math.nan for i in self.layout.wordy}
        if words and '"' in block:
            return False
        separator = self.separator
        lines = f"\n{block}".replace(f"{separator}\n", "\n")
        if separator != cells.SPACES:
            lines = lines.replace(f"\n{separator}", f"\nnan{separator}")  # LabVIEW's empty X column
        try:
            table = np.loadtxt(
                lines.split("\n"),
                delimiter=None if separator == cells.SPACES else separator,
                comments=None,
                quotechar='"',
                converters=words,
                ndmin=2,
            )
        except ValueError:
            return False
        if table.shape[1] != max(*self.numbers, *words, 0) + 1:
            return False
        for i, numbers in self.numbers.items():
            numbers.blocks.append(table[:, i])
        return True

    def _holds_samples(self, row: list[str]) -> bool:
        """Not a line of text, nor one whose cells may have slipped into the wrong columns."""
        width, lead = self.layout.width, self.layout.lead
        if len(row) <= lead or (self.separator == cells.SPACES and len(row) < width):
            return False
        if len(row) > width and any(map(cells.is_value, row[width:])):
            return False
        cell = row[lead]
        if cell.lstrip(" +-")[:1].isdigit() or cells.is_value(cell):
            return True
        gap = len(row) >= width and "nan" in cell.lower()  # it still counts, if time is given as a step
        return cells.is_missing(cell) and (gap or any(map(cells.is_value, row[lead:])))

    def columns(self, notes: list[str]) -> list[Column]:
        notes += self.skipped.note("lines that are no samples")
        found = {i: (numbers.unit, np.concatenate(numbers.blocks)) for i, numbers in self.numbers.items()}
        found |= {i: ("s", stamps.seconds()) for i, stamps in self.stamps.items()}
        if self.stamps:
            notes.append("The time is given as dates or times of day, and is counted from the first.")
        for i, numbers in self.numbers.items():
            if np.isfinite(found[i][1]).any():
                notes += numbers.unreadable.note(f"cells of column {i + 1} that are no numbers")
        return [Column(name, *found[i]) for i, name in self.layout.names.items()]


def _groups(columns: list[Column], layout: Layout) -> list[Group]:
    """One group, or one for each time column if every channel brings its own, as in LabVIEW's files."""
    starts = [i for i, c in enumerate(columns) if c.name == columns[0].name and labels.is_time(c.name)] or [0]
    parts = [columns[start:end] for start, end in zip(starts, [*starts[1:], len(columns)], strict=True)]
    return [Group(part, start_s=layout.start_s, step_s=layout.step_s) for part in parts]
