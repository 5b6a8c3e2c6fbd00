"""A log's frames, and how they are built from the fields of text lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dbc.frames import Frames
from lab.errors import InputError

MAX_FRAMES = 20_000_000


@dataclass(frozen=True)
class CanLog:
    """`bus` holds each frame's index into `buses`. `notes` tells the user all that was skipped or assumed."""

    frames: Frames
    bus: np.ndarray
    buses: tuple[str, ...]
    notes: tuple[str, ...] = ()
    simulated: bool = False


class Collector:
    """Gathers a log block by block, so that only arrays stay in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self.blocks: list[Frames] = []
        self.on_bus: list[np.ndarray] = [np.zeros(0, np.uint32)]
        self.buses: dict[str, int] = {}

    def add(self, frames: Frames, buses: Sequence[str]) -> None:
        self.count += len(frames)
        if self.count > MAX_FRAMES:
            raise InputError(f"{self.path}: more than the limit of {MAX_FRAMES} frames. Split the log.")
        for name in dict.fromkeys(buses):
            self.buses.setdefault(name, len(self.buses))
        self.blocks.append(frames)
        self.on_bus.append(np.fromiter(map(self.buses.__getitem__, buses), np.uint32))

    def add_fields(
        self,
        time_s: Sequence[float],
        buses: Sequence[str],
        ids: Sequence[int],
        flags: Sequence[int],
        data: Sequence[str],
    ) -> None:
        """`data` is each frame's payload in hex digits."""
        lengths = (np.array(list(map(len, data)), int) // 2).astype(np.uint8)
        width = 64 if (lengths > 8).any() else 8
        full = (lengths == width).all()
        payloads = bytes.fromhex("".join(data if full else [digits.ljust(2 * width, "0") for digits in data]))
        columns = np.array(time_s, float), np.array(ids, np.uint32), np.array(flags, np.uint8)
        self.add(Frames(*columns, lengths, np.frombuffer(payloads, np.uint8).reshape(-1, width)), buses)

    def log(self) -> CanLog:
        return CanLog(Frames.join(self.blocks), np.concatenate(self.on_bus), tuple(self.buses))
