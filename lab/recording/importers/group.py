"""Columns as a format's reader hands them over, and the way from there to `Waveforms`."""

import re
from dataclasses import dataclass, replace

import numpy as np

from lab.errors import InputError
from lab.recording.importers import labels, timebase
from lab.recording.importers.waveforms import Waveforms

_OVERLOAD = 9e37  # SCPI instruments write 9.9e37
_INDEX = re.compile(r"|n|no|nr|i|idx|index|row|line|samples?(no|number|index)?|sequence|points?")


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    values: np.ndarray


@dataclass(frozen=True)
class Group:
    """Columns of one length that share their time: either one of them, or `start_s` and `step_s`."""

    columns: list[Column]
    name: str = ""
    start_s: float = 0.0
    step_s: float | None = None


@dataclass(frozen=True)
class Timing:
    """What the user said about time."""

    column: str | int | None = None
    unit: str | None = None
    step_s: float | None = None


def assemble(source: str, group: Group, timing: Timing) -> Waveforms:
    notes: list[str] = []
    names = unique([column.name or f"column {i + 1}" for i, column in enumerate(group.columns)])
    filled = [i for i, column in enumerate(group.columns) if np.isfinite(column.values).any()]
    clock = _clock(source, group, names, filled, timing, notes)
    time_s = _seconds(source, group, clock, names, timing, notes)
    channels, units = {}, {}
    for i, (name, column) in enumerate(zip(names, group.columns, strict=True)):
        if i == clock or (i not in filled and (labels.is_time(name) or not column.name)):
            continue
        if i not in filled:
            notes.append(f"Skipped the column {name!r}, which holds no numbers.")
        elif clock is not None and _tells_time(column, group.columns[clock]):
            notes.append(f"Skipped {name!r} as a second time column. --time picks it.")
        else:
            channels[name], units[name] = labels.to_si(_with_gaps(name, column.values, notes), column.unit)
    if not channels:
        raise InputError(f"{source}: no channel of numbers beside the time, among {labels.listed(names)}")
    time_s, rows, restarts = timebase.repair(time_s, list(channels.values()), notes)
    if len(time_s) < 2:
        raise InputError(
            f"{source}: fewer than two samples with a time. If the time is wrong, give --time-step."
        )
    channels = {name: values[rows] for name, values in channels.items()}
    return Waveforms(time_s, channels, units, tuple(notes), False, source, tuple(names), restarts)


def merge(parts: list[Waveforms], names: list[str]) -> Waveforms:
    """Put several groups on the time axis of the one with the most samples."""
    if len(parts) == 1:
        return parts[0]
    base = max(parts, key=lambda part: len(part.time_s))
    every = [name for part in parts for name in part.channels]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    found, moved = [], []
    for part, group in zip(parts, names, strict=True):
        for name, values in part.channels.items():
            label = f"{group}/{name}" if group and every.count(name) > 1 else name
            if not np.array_equal(part.time_s, base.time_s):
                values = np.interp(base.time_s, part.time_s, values, np.nan, np.nan)
                moved.append(label)
            found.append((label, values, part.units[name]))
    if moved:
        hint = f" --group reads one of {labels.listed(names)} as recorded." if all(names) else ""
        notes.append(
            f"Interpolated {labels.listed(moved)} to the times of {next(iter(base.channels))!r}.{hint}"
        )
    clock, *keys = unique(["time", *(label for label, _, _ in found)])
    channels = {key: values for key, (_, values, _) in zip(keys, found, strict=True)}
    units = {key: unit for key, (_, _, unit) in zip(keys, found, strict=True)}
    return replace(base, channels=channels, units=units, notes=tuple(notes), columns=(clock, *keys))


def unique(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        while name in taken:
            name = f"{name} ({position})"
        taken[name] = None
    return list(taken)


def _clock(
    source: str, group: Group, names: list[str], filled: list[int], timing: Timing, notes: list[str]
) -> int | None:
    """The index of the time column."""
    columns = group.columns
    if timing.column is not None:
        if (index := labels.find(timing.column, names)) not in filled:
            choices = labels.listed([names[i] for i in filled])
            raise InputError(f"{source}: --time {timing.column} is not one of the columns {choices}")
        return index
    named = [i for i in filled if labels.is_time(names[i]) or _in_time_units(columns[i])]
    if named:
        # Of a date and a time of day, or a rounded and an exact stamp, the finer one is the clock.
        return max(
            named, key=lambda i: np.count_nonzero(np.diff(columns[i].values[:5000]) > 0) * _runs(columns[i])
        )
    if group.step_s or timing.step_s:
        return 0 if len(filled) > 1 and _counts(columns[0].values) else None
    for i in filled if len(filled) > 1 else []:
        counter = columns[i].name and _INDEX.fullmatch(labels.key(names[i]))
        if _runs(columns[i]) and not columns[i].unit and not counter:
            notes.append(f"Took {names[i]!r} as the time. If it is not, give --time or --time-step.")
            return i
    raise InputError(
        f"{source}: none of the columns {labels.listed(names)} looks like a time. "
        "Name it with --time, or give the time between samples with --time-step."
    )


def _seconds(
    source: str, group: Group, clock: int | None, names: list[str], timing: Timing, notes: list[str]
) -> np.ndarray:
    column = group.columns[clock or 0]
    if timing.step_s or clock is None:
        return group.start_s + np.arange(len(column.values)) * (timing.step_s or group.step_s or np.nan)
    if group.step_s and not timing.unit and not _in_time_units(column) and _counts(column.values):
        return group.start_s + column.values * group.step_s
    values = np.where(np.abs(column.values) < _OVERLOAD, column.values, np.nan)
    unit = timing.unit or column.unit
    if not unit and group.step_s and np.isclose(np.diff(values[:2]), group.step_s, 0.1, 0).any():
        unit = "s"
    if not unit or unit.lower() in ("sequence", "-"):
        unit = timebase.guess_unit(names[clock], values, notes)
    if (labels.base_unit(unit) or [None])[0] != "s":
        raise InputError(
            f"{source}: {unit!r} is no unit of time for the column {names[clock]!r}. "
            "Give --time-unit s, ms, us, ns, min, h or d."
        )
    return timebase.since_start(values, unit, notes)


def _in_time_units(column: Column) -> bool:
    return (labels.base_unit(column.unit) or [None])[0] == "s"


def _tells_time(column: Column, clock: Column) -> bool:
    if labels.is_time(column.name) or _in_time_units(column):
        return _runs(column) or column.name.lower() in ("date", "datum")
    return not column.name and np.array_equal(column.values, clock.values)


def _runs(column: Column) -> bool:
    """Whether the values nearly always move one way."""
    steps = np.diff(column.values[np.isfinite(column.values)][:5000])
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(up, down) < 0.2 * max(up, down))


def _counts(values: np.ndarray) -> bool:
    return bool((np.diff(values[:100]) == 1).all() and values[0] % 1 == 0)


def _with_gaps(name: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    gaps = ~(np.abs(values) < _OVERLOAD)
    if not gaps.any():
        return values
    notes.append(
        f"{name!r} has no valid value in {gaps.sum()} of {len(values)} rows, which are left as gaps."
    )
    return np.where(gaps, np.nan, values)
