"""CAN logs in BLF and MDF."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT, Frames
from lab.errors import InputError
from lab.importers.binary import open_mdf
from lab.importers.can_logs.log import CanLog, Collector
from lab.importers.can_logs.text import FD_LENGTHS, ZONE_NOTE
from lab.importers.files import parsing

_MDF_KINDS = {"CAN_DataFrame": 0, "CAN_RemoteFrame": REMOTE, "CAN_ErrorFrame": ERROR}


def read_blf(path: Path, notes: list[str]) -> CanLog:
    from can import BLFReader

    collector, size = Collector(path), path.stat().st_size
    with parsing(path, "BLF file"), path.open("rb") as file:
        reader = BLFReader(file)
        messages = _until_damage(reader, notes)
        while block := list(islice(messages, 50_000)):
            frames = Frames.of(block)
            frames.flags[frames.flags & FD > 0] &= ~np.uint8(REMOTE)  # CAN FD has no remote frames
            collector.add(frames, [str(m.channel + 1) for m in block])
    if size < reader.file_size:
        notes.append(
            f"The file is cut short: it has {size} of {reader.file_size} bytes, "
            f"and {collector.count} frames of {reader.object_count} objects."
        )
    elif not reader.object_count and collector.count:
        notes.append("The logger did not close this file, so its last frames may be missing.")
    elif collector.count < reader.object_count:
        notes.append(f"Skipped {reader.object_count - collector.count} objects that are no CAN frames.")
    if reader.start_timestamp:
        notes.append(ZONE_NOTE)
    return collector.log()


def _until_damage(reader: Any, notes: list[str]) -> Any:
    """The frames before a damaged block are still good."""
    try:
        yield from reader
    except Exception as error:
        notes.append(f"The file is damaged or cut short, and was read only up to there: {error!r}.")


def read_mdf(path: Path, notes: list[str]) -> CanLog:
    collector = Collector(path)
    with open_mdf(path, notes) as mdf:
        if not any(name in mdf.channels_db for name in _MDF_KINDS):
            raise InputError(
                f"{path}: this MDF file holds signals, not raw CAN frames. `imdlab fit` reads it."
            )
        for index, group in enumerate(mdf.groups):
            kind = next((c.name for c in group.channels if c.name in _MDF_KINDS), None)
            if count := group.channel_group.cycles_nr:
                if kind:
                    collector.add(*_mdf_frames(mdf.get(kind, group=index), _MDF_KINDS[kind]))
                else:
                    notes.append(f"Skipped group {index + 1}, whose {count} records are no CAN frames.")
    log = collector.log()
    order = np.argsort(log.frames.time_s, kind="stable")  # each bus and kind of frame has its own group
    return CanLog(log.frames[order], log.bus[order], log.buses)


def _mdf_frames(signal: Any, flag: int) -> tuple[Frames, list[str]]:
    fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
    count = len(signal.timestamps)
    ids, extended, fd, sent, bus, code = (
        fields.get(name, np.zeros(count)).astype(np.uint32)
        for name in ("ID", "IDE", "EDL", "Dir", "BusChannel", "DLC")
    )
    flags = flag | EXTENDED * (extended | ids >> 31 > 0) | FD * (fd > 0) | SENT * (sent > 0)
    stored = np.zeros((count, 0), np.uint8) if flag else fields["DataBytes"].reshape(count, -1)[:, :64]
    length = np.minimum(fields.get("DataLength", np.take(FD_LENGTHS, code & 15)), stored.shape[1])
    data = np.zeros((count, 64 if (length > 8).any() else 8), np.uint8)
    data[:, : stored.shape[1]] = stored[:, : data.shape[1]]
    data[np.arange(data.shape[1]) >= length[:, None]] = 0
    time_s = np.array(signal.timestamps, float)
    return Frames(time_s, ids & 0x1FFFFFFF, flags.astype(np.uint8), length.astype(np.uint8), data), list(
        map(str, bus.tolist())
    )
