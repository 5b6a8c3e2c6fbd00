"""From a file's columns to `Waveforms`."""

from dataclasses import replace

import numpy as np

from lab.errors import InputError
from lab.importers import labels, timebase
from lab.importers.clock import Timing, find_clock, seconds, tells_time
from lab.importers.group import OVERLOAD, Group
from lab.importers.waveforms import Waveforms


def assemble(source: str, group: Group, timing: Timing) -> Waveforms:
    notes: list[str] = []
    names = unique([column.name or f"column {i + 1}" for i, column in enumerate(group.columns)])
    filled = [i for i, column in enumerate(group.columns) if np.isfinite(column.values).any()]
    clock = find_clock(source, group, names, filled, timing, notes)
    time_s = seconds(source, group, clock, names, timing, notes)
    channels, units = {}, {}
    for i, (name, column) in enumerate(zip(names, group.columns, strict=True)):
        if i == clock or (i not in filled and (labels.is_time(name) or not column.name)):
            continue
        if i not in filled:
            notes.append(f"Skipped the column {name!r}, which holds no numbers.")
        elif clock is not None and tells_time(column, group.columns[clock]):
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


def _with_gaps(name: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    gaps = ~(np.abs(values) < OVERLOAD)
    if not gaps.any():
        return values
    notes.append(
        f"{name!r} has no valid value in {gaps.sum()} of {len(values)} rows, which are left as gaps."
    )
    return np.where(gaps, np.nan, values)
