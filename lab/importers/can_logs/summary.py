"""What a decoded log holds, and what was left out of it, for people."""

from collections.abc import Iterator

import numpy as np

from dbc import decode
from dbc.frames import ERROR, REMOTE
from instruments.units import show
from lab.importers.can_logs.log import CanLog
from lab.importers.can_logs.table import INVALID, si_unit
from lab.importers.labels import listed

_MOST_LINES = 30
_LEFT_OUT = {
    decode.UNKNOWN: "Unknown ids",
    decode.SHORT: "Too short for their signals",
    decode.UNDECODABLE: "Undecodable, by their multiplexer or length",
}


def counts(log: CanLog, outcomes: np.ndarray) -> list[str]:
    """A line that accounts for every frame, then the ids of those that were left out."""
    frames = log.frames
    decoded, unknown, short, undecodable, _ = np.bincount(outcomes, minlength=5)
    errors = np.count_nonzero(frames.flags & ERROR)
    remote = np.count_nonzero(frames.flags & (REMOTE | ERROR)) - errors
    lines = [
        f"{len(frames)} frames in {show(float(np.ptp(frames.time_s)), 's')}: {decoded} decoded, "
        f"{unknown} unknown, {short} short, {undecodable} undecodable, "
        f"{remote} remote, {errors} error frames."
    ]
    for outcome, what in _LEFT_OUT.items():
        ids, times = np.unique(frames.id[outcomes == outcome], return_counts=True)
        if most := [f"0x{ids[i]:X} ({times[i]})" for i in np.argsort(-times, kind="stable")[:8]]:
            lines.append(f"{what}: {', '.join(most)}{f' and {len(ids) - 8} more' if len(ids) > 8 else ''}.")
    return lines


def contents(messages: list[decode.Decoded]) -> list[str]:
    """Each message, with the range of its quantities and the flags that were ever set."""
    lines = []
    for decoded in messages:
        lines.append(f"{decoded.message.name}: {len(decoded.rows)} frames")
        for name, series in decoded.series.items():
            if series.signal.unit:
                lines.append(f"  {name}: {_range(series)}")
            elif series.signal.length == 1 and (count := np.count_nonzero(series.values == 1)):
                lines.append(f"  {name}: set in {count}")
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"... and {more} more lines"] * (more > 0)


def _range(series: decode.Series) -> str:
    unit, factor = si_unit(series.signal)
    values = series.values[np.isfinite(series.values)]
    ends = (
        [show(round(end, 12) * factor, unit) for end in (values.min(), values.max())] if len(values) else []
    )
    invalid = np.count_nonzero(series.present) - len(values)
    return ", ".join(
        filter(None, [" to ".join(dict.fromkeys(ends)), f"{INVALID} in {invalid}" * bool(invalid)])
    )


def doubts(log: CanLog, messages: list[decode.Decoded]) -> Iterator[str]:
    """Decoded frames that may not be what the DBC takes them for."""
    found: dict[str, list[str]] = {}
    for decoded in messages:
        message = decoded.message
        checks = {
            "These come from more than one bus, and --bus picks one": np.ptp(log.bus[decoded.rows]) > 0,
            "These have frames longer than the DBC says": (
                log.frames.length[decoded.rows] > message.length
            ).any(),
            "These have signals over 64 bits, which were skipped": any(
                s.length > 64 for s in message.signals
            ),
        }
        for what in filter(checks.get, checks):
            found.setdefault(what, []).append(message.name)
        for name, series in decoded.series.items():
            if _beyond_range(series):
                found.setdefault("These have values outside the DBC's range", []).append(name)
            if _all_ones(series):
                found.setdefault("These reach all ones, which may mean not available", []).append(name)
    return (f"{what}: {listed(names, 8)}." for what, names in found.items())


def _beyond_range(series: decode.Series) -> bool:
    signal, slack = series.signal, abs(series.signal.scale) / 2
    if signal.minimum is None or signal.maximum is None:
        return False
    return bool(((series.values < signal.minimum - slack) | (series.values > signal.maximum + slack)).any())


def _all_ones(series: decode.Series) -> bool:
    signal = series.signal
    if signal.length < 16 or signal.is_signed or signal.is_float:
        return False
    return bool(np.isfinite(series.values[series.codes() == 2**signal.length - 1]).any())
