"""Make a file's time stamps into a strictly rising axis, and say what that took."""

import re
from itertools import pairwise

import numpy as np

from lab.importers.labels import base_unit, to_si

_EPOCH_S = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (36526, 73050)  # 2000 to 2099

Rows = np.ndarray | slice


def guess_unit(name: str, values: np.ndarray, notes: list[str]) -> str:
    """The unit of a time column that states none. Only a date gives its unit away."""
    first, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    unit, word = "s", "seconds"
    for power, spelling in enumerate(("ms", "us", "ns"), 1):
        if _EPOCH_S[0] < abs(first) / 1000**power < _EPOCH_S[1]:
            unit, word = spelling, f"{spelling} since 1970"
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and span < 1 and re.search("(?i)date|stamp", name):
        unit, word = "d", "a spreadsheet's days"
    whole = unit == "s" and not np.nansum(values[:100_000] % 1)
    hint = "Its values are whole numbers, so they may be ms: if so," if whole else "If that is wrong,"
    notes.append(f"The time column {name!r} has no unit and was read as {word}. {hint} give --time-unit.")
    return unit


def since_start(values: np.ndarray, unit: str, notes: list[str]) -> tuple[np.ndarray, float]:
    """Seconds, and from when they count. A float has too few digits for a date with its fractions."""
    first = np.nanmin(values)
    first_s = float(first) * (base_unit(unit) or ("s", 1))[1]
    if not is_date(first_s):
        return to_si(values, unit)[0], 0.0
    notes.append(f"Time is counted from the first stamp, {first:.15g} {unit}.")
    return to_si(values - first, unit)[0], first_s


def is_date(time_s: float) -> bool:
    return abs(time_s) > _EPOCH_S[0]


def repair(
    time_s: np.ndarray, channels: list[np.ndarray], notes: list[str]
) -> tuple[np.ndarray, Rows, tuple[int, ...]]:
    """The rising axis, the file's rows that go with it, and where in it a new run starts."""
    if (time_s[1:] > time_s[:-1]).all() and np.isfinite(time_s).all():
        return time_s, slice(None), ()
    rows = np.flatnonzero(np.isfinite(time_s))
    if lost := len(time_s) - len(rows):
        notes.append(f"Skipped {lost} of {len(time_s)} rows that have no time.")
    steps = np.diff(time_s[rows])
    if np.count_nonzero(steps < 0) > 4 * np.count_nonzero(steps > 0):
        notes.append("The newest row came first, so the rows were reversed.")
        rows = rows[::-1]
    runs = _runs(time_s, rows, notes)
    kept = [_without_copies(time_s, channels, run) for run in runs]
    if copies := len(rows) - sum(map(len, kept)):
        notes.append(f"Skipped {copies} rows that repeat the row before.")
    if repeats := sum(np.count_nonzero(np.diff(time_s[run]) == 0) for run in kept):
        notes.append(
            f"{repeats} time stamps repeat the one before. They were taken as rounded, and spread out."
        )
    axes = [_spread(time_s[run]) for run in kept]
    if any(len(axis) < 2 for axis in axes):
        return time_s[:0], rows[:0], ()
    for before, axis in pairwise(axes):
        axis += before[-1] + np.median(np.diff(before)) - axis[0]
    restarts = np.cumsum([len(axis) for axis in axes[:-1]], dtype=int)
    return np.concatenate(axes), np.concatenate(kept), tuple(restarts.tolist())


def _runs(time_s: np.ndarray, rows: np.ndarray, notes: list[str]) -> list[np.ndarray]:
    """Split the rows where the clock starts again. Rows that are merely out of order are sorted."""
    time = time_s[rows]
    drops = np.flatnonzero(np.diff(time) < 0) + 1
    if not len(drops):
        return [rows]
    starts, ends = np.r_[0, drops], np.r_[drops, len(time)]
    if (ends - starts >= 3).all():
        # A restart goes back over most of its run. A stray row would leap ahead just before, or just after.
        back = time[drops - 1] - time[drops]
        leap = np.maximum(time[drops - 1] - time[drops - 2], time[drops + 1] - time[drops])
        if ((back > (time[drops - 1] - time[starts[:-1]]) / 2) & (leap < 0.7 * back)).all():
            notes.append(f"The time starts again {len(drops)} times: laid the {len(starts)} runs end to end.")
            return np.split(rows, drops)
    notes.append(f"The time steps back {len(drops)} times, so the rows were sorted by time.")
    return [rows[np.argsort(time, kind="stable")]]


def _without_copies(time_s: np.ndarray, channels: list[np.ndarray], rows: np.ndarray) -> np.ndarray:
    """Drop rows that were written twice, unless stamps also repeat for rows that differ."""
    again = np.flatnonzero(np.diff(time_s[rows]) == 0) + 1
    same = all(np.array_equal(c[rows[again]], c[rows[again - 1]], equal_nan=True) for c in channels)
    return np.delete(rows, again) if same else rows


def _spread(time: np.ndarray) -> np.ndarray:
    """Times for rows that share a stamp: an even axis if all stamps fit one, or else up to the next stamp."""
    index = np.arange(len(time))
    first = np.flatnonzero(np.diff(time, prepend=-np.inf) > 0)
    if len(first) == len(time) or len(first) < 2:
        return time[first]
    steps, counts = np.diff(time[first]), np.diff(first, append=len(time))
    shared = counts[:-1] > 1
    if shared.sum() > max(len(first) / 20, 2):
        even = np.polyval(np.polyfit(index, time, 1), index)
        if np.abs(even - time).max() <= np.median(steps[shared]):
            return even
    spacing = steps / counts[:-1]
    usual = np.median(spacing)
    spacing = np.r_[np.where(spacing > 3 * usual, usual, spacing), usual]  # a pause stays a pause
    return time + (index - first.repeat(counts)) * spacing.repeat(counts)
