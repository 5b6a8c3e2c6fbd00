"""CAN logs of many tools, and of our own runs. `signals.decode_log` makes a table of one."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.errors import InputError
from lab.importers.can_logs import text
from lab.importers.can_logs.blf import read_blf
from lab.importers.can_logs.listings import LISTINGS
from lab.importers.can_logs.log import CanLog, Progress
from lab.importers.can_logs.mdf import read_mdf
from lab.importers.can_logs.stamps import Stamps, checked
from lab.importers.files import kind_of
from lab.importers.labels import listed
from lab.importers.ledger import Ledger

__all__ = ["CanLog", "load_log"]

_OTHERS = {
    "dbc": " It is a database: give it to --dbc.",
    "gzip": " It is compressed: unpack it first.",
    "xlsx": " It is a workbook or a zip archive: save it as CSV, or unpack it.",
}


def load_log(
    path: Path,
    point: str | None = None,
    bus: str | None = None,
    *,
    stamps: str | None = None,
    time_unit: str | None = None,
    progress: Progress = lambda share: None,
) -> CanLog:
    """Read every frame of a log, or of one of its buses, in the file's order and with the file's times."""
    notes: list[str] = []
    log = _read(path, point, Stamps(stamps, time_unit), notes, progress)
    notes += log.ledger.notes()
    if not len(log.frames):
        raise InputError(" ".join([f"{path}: the log holds no CAN frames.", *notes]))
    frames = log.frames
    if bus is not None:
        if bus not in log.buses:
            raise InputError(f"{path}: there is no bus {bus!r}. Give --bus one of {listed(log.buses)}.")
        rows = log.bus == log.buses.index(bus)
        notes.append(f"Skipped {np.count_nonzero(~rows)} frames of other buses.")
        frames, log = frames[rows], replace(log, bus=log.bus[rows])
    frames = replace(frames, time_s=checked(frames.time_s, log.bus, stamps, notes))
    return replace(log, frames=frames, notes=tuple(notes))


def _read(path: Path, point: str | None, stamps: Stamps, notes: list[str], progress: Progress) -> CanLog:
    kind = kind_of(path)
    if dialect := text.dialect_of(path, kind, notes):
        return text.read_text(path, dialect, stamps, notes, progress)
    if kind not in ("blf", "mdf", "hdf5"):
        raise InputError(
            f"{path}: not a candump, ASC, BLF, TRC or MDF log, nor a table with the headings Time, ID and "
            f"Data, nor a log of BUSMASTER, OVMS, {', '.join(LISTINGS)}.{_OTHERS.get(kind, '')}"
        )
    if stamps.meaning == "gaps" or stamps.unit:
        raise InputError(f"{path}: --stamps gaps and --time-unit are for logs in text, and this is none")
    if kind == "hdf5":
        from lab.importers.run_file import read_frames

        frames, simulated = read_frames(path, point)
        ledger = Ledger("records", total=len(frames), used=len(frames))
        return CanLog(frames, np.zeros(len(frames), np.uint16), ("1",), ledger, simulated=simulated)
    return (read_blf if kind == "blf" else read_mdf)(path, notes, progress)
