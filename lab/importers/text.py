"""Columns of numbers in text, as scopes, LabVIEW, SPICE and spreadsheets export them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from lab.errors import InputError
from lab.importers import cells, labels, long_form
from lab.importers.body import Body
from lab.importers.group import Column, Group
from lab.importers.layout import Layout, find_layout
from lab.importers.ledger import Ledger
from lab.importers.settings import Scale, Timebase

BLOCK_BYTES = 200_000
MAX_LINE_CHARACTERS = 20_000
_HEAD_LINES = 400


def read_columns(
    source: str,
    blocks: Iterator[str],
    tail: str,
    separator: str | None,
    decimal: str | None,
    notes: list[str],
) -> list[Group]:
    """`blocks` are runs of whole lines, and `tail` is the end of the last of them."""
    start = ""
    for block in blocks:
        start += block
        if start.count("\n") >= _HEAD_LINES or len(start) > _HEAD_LINES * 2000:
            break
    head = start.split("\n", _HEAD_LINES)[:_HEAD_LINES]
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
    last_rows = [cells.split_line(line, separator) for line in tail.split("\n")[1:]]
    marks = _decimals(rows[layout.first :] + last_rows, layout, separator, decimal, notes)
    ledger = Ledger(total=layout.first, without_data=layout.first)
    body = Body(layout, separator, marks, ledger)
    for block in chain([start.split("\n", layout.first)[-1]], blocks):
        line = ledger.total + 1
        ledger.total += block.count("\n") + (not block.endswith("\n"))
        whole, line_end, last = block.rpartition("\n")
        if _is_cut(last, rows[layout.first], separator):
            ledger.skip("a last line that is cut short", ledger.total, last.rstrip("\0"))
            block = whole + line_end
        if block:
            body.add(block, line)
    columns = body.columns(notes)
    notes += ledger.notes()
    if layout.declared and ledger.used < layout.declared:
        notes.append(
            f"The header announces {layout.declared} samples, but there are {ledger.used}: "
            "the file may be cut short."
        )
    named = [i for i, column in columns.items() if column.name]
    if named and any(np.isfinite(column.values).any() for i, column in columns.items() if i > max(named)):
        notes.append(
            f"The header ends at column {max(named) + 1}. Check that each name is above its numbers."
        )
    for i, scale in layout.scales.items():
        columns[i] = _scaled(columns[i], scale, notes)
    return [part for group in _groups(columns, layout) for part in long_form.taken_apart(group, notes)]


def _is_cut(line: str, usual: list[str], separator: str) -> bool:
    """Whether a last line, which has no line end, lacks some of its cells."""
    row = cells.split_line(line.rstrip("\0"), separator)
    short = any(row) and len(row) < len(usual) - (not usual[-1]) and cells.is_value(next(filter(None, row)))
    return short or line.endswith("\0")


def _decimals(
    rows: list[list[str]], layout: Layout, separator: str, option: str | None, notes: list[str]
) -> dict[int, str]:
    """The decimal mark of each column that may hold numbers."""
    places = {*layout.names, *range(layout.lead, layout.width)} - layout.stamped
    columns = {i: [row[i] for row in rows if i < len(row)] for i in sorted(places)}
    if given := cells.decimal_option(option):
        return dict.fromkeys(columns, given)
    mark, doubt = cells.decimal_of((cell for column in columns.values() for cell in column), separator)
    if doubt:
        notes.append(
            f"Read the comma in {doubt!r} as a decimal mark. If it marks thousands, give --decimal point."
        )
    return {i: cells.decimal_of(column, separator, mark)[0] for i, column in columns.items()}


def _scaled(column: Column, scale: Scale, notes: list[str]) -> Column:
    """A converter's counts in the channel's unit, or with no unit if the header does not give the scale."""
    if np.nansum(column.values % 1):
        return column
    name = repr(column.name or "The channel")
    if scale.factor is None:
        notes.append(
            f"{name} holds only whole numbers, which may be a converter's counts, and is marked so: "
            "the header does not say what one count is. Export it in volts, or add the lines "
            "`Scale factor,VOLTS_PER_COUNT` and `Offset,VOLTS` to the header."
        )
        return replace(column, unit="counts")
    step = f"{scale.factor:g} {column.unit}".strip()
    offset = f", from {scale.offset:g}" if scale.offset else ""
    notes.append(f"{name} holds the converter's counts. By the header, each is {step}{offset}.")
    return replace(column, values=column.values * scale.factor + scale.offset)


def _groups(columns: dict[int, Column], layout: Layout) -> list[Group]:
    """One group, or several if channels bring their own time columns, or their own start and step."""
    first = next(iter(columns.values()))
    own_clocks = labels.is_time(first.name) and sum(c.name == first.name for c in columns.values()) > 1
    clocked = any(labels.is_time(c.name) and np.isfinite(c.values).any() for c in columns.values())
    common = next(iter(layout.timebases.values()))
    parts: dict[tuple[int, Timebase], list[Column]] = {}
    clock = 0
    for i, column in columns.items():
        if own_clocks and column.name == first.name:
            clock = i
        timebase = common if clocked else layout.timebases.get(i, common)
        parts.setdefault((clock, timebase), []).append(column)
    return [
        Group(part, "", timebase.start_s, timebase.step_s, timebase.stated)
        for (_, timebase), part in parts.items()
    ]
