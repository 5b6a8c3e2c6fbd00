"""From a CAN log and a device or database to a table of signals."""

from dataclasses import dataclass
from pathlib import Path

from cantools.database import Database
from cantools.database.can import Message

from dbc.decode import decode
from dbc.frames import Frames
from dbc.load import load, locate
from lab.errors import InputError
from lab.importers import labels
from lab.importers.can_logs import devices, load_log, summary
from lab.importers.can_logs.columns import Column, Stream, streams
from lab.importers.can_logs.log import CanLog, Progress


@dataclass(frozen=True)
class SignalTable:
    """`counts` accounts for every frame, and `notes` has all that was skipped, assumed or repaired."""

    source: Path
    log: CanLog
    streams: tuple[Stream, ...]
    counts: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def columns(self) -> list[Column]:
        return [column for stream in self.streams for column in stream.columns]

    def column(self, name: str) -> Column:
        """By its heading, or by `Signal` or `Message.Signal` if that fits only one."""
        wanted = labels.key(name)
        found = [column for column in self.columns if column.name == name] or [
            column
            for column in self.columns
            if wanted in map(labels.key, (column.name, column.signal, f"{column.message}.{column.signal}"))
        ]
        if len(found) != 1:
            choices = labels.listed([column.name for column in found or self.columns])
            how_many = "more than one" if found else "no"
            raise InputError(f"{self.source}: the log has {how_many} signal {name!r}. There are {choices}.")
        return found[0]


def decode_log(
    path: Path,
    device: str | None = None,
    dbc: str | Path | None = None,
    bus: str | None = None,
    point: str | None = None,
    *,
    stamps: str | None = None,
    time_unit: str | None = None,
    network: str | None = None,
    split_pages: bool = False,
    progress: Progress = lambda share: None,
) -> SignalTable:
    """The arguments are the options of `imdlab decode`. Raises InputError if no frame decodes."""
    device = device and device.lower().replace("_", "-")
    if (device is None) == (dbc is None) or device not in (None, *devices.INFO):
        raise InputError(f"give either --device ({', '.join(devices.INFO)}) or --dbc FILE")
    source = locate(device or str(dbc))
    notes: list[str] = []
    database = load(source, notes)
    log = load_log(path, point, bus, stamps=stamps, time_unit=time_unit, progress=progress)
    notes += log.notes
    frames = log.frames
    database = _one_network(source, database, network, frames)
    messages, outcomes = (
        devices.decode_device(device, database, frames) if device else decode(database, frames)
    )
    found = streams(log, messages, split_pages, notes)
    counts = summary.counts(log, outcomes)
    notes += summary.doubts(log, messages)
    notes += devices.hints(device, frames, outcomes, messages)
    notes += [] if device else summary.near_misses(database, frames, outcomes)
    if not messages:
        raise InputError(
            "\n".join([f"{path}: {device or source} decodes no frame of this log.", *counts, *notes])
        )
    return SignalTable(path, log, tuple(found), tuple(counts), tuple(notes))


def _one_network(source: Path, database: Database, network: str | None, frames: Frames) -> Database:
    """An ARXML or KCD file may describe several buses, on which one identifier means different things."""
    names = list(dict.fromkeys(message.bus_name or "" for message in database.messages))
    if network is not None:
        if network not in names:
            choices = (
                f"Give --network one of {labels.listed(names)}." if any(names) else "Leave --network out."
            )
            raise InputError(f"{source}: there is no network {network!r}. {choices}")
        return Database(
            [message for message in database.messages if message.bus_name == network], strict=False
        )
    first: dict[tuple[int, bool], Message] = {}
    for message in database.messages if len(names) > 1 else []:
        key = message.frame_id, message.is_extended_frame
        other = first.setdefault(key, message)
        differs = other.bus_name != message.bus_name and repr(other.signals) != repr(message.signals)
        if differs and frames.carrying(*key).any():
            raise InputError(
                f"{source}: the identifier 0x{message.frame_id:X} is {other.name} on {other.bus_name!r} and "
                f"{message.name} on {message.bus_name!r}. Give --network one of {labels.listed(names)}, "
                "and --bus if the log has several."
            )
    return database
