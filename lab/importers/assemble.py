"""From a file's columns to `Waveforms`."""

from collections import Counter
from dataclasses import replace

import numpy as np

from lab.errors import InputError
from lab.importers import labels, timebase
from lab.importers.clock import Timing, find_clock, find_fraction, seconds, tells_time, without_statistic
from lab.importers.group import Group, without_overloads
from lab.importers.long_form import UNIT
from lab.importers.waveforms import INTERPOLATED, Recorded, Waveforms


def assemble(source: str, group: Group, timing: Timing) -> tuple[Waveforms, float]:
    """The group's waveforms, and what was taken off their times so that they count from the first."""
    notes: list[str] = []
    group = replace(group, columns=[without_statistic(column) for column in group.columns])
    names = unique([column.name or f"column {i + 1}" for i, column in enumerate(group.columns)])
    filled = [i for i, column in enumerate(group.columns) if np.isfinite(column.values).any()]
    fraction = None if timing.step_s else find_fraction(group.columns, filled)
    if fraction and timing.column is not None and labels.find(timing.column, names) == fraction[0]:
        fraction = None
    others = [i for i in filled if not fraction or i != fraction[0]]
    clock = find_clock(source, group, names, others, timing, notes)
    time_s, origin_s = seconds(source, group, clock, names, timing, notes)
    if fraction and clock is not None and not np.nansum(time_s % 1):
        notes.append(f"Added {names[fraction[0]]!r} to the whole seconds of {names[clock]!r}.")
        time_s = time_s + fraction[1]
        if origin_s or group.columns[clock].dated:
            first_s = np.nanmin(time_s)
            time_s, origin_s = time_s - first_s, origin_s + first_s
    else:
        fraction = None
    channels, units, empty = {}, {}, []
    for i, column in enumerate(group.columns):
        name = names[i]
        if i == clock or (fraction and i == fraction[0]):
            continue
        if i not in filled:
            if column.name and not labels.is_time(name) and not labels.is_called(column.name, UNIT):
                empty.append(name)
        elif clock is not None and tells_time(column, group.columns[clock]):
            notes.append(f"Skipped {name!r} as a second time column. --time picks it.")
        else:
            name = names[i] = name + group.tag
            channels[name], units[name] = labels.to_si(_with_gaps(name, column.values, notes), column.unit)
    if len(empty) == 1:
        notes.append(f"Skipped the column {empty[0]!r}, which holds no numbers.")
    elif empty:
        notes.append(f"Skipped {len(empty)} columns that hold no numbers: {labels.listed(empty)}.")
    if not channels:
        raise InputError(f"{source}: no channel of numbers beside the time, among {labels.listed(names)}")
    time_s, rows, restarts = timebase.repair(time_s, list(channels.values()), notes)
    if len(time_s) < 2:
        raise InputError(
            f"{source}: fewer than two samples with a time. If the time is wrong, give --time-step."
        )
    channels = {name: values[rows] for name, values in channels.items()}
    return Waveforms(time_s, channels, units, tuple(notes), False, source, tuple(names), restarts), origin_s


def aligned(parts: list[tuple[Waveforms, float]]) -> list[Waveforms]:
    """Groups that each count from their own first stamp, counted from the earliest."""
    found = []
    for part, origin_s in parts:
        earliest_s = min(
            other_s for _, other_s in parts if timebase.is_date(other_s) == timebase.is_date(origin_s)
        )
        late_s = origin_s - earliest_s
        found.append(replace(part, time_s=part.time_s + late_s) if late_s else part)
    return found


def merge(parts: list[Waveforms], names: list[str]) -> Waveforms:
    """Put several groups on the times of the one with the most samples, and of the others beyond its ends."""
    if len(parts) == 1:
        return parts[0]
    base = max(parts, key=lambda part: len(part.time_s))
    time_s = base.time_s
    for part in parts:
        slack_s = np.diff(part.time_s[:1000]).min() / 1000  # so that rounding adds no sample
        early, late = part.time_s < time_s[0] - slack_s, part.time_s > time_s[-1] + slack_s
        if early.any() or late.any():
            time_s = np.concatenate([part.time_s[early], time_s, part.time_s[late]])
    every = [(group, name, part) for part, group in zip(parts, names, strict=True) for name in part.channels]
    uses = Counter(name for _, name, _ in every)
    wanted = [f"{group}/{name}" if group and uses[name] > 1 else name for group, name, _ in every]
    clock, *keys = unique(["time", *wanted])
    channels, units, recorded = {}, {}, {}
    for key, (_, name, part) in zip(keys, every, strict=True):
        channels[key], units[key] = part.channels[name], part.units[name]
        if not np.array_equal(part.time_s, time_s):
            recorded[key] = Recorded(part.time_s, channels[key], part.restarts)
            channels[key] = _interpolated(time_s, recorded[key])
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if moved := [key for key, own in recorded.items() if not np.array_equal(own.time_s, base.time_s)]:
        hint = f" --group reads one of {labels.listed(names)} as recorded." if all(names) else ""
        notes.append(
            f"{INTERPOLATED} {labels.listed(moved)} to the times of {next(iter(base.channels))!r}.{hint}"
        )
    shift = int(np.searchsorted(time_s, base.time_s[0]))
    restarts = tuple(index + shift for index in base.restarts)
    return Waveforms(
        time_s, channels, units, tuple(notes), False, base.source, (clock, *keys), restarts, recorded
    )


def _interpolated(time_s: np.ndarray, own: Recorded) -> np.ndarray:
    slack_s = np.diff(own.time_s[:1000]).min() / 1000
    values = np.interp(time_s, own.time_s, own.values)
    values[(time_s < own.time_s[0] - slack_s) | (time_s > own.time_s[-1] + slack_s)] = np.nan
    return values


def unique(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        while name in taken:
            name = f"{name} ({position})"
        taken[name] = None
    return list(taken)


def _with_gaps(name: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    values = without_overloads(values)
    if gaps := np.count_nonzero(np.isnan(values)):
        notes.append(f"{name!r} has no valid value in {gaps} of {len(values)} rows, which are left as gaps.")
    return values
