"""A log's frames, and how a reader hands them over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dbc.frames import Frames
from lab.errors import InputError
from lab.importers.ledger import Ledger

MAX_FRAMES = 20_000_000
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
ZONE_NOTE = "The log's start time has no time zone. It was taken as UTC, so it may be off by whole hours."

# Is told which share of a job is done, from 0 to 1.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class CanLog:
    """`bus` holds each frame's index into `buses`. `notes` tells the user all that was skipped or assumed."""

    frames: Frames
    bus: np.ndarray
    buses: tuple[str, ...]
    ledger: Ledger
    notes: tuple[str, ...] = ()
    simulated: bool = False


@dataclass
class Collector:
    """Gathers a log block by block, so that only arrays stay in memory, and counts what it is given."""

    path: Path
    ledger: Ledger
    blocks: list[Frames] = field(default_factory=list)
    on_bus: list[np.ndarray] = field(default_factory=lambda: [np.zeros(0, np.uint32)])
    buses: dict[str, int] = field(default_factory=dict)

    def add(self, frames: Frames, bus: np.ndarray, names: Sequence[str]) -> None:
        """`bus` holds each frame's index into `names`."""
        self.ledger.used += len(frames)
        if self.ledger.used > MAX_FRAMES:
            raise InputError(f"{self.path}: more than the limit of {MAX_FRAMES} frames. Split the log.")
        if len(frames):
            self.blocks.append(frames)
            known = [self.buses.setdefault(name, len(self.buses)) for name in names]
            self.on_bus.append(np.array(known, np.uint32)[bus])

    def add_numbered(self, frames: Frames, channels: np.ndarray) -> None:
        numbers, bus = np.unique(channels, return_inverse=True)
        self.add(frames, bus, [str(number) for number in numbers.tolist()])

    def log(self) -> CanLog:
        return CanLog(Frames.join(self.blocks), np.concatenate(self.on_bus), tuple(self.buses), self.ledger)


def cleared(data: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Rows of 8 or 64 bytes, with zeros after each payload."""
    width = 64 if (length > 8).any() else 8
    rows = np.zeros((len(data), width), np.uint8)
    rows[:, : data.shape[1]] = data[:, :width]
    if (length < width).any():
        rows[np.arange(width) >= length[:, None]] = 0
    return rows
