"""Waveforms in MDF, TDMS and Parquet files."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lab.errors import InputError
from lab.importers import labels
from lab.importers.files import SIMULATED, check_values, extra, parsing
from lab.importers.group import Column, Group

_SECOND = np.timedelta64(1, "s")
_NO_START = np.datetime64("1904-01-01")  # LabVIEW's time 0


@contextmanager
def open_mdf(path: Path, notes: list[str]) -> Iterator[Any]:
    asammdf = extra(path, "asammdf", "mdf")
    with parsing(path, "MDF file"), _complaints("asammdf", notes), path.open("rb") as file:
        if file.read(8) == b"UnFinMF ":
            notes.append("The logger did not finalise this file, so its last records may be missing.")
        # asammdf finalises in place when it is given an open file, and on a copy when given a path.
        with _opened(asammdf, path) as mdf:
            check_values(path, sum(g.channel_group.cycles_nr * len(g.channels) for g in mdf.groups))
            yield mdf


def _opened(asammdf: Any, path: Path) -> Any:
    """What asammdf leaves of a failed attempt prints a traceback when it is collected, so do that here."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return asammdf.MDF(path, process_bus_logging=False)
        except Exception as error:
            reason = str(error)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(reason)


def read_mdf(path: Path, notes: list[str]) -> list[Group]:
    groups = []
    with open_mdf(path, notes) as mdf:
        if SIMULATED in mdf.header.comment:
            notes.append(SIMULATED)
        if "CAN_DataFrame" in mdf.channels_db:
            notes.append("Skipped the raw CAN frames, which `imdlab decode` reads.")
        for index, group in enumerate(mdf.groups):
            if not group.channel_group.cycles_nr or any(
                c.name.startswith("CAN_") and "Frame" in c.name for c in group.channels
            ):
                continue
            columns = [Column("time", "s", np.array(mdf.get_master(index), float))]
            for position, channel in enumerate(group.channels):
                if position != mdf.masters_db.get(index):
                    signal = mdf.get(group=index, index=position, raw=True, ignore_invalidation_bits=True)
                    columns.append(Column(channel.name, signal.unit, _physical(signal)))
            groups.append(Group(columns, group.channel_group.acq_name or str(index + 1)))
        if not groups and "CAN_DataFrame" in mdf.channels_db:
            raise InputError(f"{path}: this is a raw CAN log. Make a table of it with `imdlab decode`.")
    return groups


def _physical(signal: Any) -> np.ndarray:
    """Scaled values. Samples that are marked invalid, or labelled in place of a number, are gaps."""
    values = signal.physical().samples
    if values.dtype.kind in "OSU" and signal.samples.dtype.kind in "iuf":
        numbers = np.array([v if isinstance(v, float | int) else np.nan for v in values.tolist()], float)
        values = numbers if np.isfinite(numbers).any() else signal.samples
    values = floats(values)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, bool)] = np.nan
    return values


def read_tdms(path: Path, notes: list[str]) -> list[Group]:
    nptdms = extra(path, "nptdms", "tdms")
    groups = []
    with parsing(path, "TDMS file"), _complaints("nptdms", notes):
        file = nptdms.TdmsFile.read(path)
        if file.file_status.incomplete_final_segment:
            notes.append("The file is cut short: its last segment is incomplete.")
        starts = [_start(channel) for group in file.groups() for channel in group.channels()]
        earliest = min((start for start in starts if start is not None), default=None)
        if len(set(starts) - {None}) > 1:
            notes.append("The channels start at different times. Time is counted from the earliest start.")
        for group in file.groups():
            alike: dict[tuple[int, float, float | None], list[Column]] = {}
            for channel in filter(len, group.channels()):
                about = channel.properties
                name, unit = labels.split(channel.name)
                values = channel[:]
                if values.dtype.kind == "M":
                    values, unit = (values - earliest) / _SECOND, "s"
                start = _start(channel) if "wf_increment" in about else None
                late_s = 0.0 if start is None or earliest is None else (start - earliest) / _SECOND
                timing = (len(values), late_s + about.get("wf_start_offset", 0.0), about.get("wf_increment"))
                alike.setdefault(timing, []).append(
                    Column(name, unit or about.get("unit_string", ""), floats(values))
                )
            for number, ((_, start_s, step_s), columns) in enumerate(alike.items(), 1):
                groups.append(
                    Group(columns, f"{group.name} {number}" if number > 1 else group.name, start_s, step_s)
                )
    return groups


def read_parquet(path: Path, notes: list[str]) -> list[Group]:
    parquet = extra(path, "pyarrow.parquet", "parquet")
    columns = []
    with parsing(path, "Parquet file"), parquet.ParquetFile(path) as file:
        check_values(path, file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
        for label, column in zip(table.column_names, table.columns, strict=True):
            name, unit = labels.split(label)
            values = column.to_numpy()
            if values.dtype.kind in "Mm":
                values, unit = (values - values[0]) / _SECOND, "s"
            columns.append(Column(name, unit, floats(values)))
    return [Group(columns)] if table.num_rows else []


def _start(channel: Any) -> np.datetime64 | None:
    """When a waveform starts, or the first entry of a channel of time stamps."""
    if len(channel) and channel.dtype.kind == "M":
        return channel[0]
    start = channel.properties.get("wf_start_time")
    return start if len(channel) and isinstance(start, np.datetime64) and start != _NO_START else None


def floats(values: np.ndarray) -> np.ndarray:
    """A copy as floats. A channel of text or of arrays comes out as one without numbers."""
    numeric = values.ndim == 1 and values.dtype.kind in "biuf"
    return np.array(values, float) if numeric else np.full(len(values), np.nan)


@contextmanager
def _complaints(library: str, notes: list[str]) -> Iterator[None]:
    """Turn what a library logs about a damaged file into notes."""

    def note(record: logging.LogRecord) -> bool:
        text = f"{library}: {record.getMessage().splitlines()[0][:200]}"
        if record.levelno >= logging.WARNING and text not in notes and len(notes) < 20:
            notes.append(text)
        return False

    names = [name for name in logging.root.manager.loggerDict if name.partition(".")[0] == library]
    for name in names:
        logging.getLogger(name).addFilter(note)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(note)
