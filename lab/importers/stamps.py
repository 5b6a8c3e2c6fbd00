"""Dates and times of day as seconds from the first of them."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from lab.importers.cells import ZONE_NAME, plain_stamp

_STAMP = re.compile(
    r"\s*(.*?)[\sT]*(?<![\d:])(\d{1,3}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?\s*([ap]m)?\s*"
    rf"(?:z|utc|({ZONE_NAME})|([-+]\d\d):?(\d\d))?\s*",
    re.IGNORECASE,
)
_SUMMER = re.compile(r"[A-Z]+DT|[CEMW]EST|MESZ|BST")
_DAY_S = 86400


def read_clock(cell: str) -> tuple[str, float, int] | None:
    """A stamp's date as written, its seconds since midnight in UTC, and the time after which they wrap."""
    if not (match := _STAMP.fullmatch(plain_stamp(cell))):
        return None
    date, hours, minutes, seconds, fraction, half, zone_name, zone_h, zone_min = match.groups()
    part = float(f".{fraction}") if fraction else 0.0
    if fraction and not seconds:  # a spreadsheet's mm:ss.0
        return date, int(hours) * 60 + int(minutes) + part, 3600
    hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
    zone = int(zone_h) * 3600 + int(zone_h[0] + zone_min) * 60 if zone_h else 0
    if zone_name and _SUMMER.fullmatch(zone_name):  # only differences count, so the zone itself does not
        zone = 3600
    return date, hour * 3600 + int(minutes) * 60 + int(seconds or 0) - zone + part, _DAY_S


class Stamps:
    """Collects a column of stamps, block by block."""

    def __init__(self) -> None:
        self.dates: dict[str, int] = {}
        self.blocks: list[np.ndarray] = []

    def add(self, cells: Sequence[str]) -> None:
        read = (read_clock(cell) or (cell.strip(), np.nan, _DAY_S) for cell in cells)
        rows = [(self.dates.setdefault(date, len(self.dates)), *clock) for date, *clock in read]
        self.blocks.append(np.array(rows).reshape(-1, 3))

    def seconds(self) -> np.ndarray:
        index, clock, wrap = np.concatenate(self.blocks).T
        timed = np.isfinite(clock)
        if not timed.any():  # dates alone
            clock, timed = np.zeros(len(clock)), ~timed
        used = np.unique(index[timed]).astype(int)
        if len(used) > 1:
            # 01/02 and 02/02 are a day apart or a month: a recording is the shorter of the two.
            options = [self._days(used, dayfirst)[index.astype(int)] for dayfirst in (True, False)]
            days = min(options, key=lambda days: (np.isnan(days).sum(), np.nansum(np.abs(np.diff(days)))))
            clock = clock + (days - np.fmin.reduce(days)) * _DAY_S
        elif not list(self.dates)[used[0]]:
            clock[timed] = np.unwrap(clock[timed], period=wrap[timed][0])
        return clock - np.fmin.reduce(clock)

    def first_s(self, dayfirst: bool) -> float:
        """The first stamp as a number that can be compared with another column's."""
        index, clock, _ = np.concatenate(self.blocks).T
        timed = np.flatnonzero(np.isfinite(clock))
        if not len(timed):
            return np.nan
        date = int(index[timed[0]])
        return clock[timed[0]] + np.nan_to_num(self._days(np.array([date]), dayfirst)[date]) * _DAY_S

    def _days(self, used: np.ndarray, dayfirst: bool) -> np.ndarray:
        import pandas as pd

        dates, days = list(self.dates), np.full(len(self.dates), np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for i in used:
                day = pd.to_datetime(
                    dates[i], dayfirst=dayfirst and not dates[i][:4].isdigit(), errors="coerce"
                )
                days[i] = day.toordinal() if not pd.isna(day) and 1899 <= day.year < 2200 else np.nan
        return days
