"""The lines of samples in a text export."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lab.importers import cells, labels, lines, long_form
from lab.importers.group import Column
from lab.importers.layout import Layout
from lab.importers.ledger import Ledger, Tally
from lab.importers.stamps import Stamps


@dataclass
class _Numbers:
    """Collects a column of numbers, block by block. An `array` grows in place, so none is held twice."""

    decimal: str
    unit: str
    values: array = field(default_factory=lambda: array("d"))
    unreadable: Tally = field(default_factory=Tally)

    def add(self, column: Sequence[str], numbers: Sequence[int]) -> None:
        plain = self.decimal == "." or not any("." in cell for cell in column)
        try:
            if not plain:
                raise ValueError
            pointed = column if self.decimal == "." else [cell.replace(",", ".") for cell in column]
            self.values.frombytes(np.array([cell or "nan" for cell in pointed], float).tobytes())
        except ValueError:
            self.values.extend(map(self._value, column, numbers))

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


@dataclass
class _Words:
    """Collects a column that names each row's channel or unit."""

    known: dict[str, int] = field(default_factory=dict)
    codes: array = field(default_factory=lambda: array("d"))

    def add(self, column: Sequence[str]) -> None:
        self.codes.extend(self.known.setdefault(cell.strip(), len(self.known)) for cell in column)


class Body:
    """NumPy reads a block that is clean; any other is read cell by cell."""

    def __init__(self, layout: Layout, separator: str, marks: dict[int, str], ledger: Ledger) -> None:
        self.layout, self.separator, self.ledger = layout, separator, ledger
        telling = f"{long_form.UNIT}|{long_form.CHANNEL}"
        self.words = {i: _Words() for i in layout.wordy if labels.is_called(layout.names.get(i, ""), telling)}
        self.stamps = {i: Stamps() for i in layout.stamped}
        self.numbers = {
            i: _Numbers(mark, layout.units.get(i, "")) for i, mark in marks.items() if i not in self.words
        }

    def add(self, block: str, line: int) -> None:
        if not self.stamps and not self.words and self._add_clean(block):
            return
        rows, numbers = [], []
        for number, text in enumerate(lines.split(block), line):
            row = cells.split_line(text, self.separator)
            if self._holds_samples(row):
                rows.append(row + [""] * (self.layout.width - len(row)))
                numbers.append(number)
            elif any(map(str.strip, row)):
                self.ledger.skip("lines that are no samples", number, text)
            else:
                self.ledger.without_data += 1
        for i, column in self.numbers.items():
            column.add([row[i] for row in rows], numbers)
        for i, words in self.words.items():
            words.add([row[i] for row in rows])
        for i, stamps in self.stamps.items():
            date = self.layout.dates.get(i)
            stamps.add([row[i] if date is None else f"{row[date]} {row[i]}" for row in rows])

    def _add_clean(self, block: str) -> bool:
        if any(numbers.decimal == "," for numbers in self.numbers.values()):
            if "." in block or self.separator == ",":
                return False
            block = block.replace(",", ".")
        separator = self.separator
        words: dict[Any, Any] = dict.fromkeys(self.layout.wordy, _no_number)
        if (words and '"' in block) or not block.strip(f"\n\t {separator}"):
            return False
        block = f"\n{block}".replace(f"{separator}\n", "\n")
        if separator != cells.SPACES:
            block = block.replace(f"\n{separator}", f"\nnan{separator}")  # LabVIEW's empty X column
        rows = lines.split(block[1:])
        try:
            table = np.loadtxt(
                rows,
                delimiter=None if separator == cells.SPACES else separator,
                comments=None,
                quotechar='"',
                converters=words,
                ndmin=2,
            )
        except ValueError:
            return False
        blank = rows.count("") if len(table) < len(rows) else 0
        if table.shape != (len(rows) - blank, max(*self.layout.names, *words, 0) + 1):
            return False
        self.ledger.without_data += blank
        for i, numbers in self.numbers.items():
            column = table[:, i] if i < table.shape[1] else np.full(len(table), np.nan)
            numbers.values.frombytes(column.tobytes())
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

    def columns(self, notes: list[str]) -> dict[int, Column]:
        """By their place in a row. One without a name is among them if it ever holds a number."""
        names = self.layout.names
        found = {i: Column(names[i], "s", stamps.seconds(), dated=True) for i, stamps in self.stamps.items()}
        for i, late_s in self._delays().items():
            found[i].values[:] += late_s
        for i, words in self.words.items():
            found[i] = Column(names[i], "", np.frombuffer(words.codes), words=tuple(words.known))
        for i, numbers in self.numbers.items():
            values = np.frombuffer(numbers.values)
            filled = np.isfinite(values).any()
            if filled:
                notes += numbers.unreadable.note(f"cells of column {i + 1} that are no numbers")
            if filled or i in names:
                found[i] = Column(names.get(i, ""), numbers.unit, values)
        self.ledger.used = min(len(column.values) for column in found.values())
        return dict(sorted(found.items()))

    def _delays(self) -> dict[int, float]:
        """If channels have their own columns of stamps, how long after the earliest each of these starts."""
        names = [self.layout.names[i] for i in self.stamps]
        own = [i for i, name in zip(self.stamps, names, strict=True) if names.count(name) > 1]
        options = [np.array([self.stamps[i].first_s(dayfirst) for i in own]) for dayfirst in (True, False)]
        if not own or np.isnan(options).any():
            return {}
        firsts_s = min(options, key=np.ptp)
        return dict(zip(own, firsts_s - firsts_s.min(), strict=True))


def _no_number(cell: str) -> float:
    """A column may start with words, such as OVLD, and go on with numbers."""
    if cells.number(cell, "."):
        raise ValueError
    return math.nan
