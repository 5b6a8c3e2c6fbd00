"""What a DBC cannot say about the monitors that imdlab knows."""

from collections.abc import Iterator

import numpy as np
from cantools.database import Database

from dbc.decode import DECODED, UNDECODABLE, Decoded, decode, parameter_group
from dbc.frames import EXTENDED, Frames

# The id and length of the frame that each sends unasked. iso165C and iso175 differ in the length only.
INFO = {"iso175": (0x37, 8), "iso175-j1939": (0x18FF01F4, 8), "iso165c": (0x37, 6)}


def decode_device(device: str, database: Database, frames: Frames) -> tuple[list[Decoded], np.ndarray]:
    """Like `decode`, but never takes one Bender's frames for another's, which would raise false alarms."""
    own = np.ones(len(frames), bool)
    for message in database.messages if device == "iso165c" else []:
        own &= ~frames.carrying(message.frame_id, False) | (frames.length <= message.length)
    # The iso175 takes requests as short as their content.
    messages, found = decode(database, frames[own], partial=() if device == "iso165c" else ("Request",))
    outcomes = np.full(len(frames), UNDECODABLE, np.uint8)
    outcomes[own] = found
    rows = np.flatnonzero(own)
    for decoded in messages:
        if "FlagsInvalid" in decoded.series:
            void = decoded.series["FlagsInvalid"].codes() == 1
            for name, series in decoded.series.items():
                if series.signal.length == 1 and name != "FlagsInvalid":
                    series.values[void] = np.nan
    return [Decoded(each.message, rows[each.rows], each.series) for each in messages], outcomes


def hints(device: str | None, frames: Frames, outcomes: np.ndarray, messages: list[Decoded]) -> Iterator[str]:
    """Signs that another device was meant, or that a number is not what it seems."""
    misfit = outcomes != DECODED
    for decoded in messages:
        misfit[decoded.rows] = frames.length[decoded.rows] != decoded.message.length
        if device == "iso165c" and decoded.message.name == "Info":
            idle = (decoded.series["MeasurementOff"].codes() | decoded.series["Outdated"].codes()) > 0
            if count := np.count_nonzero(idle):
                yield f"In {count} frames MeasurementOff or Outdated is set, so R_Iso is not current."
    for other, (frame_id, length) in INFO.items():
        alike = misfit & frames.carrying(frame_id, frame_id > 0x7FF) & (frames.length == length)
        if other != device and (count := np.count_nonzero(alike)):
            yield f"{count} frames of id 0x{frame_id:X} and {length} bytes look like --device {other}."
    general = INFO["iso175-j1939"][0]
    ids = frames.id[misfit & (frames.flags & EXTENDED > 0)]
    moved = ids[(parameter_group(ids) == parameter_group(general)) & (ids != general)]
    if device and len(moved):
        yield (
            f"{len(moved)} frames of id 0x{moved[0]:X} may be from an iso175 at another J1939 address. "
            "Decode them with --dbc and a DBC that has this id."
        )
