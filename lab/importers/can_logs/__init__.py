"""CAN logs: candump, Vector ASC and BLF, PEAK TRC, MDF bus logs and our own runs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.errors import InputError
from lab.files import decode_text
from lab.importers.can_logs import binary, text
from lab.importers.can_logs.log import CanLog
from lab.importers.files import kind_of
from lab.importers.labels import listed

__all__ = ["CanLog", "load_log"]

_TEXT = {"candump": text.read_candump, "asc": text.read_asc, "trc": text.read_trc}
_BINARY = {"blf": binary.read_blf, "mdf": binary.read_mdf}
_LONGEST_S = 366 * 86400


def load_log(path: Path, point: str | None = None, bus: str | None = None) -> CanLog:
    """Read every frame of a log, or of one of its buses, in the file's order and with the file's times."""
    notes: list[str] = []
    kind = kind_of(path)
    if kind == "text" and path.suffix[1:].lower() in _TEXT:  # the header is missing
        kind = path.suffix[1:].lower()
    if kind in _TEXT:
        log = _TEXT[kind](path, decode_text(path.read_bytes()), notes)
    elif kind in _BINARY:
        log = _BINARY[kind](path, notes)
    elif kind == "hdf5":
        from lab.importers.run_file import read_frames

        frames, simulated = read_frames(path, point)
        log = CanLog(frames, np.zeros(len(frames), np.uint16), ("1",), simulated=simulated)
    else:
        other = {"dbc": " It is a database: give it to --dbc.", "gzip": " It is compressed: unpack it first."}
        raise InputError(f"{path}: not a candump, ASC, BLF, TRC or MDF log.{other.get(kind, '')}")
    if not len(log.frames):
        raise InputError(" ".join([f"{path}: the log holds no CAN frames.", *notes]))
    if bus is not None:
        if bus not in log.buses:
            raise InputError(f"{path}: there is no bus {bus!r}. Give --bus one of {listed(log.buses)}.")
        rows = log.bus == log.buses.index(bus)
        notes.append(f"Skipped {np.count_nonzero(~rows)} frames of other buses.")
        log = replace(log, frames=log.frames[rows], bus=log.bus[rows])
    return replace(log, notes=(*notes, *_doubts(log.frames.time_s)))


def _doubts(time_s: np.ndarray) -> list[str]:
    notes = []
    if back := np.count_nonzero(np.diff(time_s) < 0):
        notes.append(f"The time steps back {back} times. The frames are kept in the file's order.")
    if np.ptp(time_s) > _LONGEST_S:
        notes.append(
            "The times span more than a year, so some are wrong. Frames before a trigger can do that."
        )
    return notes
