"""What a decoded log holds, and what was left out of it, for people."""

from collections.abc import Iterator, Sequence

import numpy as np
from cantools.database import Database

from dbc import decode
from dbc.frames import ERROR, EXTENDED, REMOTE, Frames
from instruments.units import show
from lab.importers.can_logs.columns import Column, Stream
from lab.importers.can_logs.log import CanLog
from lab.importers.labels import listed

INVALID = "invalid"
_MOST_LINES = 30
_LEFT_OUT = {
    decode.UNKNOWN: "Unknown ids",
    decode.SHORT: "Too short for their signals",
    decode.UNDECODABLE: "Undecodable, by their multiplexer or length, or as containers",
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
    ledger = log.ledger
    if ledger.total != len(frames):
        parts = {
            "with these frames": len(frames),
            "of other buses": ledger.used - len(frames),
            "without data": ledger.without_data,
            "skipped": ledger.total - ledger.used - ledger.without_data,
        }
        shares = ", ".join(f"{count} {what}" for what, count in parts.items() if count)
        lines.append(f"The file has {ledger.total} {ledger.noun}: {shares}.")
    for outcome, what in _LEFT_OUT.items():
        ids, times = np.unique(frames.id[outcomes == outcome], return_counts=True)
        if most := [f"0x{ids[i]:X} ({times[i]})" for i in np.argsort(-times, kind="stable")[:8]]:
            lines.append(f"{what}: {', '.join(most)}{f' and {len(ids) - 8} more' if len(ids) > 8 else ''}.")
    return lines


def contents(streams: Sequence[Stream]) -> list[str]:
    """Each message, with the range of its quantities and the flags that were ever set."""
    lines = []
    for stream in streams:
        lines.append(f"{stream.name}: {len(stream.decoded.rows)} frames")
        for column in stream.columns:
            name = column.name.replace(stream.tag, "", 1).removeprefix(f"{column.message}.")
            if column.unit:
                lines.append(f"  {name}: {_range(column)}")
            elif column.pages[0].signal.length == 1:
                count = sum(np.count_nonzero(page.values == 1) for page in column.pages)
                lines += [f"  {name}: set in {count}"] if count else []
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"... and {more} more lines"] if more > 0 else lines


def _range(column: Column) -> str:
    values = column.values()[column.present()]
    valid = values[np.isfinite(values)]
    parts = []
    if len(valid):
        parts.append(" to ".join(dict.fromkeys(show(end, column.unit) for end in (valid.min(), valid.max()))))
    if len(valid) < len(values):
        parts.append(f"{INVALID} in {len(values) - len(valid)}")
    return ", ".join(parts)


def near_misses(database: Database, frames: Frames, outcomes: np.ndarray) -> list[str]:
    """Unknown frames that J1939 would count as a message of the database."""
    names = {
        int(decode.parameter_group(m.frame_id)): m.name for m in database.messages if m.is_extended_frame
    }
    ids = np.unique(frames.id[(outcomes == decode.UNKNOWN) & (frames.flags & EXTENDED > 0)])
    pairs = zip(ids.tolist(), decode.parameter_group(ids).tolist(), strict=True)
    near = [f"0x{frame_id:X} like {names[group]}" for frame_id, group in pairs if group in names]
    if not near:
        return []
    return [
        f"These unknown ids may be known messages at another J1939 address or priority: {listed(near, 8)}. "
        "A message matches any sender if its address in the DBC is 0xFE and its VFrameFormat is J1939PG."
    ]


def doubts(log: CanLog, messages: list[decode.Decoded]) -> Iterator[str]:
    """Decoded frames that may not be what the DBC takes them for."""
    found: dict[str, list[str]] = {}
    for decoded in messages:
        message = decoded.message
        checks = {
            "These have frames longer than the DBC says": (
                log.frames.length[decoded.rows] > message.length
            ).any(),
            "These have signals over 64 bits, which were skipped": any(
                s.length > 64 for s in message.signals
            ),
        }
        for what in filter(checks.get, checks):
            found.setdefault(what, []).append(message.name)
        for series in decoded.series.values():
            name = series.signal.name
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
