"""Many CAN frames as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import can

EXTENDED, REMOTE, ERROR, FD, SENT = 1, 2, 4, 8, 16


@dataclass(frozen=True)
class Frames:
    """`flags` holds the bits above. `data` has a row of 8 or 64 bytes for each frame, padded with zeros."""

    time_s: np.ndarray
    id: np.ndarray
    flags: np.ndarray
    length: np.ndarray
    data: np.ndarray

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: np.ndarray | slice) -> "Frames":
        if (
            isinstance(rows, np.ndarray) and rows.dtype.kind in "iu"
        ):  # `take` is several times faster on `data`
            return Frames(**{name: column.take(rows, axis=0) for name, column in self.columns().items()})
        return Frames(**{name: column[rows] for name, column in self.columns().items()})

    def columns(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def carrying(self, frame_id: int, extended: bool) -> np.ndarray:
        """Which frames are data frames with this identifier."""
        return (self.id == frame_id) & (self.flags & (EXTENDED | REMOTE | ERROR) == extended)

    def payload(self, row: int) -> bytes:
        return self.data[row, : self.length[row]].tobytes()

    @classmethod
    def of(cls, messages: Sequence["can.Message"]) -> "Frames":
        lengths = np.array([len(m.data) for m in messages], np.uint8)
        width = 64 if (lengths > 8).any() else 8
        full = (lengths == width).all()
        data = b"".join([m.data if full else m.data.ljust(width, b"\0") for m in messages])
        flags = [
            m.is_extended_id + 2 * m.is_remote_frame + 4 * m.is_error_frame + 8 * m.is_fd + 16 * (not m.is_rx)
            for m in messages
        ]
        return cls(
            np.array([m.timestamp for m in messages], float),
            np.array([m.arbitration_id for m in messages], np.uint32),
            np.array(flags, np.uint8),
            lengths,
            np.frombuffer(data, np.uint8).reshape(-1, width),
        )

    @classmethod
    def join(cls, blocks: Sequence["Frames"]) -> "Frames":
        if len(blocks) <= 1:
            return blocks[0] if blocks else cls.of([])
        width = max(block.data.shape[1] for block in blocks)
        data = [
            b.data if b.data.shape[1] == width else np.pad(b.data, ((0, 0), (0, width - b.data.shape[1])))
            for b in blocks
        ]
        names = ("time_s", "id", "flags", "length")
        columns = {name: np.concatenate([getattr(b, name) for b in blocks]) for name in names}
        return cls(data=np.concatenate(data), **columns)
