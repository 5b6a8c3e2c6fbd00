"""Which column each decoded signal gets. Two things share one only if they are pages of one signal."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from cantools.database.can import Message, Signal

from dbc import codec
from dbc.decode import Decoded, Series
from lab.importers.can_logs.log import CanLog
from lab.importers.labels import base_unit, listed

FIRST = ("time_s", "bus", "id", "message", "simulated")


@dataclass(frozen=True)
class Column:
    """`signal` is its name in the database, and `time_s` is its stream's. No frame is on two `pages`."""

    name: str
    signal: str
    message: str
    unit: str
    time_s: np.ndarray
    pages: tuple[Series, ...]

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @property
    def has_states(self) -> bool:
        """Labels get their own column, so that one like "Minimum displayable" cannot hide a dead short."""
        signals = [page.signal for page in self.pages if not page.signal.unit and page.signal.length > 1]
        return any(set(signal.choices or ()) - set(codec.not_available(signal)) for signal in signals)

    def present(self, part: slice = slice(None)) -> np.ndarray:
        """Which frames of its stream carry it."""
        return np.logical_or.reduce([page.present[part] for page in self.pages])

    def values(self, part: slice = slice(None)) -> np.ndarray:
        """For each frame of its stream, in SI base units. NaN if absent or not available."""
        values = np.full(len(self.time_s[part]), np.nan)
        for page in self.pages:
            valid = np.isfinite(page.values[part])
            values[valid] = in_si(page.signal, page.codes(part)[valid])
        return values

    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """The times and values of the frames that carry it."""
        present = self.present()
        return self.time_s[present], self.values()[present]


@dataclass(frozen=True)
class Stream:
    """The frames of one message from one bus and one sender. `tag` names these if there are several."""

    decoded: Decoded
    tag: str
    columns: tuple[Column, ...]

    @property
    def name(self) -> str:
        return self.decoded.message.name + self.tag


def si_unit(signal: Signal) -> tuple[str, float]:
    """The signal's unit in the table, and how many of it the DBC's unit is."""
    unit = (signal.unit or "").strip()
    return base_unit(unit.rpartition(":")[2]) or (unit, 1)


def ratio(signal: Signal) -> tuple[int, int, int]:
    """A code is `(code * times + plus) / below` in SI units. In whole numbers, 32128 x 0.05 - 1606.4 is 0."""
    factor = Fraction(repr(si_unit(signal)[1]))
    scale, offset = Fraction(repr(signal.scale)) * factor, Fraction(repr(signal.offset)) * factor
    below = math.lcm(scale.denominator, offset.denominator)
    return int(scale * below), int(offset * below), below


def in_si(signal: Signal, codes: np.ndarray) -> np.ndarray:
    times, plus, below = map(float, ratio(signal))
    with np.errstate(all="ignore"):  # a float signal may hold any bits
        values = codes.astype(float)
        if signal.is_float and signal.length < 64:  # 0.1 in 32 bits would read 0.10000000149
            unit = 10.0 ** -np.floor(np.log10(np.abs(values)))
            for digits in (9, 8, 7, 6):
                rounded = np.rint(codes * unit * 10 ** (digits - 1)) / (unit * 10 ** (digits - 1))
                values = np.where(rounded.astype(codes.dtype) == codes, rounded, values)
        return (values * times + plus) / below


def streams(log: CanLog, messages: list[Decoded], split_pages: bool, notes: list[str]) -> list[Stream]:
    """Every column gets a name of its own, by construction: the last step numbers any that are alike."""
    owners = Counter(name for each in messages for name in {s.signal.name for s in each.series.values()})
    namesakes = Counter(each.message.name for each in messages)
    taken = set(FIRST)
    found, shared = [], []
    for whole in messages:
        message = whole.message
        prefix = message.name if namesakes[message.name] == 1 else f"{message.name}_{message.frame_id:X}"
        for tag, decoded in _by_source(log, whole, notes):
            time_s, columns = log.frames.time_s[decoded.rows], []
            for page_tag, pages in _by_signal(decoded, split_pages):
                signal = pages[0].signal
                plain = owners[signal.name] == 1 and signal.name not in FIRST
                name = f"{signal.name if plain else f'{prefix}.{signal.name}'}{tag}{page_tag}"
                column = Column(name, signal.name, message.name, si_unit(signal)[0], time_s, pages)
                columns.append(_named_apart(column, taken))
                if len(pages) > 1 or len(_pages_of(message, pages[0])) > 1:
                    shared.append(columns[-1].name)
            found.append(Stream(decoded, tag, tuple(columns)))
    if shared:
        notes.append(
            f"These columns each hold a signal from several multiplexer pages: {listed(shared, 8)}. "
            "The multiplexer's column tells the pages apart, and --split-pages gives each a column."
        )
    return found


def _named_apart(column: Column, taken: set[str]) -> Column:
    suffixes = ("", "_text") if column.has_states else ("",)
    name, number = column.name, 1
    while any(name + suffix in taken for suffix in suffixes):
        number += 1
        name = f"{column.name}@{number}"
    taken.update(name + suffix for suffix in suffixes)
    return replace(column, name=name)


def _by_source(log: CanLog, decoded: Decoded, notes: list[str]) -> Iterator[tuple[str, Decoded]]:
    # Frames of one message differ in their identifier only in J1939: by priority, receiver and sender.
    sources = log.bus[decoded.rows].astype(np.int64) << 16 | log.frames.id[decoded.rows] & 0xFFFF
    if not np.ptp(sources):
        yield "", decoded
        return
    keys = np.unique(sources)
    buses, receivers, senders = (
        len(np.unique(part)) > 1 for part in (keys >> 16, keys & 0xFF00, keys & 0xFF)
    )
    tags = []
    for key in keys.tolist():
        bus = log.buses[key >> 16]
        tag = f"@{f'bus{bus}' if bus.isdecimal() else bus}" if buses else ""
        tag += f"@{key & 0xFF:02X}" if senders or receivers else ""
        tags.append(tag + (f"to{key >> 8 & 0xFF:02X}" if receivers else ""))
        yield tags[-1], decoded.part(sources == key)
    kinds = [kind for kind, several in (("bus", buses), ("J1939 address", senders or receivers)) if several]
    notes.append(
        f"{decoded.message.name} has more than one {' and '.join(kinds)}, so each has its own columns: "
        f"{listed(tags, 8)}.{' --bus picks one bus.' if buses else ''}"
    )


def _by_signal(decoded: Decoded, split_pages: bool) -> Iterator[tuple[str, tuple[Series, ...]]]:
    """The series of each column, and the tag that tells it from others of its name."""
    by_name: dict[str, list[Series]] = {}
    for series in decoded.series.values():
        by_name.setdefault(series.signal.name, []).append(series)
    for found in by_name.values():
        one_unit = len({si_unit(series.signal)[0] for series in found}) == 1
        by_turns = len(found) == 1 or np.sum([series.present for series in found], axis=0).max() == 1
        if one_unit and by_turns and not split_pages:
            yield "", tuple(found)
            continue
        pages = [page for series in found for page in _each_page(decoded.message, series)]
        for tag, page in pages:
            yield tag if len(pages) > 1 else "", (page,)


def _each_page(message: Message, series: Series) -> list[tuple[str, Series]]:
    selector = series.signal.multiplexer_signal
    if not selector:
        return [("", series)]
    codes = codec.raw(message.get_signal_by_name(selector), series.data)
    pages = []
    for code in _pages_of(message, series):
        present = series.present & (codes == code)
        page = replace(series, present=present, values=np.where(present, series.values, np.nan))
        pages.append((f"@{selector}={code}", page))
    return pages


def _pages_of(message: Message, series: Series) -> list[int]:
    """The values of its multiplexer at which the signal occurs in the log."""
    listed_ids = series.signal.multiplexer_ids or []
    if not series.signal.multiplexer_signal or len(listed_ids) == 1:
        return listed_ids
    selector = message.get_signal_by_name(series.signal.multiplexer_signal)
    return np.unique(codec.raw(selector, series.data)[series.present]).tolist()
