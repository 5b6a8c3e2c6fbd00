"""Which column is the time, and what it is in seconds."""

from dataclasses import dataclass, replace

import numpy as np

from lab.errors import InputError
from lab.importers import labels, timebase
from lab.importers.group import Column, Group, without_overloads
from lab.importers.wraps import unwrapped

_NO_UNIT = ("", "sequence", "ts")
_FRACTION = r"(time)?frac(t|tion(al)?)?(of)?(sec(ond)?s?)?|subsec(ond)?s?|sec(ond)?s?frac(tion(al)?)?"
_GAPS = r"delta(t|time)?|dt|(time)?(delta|diff|difference|gap|interval)"
_STATISTIC = r"min|max|avg|mean"
_SPAN = r".*(duration|interval|period|dauer|runtime)"


@dataclass(frozen=True)
class Timing:
    """What the user said about time."""

    column: str | int | None = None
    unit: str | None = None
    step_s: float | None = None


def without_statistic(column: Column) -> Column:
    """`U (min)` is the least voltage of each interval. Only a clock or a span of time is in minutes."""
    if not labels.is_called(column.unit, _STATISTIC):
        return column
    timed = labels.is_time(column.name) or labels.is_called(column.name, f"{_SPAN}|{_GAPS}")
    if _in_time_units(column) and (timed or (_runs(column) and _is_even(column))):
        return column
    name = column.name if column.name == column.unit else f"{column.name} ({column.unit})".strip()
    return replace(column, name=name, unit="")


def find_clock(
    source: str, group: Group, names: list[str], filled: list[int], timing: Timing, notes: list[str]
) -> int | None:
    """The index of the time column."""
    columns = group.columns
    if timing.column is not None:
        if (index := labels.find(timing.column, names)) not in filled:
            choices = labels.listed([names[i] for i in filled])
            raise InputError(f"{source}: --time {timing.column} is not one of the columns {choices}")
        return index
    named = [i for i in filled if _named_as_time(columns[i])]
    if named:
        # Of a date and a time of day, or a rounded and an exact stamp, the finer one is the clock.
        return max(named, key=lambda i: (_ticks(columns[i]), not _is_date(columns[i])))
    if group.step_s or timing.step_s:
        numbered = columns[0].unit.lower() in _NO_UNIT and _counts(columns[0].values)
        return 0 if len(filled) > 1 and numbered else None
    gaps = [i for i in filled if labels.is_called(columns[i].name, _GAPS)]
    possible = [i for i in filled if _could_be_time(columns[i])]
    if len(filled) > 1 and (gaps or possible):
        # A smooth curve rises like a clock, and a row number is as even as one.
        i = min(gaps or possible, key=lambda i: (not _is_even(columns[i]), _counts(columns[i].values)))
        notes.append(f"Took {names[i]!r} as the time. If it is not, give --time or --time-step.")
        return i
    raise InputError(
        f"{source}: none of the columns {labels.listed(names)} looks like a time. "
        "Name it with --time, or give the time between samples with --time-step."
    )


def seconds(
    source: str, group: Group, clock: int | None, names: list[str], timing: Timing, notes: list[str]
) -> tuple[np.ndarray, float]:
    """The time of each row, and the date that was taken off it, or 0."""
    column = group.columns[clock or 0]
    stepped = clock is None or (not timing.unit and not _in_time_units(column) and _counts(column.values))
    if group.step_s and stepped and not timing.step_s and not group.step_stated:
        notes.append(
            f"The header's time between samples, {group.step_s:g}, has no unit and was read as seconds. "
            "If that is wrong, give --time-step."
        )
    if timing.step_s or clock is None:
        return group.start_s + np.arange(len(column.values)) * (timing.step_s or group.step_s or np.nan), 0.0
    if group.step_s and stepped:
        return group.start_s + column.values * group.step_s, 0.0
    if column.dated:
        notes.append("The time is given as dates or times of day, and is counted from the first.")
    values = without_overloads(column.values)
    unit = timing.unit or column.unit
    if not unit and group.step_s and np.isclose(np.diff(values[:2]), group.step_s, 0.1, 0).any():
        unit = "s"
    if unit.lower() in _NO_UNIT:
        unit = timebase.guess_unit(names[clock], values, notes)
    if labels.base_of(unit) != "s":
        raise InputError(
            f"{source}: {unit!r} is no unit of time for the column {names[clock]!r}. "
            "Give --time-unit s, ms, us, ns, min, h or d."
        )
    time_s, origin_s = timebase.since_start(values, unit, notes)
    if _holds_gaps(column):
        notes.append(
            f"{names[clock]!r} holds the gaps between the samples, so they were summed. "
            "If that is wrong, give --time or --time-step."
        )
        return np.where(np.isnan(time_s), np.nan, np.nancumsum(time_s)), 0.0
    return unwrapped(time_s, notes, runs=True), origin_s


def find_fraction(columns: list[Column], filled: list[int]) -> tuple[int, np.ndarray] | None:
    """The column that holds the fractions of another's whole seconds, and these fractions in seconds."""
    for i in filled:
        named = labels.is_called(columns[i].name, _FRACTION)
        base, factor = labels.base_unit(columns[i].unit) or ("s" if named else "", 1)
        if base != "s" or factor > 1:
            continue
        part_s = columns[i].values[:5000] * factor
        clocks = [columns[k].values[:5000] for k in filled if k != i and _named_as_time(columns[k])]
        clocks = [whole for whole in clocks if not np.nansum(whole % 1)]
        if not clocks or np.nanmin(part_s, initial=0) < 0 or np.nanmax(part_s, initial=0) >= 1:
            continue
        # A column that never starts again while the seconds repeat is a clock of its own.
        again = np.diff(part_s) < 0
        carried = again.any() and any((np.diff(whole)[again] > 0).all() for whole in clocks)
        slow = factor < 1 and any((np.diff(whole) > 0).all() for whole in clocks)
        if named or carried or slow:
            return i, columns[i].values * factor
    return None


def _holds_gaps(column: Column) -> bool:
    values = column.values[:5000][np.isfinite(column.values[:5000])]
    if len(values) < 3 or values.min() < 0 or (np.diff(values) > 0).all():
        return False
    if labels.is_called(column.name, _GAPS):
        return bool(np.mean(np.diff(values) > 0) < 0.8)
    usual = np.median(values)
    level = usual > 0 and np.mean(np.abs(values - usual) < 0.2 * usual) > 0.85
    return bool(values[0] == 0 and level and not _runs(Column("", "", values[1:])))


def _in_time_units(column: Column) -> bool:
    return labels.base_of(column.unit) == "s"


def _named_as_time(column: Column) -> bool:
    """`T [°C]` is not."""
    return _in_time_units(column) or (labels.is_time(column.name) and column.unit.lower() in _NO_UNIT)


def _could_be_time(column: Column) -> bool:
    """A column with some other name must also be evenly spaced, or a smooth curve would pass."""
    if column.unit or not _runs(column):
        return False
    return not column.name or (_is_even(column) and not labels.is_called(column.name, labels.INDEX))


def _is_even(column: Column) -> bool:
    """Whether nearly all steps are alike, and as long at the end as at the start."""
    steps = np.abs(_first_steps(column))
    if len(steps) < 2:
        return True
    usual = np.median(steps)
    early, late = (np.median(half) for half in np.array_split(steps, 2))
    return bool(np.mean(np.abs(steps - usual) <= 0.2 * usual) > 0.9 and abs(early - late) <= 0.02 * usual)


def _first_steps(column: Column) -> np.ndarray:
    return np.diff(column.values[np.flatnonzero(np.isfinite(column.values[:1_000_000]))[:5000]])


def tells_time(column: Column, clock: Column) -> bool:
    """Whether the column is another clock rather than a channel."""
    if _named_as_time(column):
        return column.dated or _runs(column) or _is_date(column)
    return not column.name and np.array_equal(column.values, clock.values)


def _is_date(column: Column) -> bool:
    return column.name.lower() in ("date", "datum")


def _ticks(column: Column) -> int:
    return int(np.count_nonzero(np.diff(column.values[:5000]))) if _runs(column) else 0


def _runs(column: Column) -> bool:
    """Whether the values nearly always move one way."""
    steps = _first_steps(column)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(up, down) < 0.2 * max(up, down))


def _counts(values: np.ndarray) -> bool:
    return bool((np.diff(values[:100]) == 1).all() and values[0] % 1 == 0)
