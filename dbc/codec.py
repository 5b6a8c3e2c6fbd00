"""Decode one signal from many frames at once."""

import re

import numpy as np
from cantools.database.can import Message, Signal

from dbc.frames import Frames

_NOT_AVAILABLE = re.compile(r"\b(sna|not[ _]?(available|valid)|invalid|unavailable)\b", re.IGNORECASE)


def raw(signal: Signal, data: np.ndarray) -> np.ndarray:
    """The signal's code in each row of payload bytes, before scaling."""
    little = signal.byte_order == "little_endian"
    first = signal.start if little else signal.start // 8 * 8 + 7 - signal.start % 8
    bits = np.zeros(len(data), np.uint64)
    for byte in range(first // 8, (first + signal.length - 1) // 8 + 1):
        shift = byte * 8 - first if little else first + signal.length - byte * 8 - 8
        column = data[:, byte].astype(np.uint64)
        bits |= column << np.uint64(shift) if shift >= 0 else column >> np.uint64(-shift)
    spare = 64 - signal.length
    bits <<= np.uint64(spare)
    if signal.is_float:
        return (bits >> np.uint64(32)).astype(np.uint32).view(np.float32) if spare else bits.view(np.float64)
    return bits.view(np.int64) >> spare if signal.is_signed else bits >> np.uint64(spare)


def last_byte(signal: Signal) -> int:
    little = signal.byte_order == "little_endian"
    first = signal.start if little else signal.start // 8 * 8 + 7 - signal.start % 8
    return (first + signal.length - 1) // 8


def present(message: Message, signal: Signal, frames: Frames) -> np.ndarray:
    """Which of a message's frames hold the signal: long enough, and selected by their multiplexers."""
    found = frames.length > last_byte(signal)
    if signal.multiplexer_signal and found.any():
        selector = message.get_signal_by_name(signal.multiplexer_signal)
        found &= present(message, selector, frames)
        found &= np.isin(raw(selector, frames.data), signal.multiplexer_ids or [])
    return found


def not_available(signal: Signal) -> list[int]:
    """The codes that the DBC's value table labels as not available."""
    return [code for code, label in (signal.choices or {}).items() if _NOT_AVAILABLE.search(str(label))]
