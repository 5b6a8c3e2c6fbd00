"""Tables of samples that come in pieces."""

import math

import numpy as np

from instruments.roles import Table

_LONGEST_FILLED_S = 10.0


def joined(first: Table, second: Table) -> Table:
    return {name: np.append(column, second[name]) for name, column in first.items()}


def rows(table: Table, which: slice | np.ndarray) -> Table:
    return {name: column[which] for name, column in table.items()}


def with_gaps(table: Table, last_s: float, rate_hz: float | None) -> Table:
    """In order, once each, and after `last_s`. With a rate, each missing sample is a row of NaN."""
    _, order = np.unique(table["time_s"], return_index=True)
    table = rows(table, order[table["time_s"][order] > last_s])
    time_s = table["time_s"]
    if rate_hz is None or not len(time_s):
        return table
    before_s = last_s if math.isfinite(last_s) else time_s[0] - 1 / rate_hz
    periods = np.round(np.diff(time_s, prepend=before_s) * rate_hz)
    places = np.cumsum(periods.clip(1, _LONGEST_FILLED_S * rate_hz + 1).astype(int))
    filled = {name: np.full(places[-1], np.nan) for name in table}
    for name, column in table.items():
        filled[name][places - 1] = column
    filled["time_s"] = np.interp(np.arange(places[-1]) + 1, np.append(0, places), np.append(before_s, time_s))
    return filled
