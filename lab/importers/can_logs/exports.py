"""A table of signals as a file, in the format that its name asks for."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from lab.errors import InputError
from lab.files import replacing
from lab.importers.binary import open_mdf
from lab.importers.can_logs.columns import Column, Stream
from lab.importers.can_logs.csv_table import write_csv
from lab.importers.can_logs.log import Progress
from lab.importers.can_logs.signals import SignalTable
from lab.importers.files import SIMULATED, extra, head, parsing

MARK = "imdlab decode, format 1"
_KINDS = {".csv": "csv", ".parquet": "parquet", ".mf4": "mdf", ".mdf": "mdf"}
_CSV_START = b"time_s,bus,id,message"
_GROUP_CELLS = 10_000_000


def check_out(out: Path, *inputs: Path) -> None:
    """Refuse, before any work, a name that cannot be written or would cost the user another file."""
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"--out {out} is an input of this command. Choose another name.")
    kind = _KINDS.get(out.suffix.lower())
    if kind is None or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in .csv, .parquet or .mf4")
    if kind != "csv":
        extra(out, "asammdf" if kind == "mdf" else "pyarrow.parquet", kind, "writing")
    if out.is_file() and out.stat().st_size and not _is_ours(out, kind):
        raise InputError(f"--out {out} exists and is no table of this command. Choose another name.")


def write_table(out: Path, table: SignalTable, progress: Progress) -> None:
    write = {"csv": write_csv, "parquet": _write_parquet, "mdf": _write_mdf}[_KINDS[out.suffix.lower()]]
    with replacing(out) as draft:
        write(draft, table, progress)


def _is_ours(path: Path, kind: str) -> bool:
    try:
        if kind == "mdf":
            with open_mdf(path, []) as mdf:
                return MARK in mdf.header.description
        if kind == "parquet":
            import pyarrow.parquet

            with parsing(path, "Parquet file"):
                return (pyarrow.parquet.read_schema(path).metadata or {}).get(b"writer") == MARK.encode()
    except InputError:
        return False
    return head(path).startswith(_CSV_START)


def _write_parquet(path: Path, table: SignalTable, progress: Progress) -> None:
    """The columns of the CSV. A signal is null if a frame lacks it, and NaN if it is not available."""
    import pyarrow as pa
    import pyarrow.parquet

    count = len(table.log.frames)
    step = max(_GROUP_CELLS // (len(table.columns) + 4), 10_000)
    about = {"writer": MARK, "notes": "\n".join([*table.counts, *table.notes])}
    schema = pa.table(dict(_arrow_columns(table, 0, 0)), metadata=about).schema
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for start in range(0, count, step):
            writer.write_table(pa.table(dict(_arrow_columns(table, start, start + step)), schema))
            progress(min((start + step) / count, 1))


def _arrow_columns(table: SignalTable, start: int, stop: int) -> Iterator[tuple[str, Any]]:
    import pyarrow as pa

    def words(known: list[str], which: np.ndarray, absent: np.ndarray | None = None) -> Any:
        return pa.array(known, pa.string()).take(pa.array(which, mask=absent))

    log = table.log
    parts = [slice(*np.searchsorted(stream.decoded.rows, [start, stop])) for stream in table.streams]
    own = [stream.decoded.rows[part] for stream, part in zip(table.streams, parts, strict=True)]
    order = np.argsort(np.concatenate(own))
    rows = np.concatenate(own)[order]
    ids, which = np.unique(log.frames.id[rows], return_inverse=True)
    owners = np.repeat(np.arange(len(own)), list(map(len, own)))[order]
    yield "time_s", pa.array(log.frames.time_s[rows])
    yield "bus", words(list(log.buses), log.bus[rows])
    yield "id", words([f"0x{frame_id:X}" for frame_id in ids], which)
    yield "message", words([stream.decoded.message.name for stream in table.streams], owners)
    if log.simulated:
        yield "simulated", words(["yes"], np.zeros(len(rows), int))
    for index, (stream, part) in enumerate(zip(table.streams, parts, strict=True)):
        places = np.flatnonzero(owners == index)
        for column in stream.columns:
            own_values, own_present = _values(column, part)
            values, absent = np.zeros(len(rows), own_values.dtype), np.ones(len(rows), bool)
            values[places], absent[places] = own_values, ~own_present
            yield column.heading, pa.array(values, mask=absent)
            if column.has_states:
                labels, which = [""], np.zeros(len(rows), int)
                for page in column.pages:
                    codes, valid = page.codes(part), np.isfinite(page.values[part])
                    for code, label in (page.signal.choices or {}).items():
                        which[places[valid & (codes == code)]] = len(labels)
                        labels.append(str(label))
                yield f"{column.name}_text", words(labels, which, which == 0)


def _values(column: Column, part: slice) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which frames have one. A serial number may need more digits than a float has."""
    page, *others = column.pages
    signal = page.signal
    plain = not (others or signal.is_float or signal.unit) and (signal.scale, signal.offset) == (1, 0)
    if plain and signal.length > 53:
        return page.codes(part), np.isfinite(page.values[part])
    return column.values(part), column.present(part)


def _write_mdf(path: Path, table: SignalTable, progress: Progress) -> None:
    """A channel group for each stream and multiplexer page. What is not available is marked invalid."""
    import asammdf

    with asammdf.MDF(version="4.10") as mdf, path.open("wb+") as file:
        mdf.header.start_time = datetime.fromtimestamp(0, UTC)  # so that the times are those of the log
        origin = [SIMULATED] if table.log.simulated else []
        mdf.header.description = "\n".join([MARK, *origin, *table.counts, *table.notes])
        for number, stream in enumerate(table.streams, 1):
            for present, columns in _by_page(stream):
                channels = [_mdf_channel(asammdf, column, present) for column in columns]
                mdf.append(channels, acq_name=stream.name, comment=stream.name, common_timebase=True)
            progress(number / len(table.streams))
        mdf.save(file)


def _by_page(stream: Stream) -> list[tuple[np.ndarray, list[Column]]]:
    pages: dict[bytes, tuple[np.ndarray, list[Column]]] = {}
    for column in stream.columns:
        present = column.present()
        pages.setdefault(np.packbits(present).tobytes(), (present, []))[1].append(column)
    return list(pages.values())


def _mdf_channel(asammdf: Any, column: Column, present: np.ndarray) -> Any:
    values, sound = (array[present] for array in _values(column, slice(None)))
    invalid = ~(sound & np.isfinite(values))
    labels = {code: label for page in column.pages for code, label in (page.signal.choices or {}).items()}
    return asammdf.Signal(
        values,
        column.time_s[present],
        unit=column.unit,
        name=column.name,
        comment=", ".join(f"{code} = {label}" for code, label in labels.items()),
        invalidation_bits=invalid if invalid.any() else None,
    )
