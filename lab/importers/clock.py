"""Which column is the time, and what it is in seconds."""

import re
from dataclasses import dataclass

import numpy as np

from lab.errors import InputError
from lab.importers import labels, timebase
from lab.importers.group import OVERLOAD, Column, Group

_NO_UNIT = ("", "sequence")
_INDEX = re.compile(r"n|no|nr|i|idx|index|row|line|samples?(no|number|index)?|sequence|points?")


@dataclass(frozen=True)
class Timing:
    """What the user said about time."""

    column: str | int | None = None
    unit: str | None = None
    step_s: float | None = None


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
        return max(
            named, key=lambda i: np.count_nonzero(np.diff(columns[i].values[:5000])) * _runs(columns[i])
        )
    if group.step_s or timing.step_s:
        return 0 if len(filled) > 1 and _counts(columns[0].values) else None
    for i in filled if len(filled) > 1 else []:
        if _could_be_time(columns[i]):
            notes.append(f"Took {names[i]!r} as the time. If it is not, give --time or --time-step.")
            return i
    raise InputError(
        f"{source}: none of the columns {labels.listed(names)} looks like a time. "
        "Name it with --time, or give the time between samples with --time-step."
    )


def seconds(
    source: str, group: Group, clock: int | None, names: list[str], timing: Timing, notes: list[str]
) -> np.ndarray:
    column = group.columns[clock or 0]
    if timing.step_s or clock is None:
        return group.start_s + np.arange(len(column.values)) * (timing.step_s or group.step_s or np.nan)
    if group.step_s and not timing.unit and not _in_time_units(column) and _counts(column.values):
        return group.start_s + column.values * group.step_s
    values = np.where(np.abs(column.values) < OVERLOAD, column.values, np.nan)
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
    return timebase.since_start(values, unit, notes)


def _in_time_units(column: Column) -> bool:
    return labels.base_of(column.unit) == "s"


def _named_as_time(column: Column) -> bool:
    """`T [°C]` is not."""
    return _in_time_units(column) or (labels.is_time(column.name) and column.unit.lower() in _NO_UNIT)


def _could_be_time(column: Column) -> bool:
    """A column with some other name must also be evenly spaced, or a smooth curve would pass."""
    if column.unit or not _runs(column):
        return False
    steps = np.abs(np.diff(column.values[np.isfinite(column.values)][:5000]))
    even = np.mean(np.abs(steps - np.median(steps)) <= 0.2 * np.median(steps)) > 0.9
    return not column.name or (bool(even) and not _INDEX.fullmatch(labels.key(column.name)))


def tells_time(column: Column, clock: Column) -> bool:
    """Whether the column is another clock rather than a channel."""
    if _named_as_time(column):
        return _runs(column) or column.name.lower() in ("date", "datum")
    return not column.name and np.array_equal(column.values, clock.values)


def _runs(column: Column) -> bool:
    """Whether the values nearly always move one way."""
    steps = np.diff(column.values[np.isfinite(column.values)][:5000])
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(up, down) < 0.2 * max(up, down))


def _counts(values: np.ndarray) -> bool:
    return bool((np.diff(values[:100]) == 1).all() and values[0] % 1 == 0)
