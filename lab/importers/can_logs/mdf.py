"""CAN logs in MDF."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT, Frames
from lab.errors import InputError
from lab.importers.binary import open_mdf
from lab.importers.can_logs.log import FD_LENGTHS, CanLog, Collector, Progress, cleared
from lab.importers.ledger import Ledger

_MDF_KINDS = {"CAN_DataFrame": 0, "CAN_RemoteFrame": REMOTE, "CAN_ErrorFrame": ERROR}


def read_mdf(path: Path, notes: list[str], progress: Progress) -> CanLog:
    ledger = Ledger("records")
    collector = Collector(path, ledger)
    with open_mdf(path, notes) as mdf:
        if not any(name in mdf.channels_db for name in _MDF_KINDS):
            raise InputError(
                f"{path}: this MDF file holds signals, not raw CAN frames. `imdlab fit` reads it."
            )
        ledger.total = sum(group.channel_group.cycles_nr for group in mdf.groups)
        for index, group in enumerate(mdf.groups):
            kind = next((c.name for c in group.channels if c.name in _MDF_KINDS), None)
            count = group.channel_group.cycles_nr
            if count and kind:
                collector.add_numbered(*_mdf_frames(mdf.get(kind, group=index), _MDF_KINDS[kind]))
            else:
                ledger.skip_many("records that are no CAN frames", count)
            progress((index + 1) / len(mdf.groups))
    log = collector.log()
    order = np.argsort(log.frames.time_s, kind="stable")  # each bus and kind of frame has its own group
    return replace(log, frames=log.frames[order], bus=log.bus[order])


def _mdf_frames(signal: Any, flag: int) -> tuple[Frames, np.ndarray]:
    fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
    count = len(signal.timestamps)
    ids, extended, fd, sent, bus, code = (
        fields.get(name, np.zeros(count)).astype(np.uint32)
        for name in ("ID", "IDE", "EDL", "Dir", "BusChannel", "DLC")
    )
    flags = flag | EXTENDED * (extended | ids >> 31 > 0) | FD * (fd > 0) | SENT * (sent > 0)
    stored = np.zeros((count, 0), np.uint8) if flag else fields["DataBytes"].reshape(count, -1)[:, :64]
    length = np.minimum(fields.get("DataLength", np.take(FD_LENGTHS, code & 15)), stored.shape[1])
    time_s, data = np.array(signal.timestamps, float), cleared(stored, length)
    return Frames(time_s, ids & 0x1FFFFFFF, flags.astype(np.uint8), length.astype(np.uint8), data), bus
