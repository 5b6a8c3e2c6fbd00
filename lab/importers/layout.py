"""Find the numbers, their names and their units among the first lines of a text export."""

import re
from collections import Counter
from dataclasses import dataclass

from lab.errors import InputError
from lab.importers import cells, labels, settings
from lab.importers.settings import Scale, Settings, Timebase

_SETTING = f"(record|memory)length|{settings.TIME_UNITS}|v(ertical)?units?|yunit(s|label)?|waveformdata"
_UNIT_HEADING = r"|.+units?|einheit|unité|unidad|enhet"
_STATISTICS = {"Smp", "Avg", "Min", "Max", "Tot", "Std", "WVc", "TMx", "TMn"}


@dataclass(frozen=True)
class Layout:
    """`first` is the first line of numbers and `lead` their first column. Each dict is keyed by column.

    `dates` leads from a column of times of day to the column of their dates. `scales` has the columns that
    may hold a converter's counts.
    """

    first: int
    lead: int
    width: int
    names: dict[int, str]
    units: dict[int, str]
    stamped: set[int]
    dates: dict[int, int]
    wordy: set[int]
    skipped: int
    timebases: dict[int, Timebase]
    scales: dict[int, Scale]
    declared: int | None


@dataclass(frozen=True)
class _Heading:
    name: str
    unit: str
    about: Settings


def find_layout(source: str, rows: list[list[str]], separator: str) -> Layout:
    rows = [[labels.tidy(cell) for cell in row] for row in rows]
    # Tektronix and Siglent put their settings in three columns to the left of the samples.
    beside = any(labels.key(row[0]) == "recordlength" and len(row) > 4 and row[3] for row in rows[:3] if row)
    at_left = [row[:2] for row in rows[:30] if row] if beside else []
    if beside:
        rows = [["", "", "", *row[3:]] for row in rows]
    dense, wordy = _body(source, rows)
    first = _first_sample(source, rows, dense, wordy)
    above = [row for row in rows[:first] if any(row)]
    body = [row for row in rows[first:] if _is_data(row, dense, wordy)]
    about = Settings([*at_left, *above, [""], *settings.typed(above, separator)])
    headings = _described(about.channels(), dense)
    header, unit_row = ([], []) if headings else _header(above, dense, separator)
    if separator == "," and 0 < len(header) <= dense[-1] and not any("." in c for row in body for c in row):
        raise InputError(
            f"{source}: line {first + 1} has {len(rows[first])} cells, but the header has {len(header)}. "
            "If the numbers have decimal commas, export the file with semicolons or tabs between the cells."
        )
    width = max(Counter(map(len, body)).most_common(1)[0][0], len(header))
    used = {i for row in body for i, cell in enumerate(row[:width]) if cell and i not in wordy}
    used |= {i for i, name in enumerate(header) if name and not _is_setting(name)}
    skipped = 0 if headings else sum(row is not header and row is not unit_row for row in above)
    headings = {i: headings.get(i) or _heading(i, header, unit_row, about, dense) for i in sorted(used)}
    headings |= {i: _Heading("Unit", "", about) for i in _unit_columns(headings, body, dense, wordy)}
    stamped = {i for i in dense if any(cells.is_stamp(_cell(row, i)) for row in body[:5])}
    dates = [i for i in stamped if cells.is_date(_cell(body[0], i))]
    times = [i for i in stamped if re.match(r"\d\d?:\d\d:", _cell(body[0], i))]
    count = about.number(settings.COUNT, "")
    return Layout(
        first,
        lead=min(used - wordy),
        width=width,
        names={i: heading.name for i, heading in headings.items()},
        units={
            i: "" if _is_belied(heading.unit, body, i) else heading.unit for i, heading in headings.items()
        },
        stamped=stamped,
        dates=dict(zip(sorted(times), sorted(dates), strict=False)),
        wordy=wordy,
        skipped=skipped,
        timebases=_timebases(headings),
        scales=_scales({i: headings[i] for i in dense if i in headings}, body),
        declared=int(count) if count and count < 1e15 else None,
    )


def _first_sample(source: str, rows: list[list[str]], dense: list[int], wordy: set[int]) -> int:
    """Other numbers may stand above the header: rows of means, which have no time, or a list of channels."""
    found = [i for i, row in enumerate(rows) if _is_data(row, dense, wordy)]
    if not found:
        raise InputError(f"{source}: no rows of numbers in the first {len(rows)} lines")
    timed = next((i for i in found if rows[i][dense[0]]), found[0])
    above = [i for i in range(found[0], timed) if _cell(rows[i], dense[0]) and i not in found]
    whole = next((i for i in found if all(cells.is_value(rows[i][k]) for k in dense)), timed)
    above += [i for i in range(whole) if _names_all(rows[i], dense)][:1]
    return next(i for i in found if i > max(above, default=-1))


def _names_all(row: list[str], dense: list[int]) -> bool:
    """Whether the row has a name for each column of numbers, and one of them is a time."""
    names = [_cell(row, i) for i in dense]
    timed = any(labels.is_time(labels.split(name)[0]) for name in names)
    return timed and all(names) and not any(map(cells.is_value, names))


def _is_belied(unit: str, body: list[list[str]], column: int) -> bool:
    """Whether the numbers have another unit beside them than their heading seems to give, as below `Min`."""
    found = (cells.number(_cell(row, column), mark) for row in body[:20] for mark in ".,")
    beside = {labels.base_of(number[1]) for number in found if number and number[1]}
    return bool(beside) and labels.base_of(unit) not in beside


def _unit_columns(
    headings: dict[int, _Heading], body: list[list[str]], dense: list[int], wordy: set[int]
) -> list[int]:
    """A meter that changes its range writes the unit after each reading, under any heading or none."""
    return [
        i
        for i in sorted(wordy)
        if i - 1 in dense
        and (i not in headings or labels.is_called(headings[i].name, _UNIT_HEADING))
        and 2 * sum(bool(labels.base_unit(_cell(row, i))) for row in body) > len(body)
    ]


def _described(channels: list[Settings], dense: list[int]) -> dict[int, _Heading]:
    """The headings from each channel's settings. A time may come before all channels, or before each."""
    if not channels or len(dense) not in (len(channels), len(channels) + 1, 2 * len(channels)):
        return {}
    places = dense[1::2] if len(dense) == 2 * len(channels) else dense[-len(channels) :]
    headings = {i: _Heading("time", channels[0].text(settings.TIME_UNITS), channels[0]) for i in dense}
    for i, about in zip(places, channels, strict=True):
        headings[i] = _Heading(about.text(settings.NAMES), about.text(settings.UNITS), about)
    return headings


def _heading(
    column: int, header: list[str], unit_row: list[str], about: Settings, dense: list[int]
) -> _Heading:
    """From the rows of names and units, and from the settings for what these leave open."""
    name, unit = labels.split(_cell(header, column))
    if not unit and (unit_row is not header or labels.base_unit(name)):
        unit = _unit(_cell(unit_row, column))
    about = about.of_column(column)
    timed = labels.is_time(name) or (not name and column == dense[0] and len(dense) > 1)
    if timed:
        return _Heading(name, unit or ("" if name else about.text(settings.TIME_UNITS)), about)
    if not header and column == dense[-1]:
        name = about.text(settings.NAMES)
    if unit.lower() in ("", "value") and column in dense and not labels.is_called(name, labels.INDEX):
        unit = _unit(about.text(settings.UNITS)) if _cell(header, 0) != "Unit" else ""
    return _Heading(name, unit, about)


def _timebases(headings: dict[int, _Heading]) -> dict[int, Timebase]:
    """The first column's holds for all, unless the settings give another for a channel."""
    if len(headings) > 64:
        headings = dict([next(iter(headings.items()))])
    return {i: heading.about.timebase() for i, heading in headings.items()}


def _scales(headings: dict[int, _Heading], body: list[list[str]]) -> dict[int, Scale]:
    clocks = {
        i
        for i, heading in headings.items()
        if labels.is_time(heading.name)
        or labels.base_of(heading.unit) == "s"
        or (not heading.name and i < max(headings))
    }
    whole = {i for i in headings if all(re.fullmatch(r"[-+]?\d*", _cell(row, i)) for row in body)}
    scales = {
        i: heading.about.scale(timed=bool(clocks))
        for i, heading in headings.items()
        if i in whole - clocks and not labels.is_called(heading.name, labels.INDEX)
    }
    return {i: scale for i, scale in scales.items() if scale}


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
    named = any(labels.is_time(row[i]) and not value for value, i in zip(values, dense, strict=True))
    return any(values) and sound[0] and 2 * sum(sound) > len(dense) and not named


def _header(above: list[list[str]], dense: list[int], separator: str) -> tuple[list[str], list[str]]:
    """The row of names and the row of units, either of which may be absent."""
    units: list[str] = []
    if len(above) > 1 and separator != cells.SPACES and _is_below_names(above[-2], above[-1], dense):
        return above[-2], above[-1]
    least = min(max(len(dense) // 2, 2), len(dense))
    for row in reversed(above[-4:]):
        if _is_no_header(row, dense):
            continue
        if separator == cells.SPACES:
            row[:] = _joined(row)
        elif row[0][:1] in ("#", "%"):
            row[0] = row[0].lstrip("#% ")
        found = [row[i] for i in dense if _cell(row, i)]
        fits = separator != cells.SPACES or len(row) == dense[-1] + 1
        numeric = any(cells.is_value(cell) and not cell.isdecimal() for cell in found)
        numeric |= bool(found) and found[0].isdecimal() and not any(map(labels.is_time, found))
        numeric |= any(cell.isdecimal() and found.count(cell) > 1 for cell in found)
        if not units and fits and not numeric and _is_units(found):
            units = row
            # In `Date,Time,ms,CH1`, one name is a unit. Only a row of names for all makes it a row of units.
            if any(labels.is_called(cell, "date|time") for cell in found):
                least = len(found)
        elif len(found) >= least and fits and not numeric and not found[0].endswith(":"):
            return row, units
        elif units:
            break
    return units, units


def _is_below_names(names: list[str], row: list[str], dense: list[int]) -> bool:
    """Whether `row` has units that we do not know, and none for the time."""
    timed = _names_all(names, dense) and labels.is_time(names[dense[0]])
    return timed and not _cell(row, dense[0]) and not _is_statistics(row)


def _is_statistics(row: list[str]) -> bool:
    """Campbell's loggers put these below the units, with rarer ones among them."""
    filled = [cell for cell in row if cell]
    return 2 * sum(cell in _STATISTICS for cell in filled) >= len(filled)


def _is_no_header(row: list[str], dense: list[int]) -> bool:
    """A setting may pass for the name of the first column."""
    if not row[0]:
        return _is_statistics(row)
    valued = dense == [0] and cells.is_value(_cell(row, 1)) and not _is_units(row[:1])
    valued |= dense == [0] and labels.is_called(row[0], settings.UNITS)
    return valued or (dense[0] == 0 and labels.is_called(row[0], _SETTING))


def _joined(words: list[str]) -> list[str]:
    """A header between spaces, without a leading `#` or `Data:`, and with `time (s)` as one name."""
    line = re.sub(r"^([#%]+|\w+:) *", "", "\n".join(words)).strip()
    return (line if line[:1] in "[(" else re.sub(r"\n(?=[\[(])", " ", line)).split("\n")


def _is_units(found: list[str]) -> bool:
    bases = [labels.base_of(cell) for cell in found]
    marked = [base or cell[0] in "[(-%" for base, cell in zip(bases, found, strict=True)]
    return bool(found) and (all(marked) or "s" in bases or found[0].lower() in ("sequence", "ts"))


def _unit(cell: str) -> str:
    return "" if cell == "-" or len(cell) > 12 else cell.strip("[]() ")


def _is_setting(name: str) -> bool:
    return "=" in name or labels.key(name) in ("start", "increment", "comment")


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""
