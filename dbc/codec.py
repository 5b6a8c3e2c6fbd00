"""Decode one signal from many frames at once."""

import re

import numpy as np
from cantools.database.can import Message, Signal

from dbc.frames import Frames

_NOT_AVAILABLE = re.compile(
    r"(?<![a-z])(?<!not )(sna|snv|n/a|not[ _]?(available|valid)|invalid|unavailable)(?![a-z])", re.IGNORECASE
)
_RESISTANCE = re.compile(r"(?i)(k|m|meg|g)? ?(ohms?|ω)")


def raw(signal: Signal, data: np.ndarray) -> np.ndarray:
    """The signal's code in each row of payload bytes, before scaling."""
    little = signal.byte_order == "little_endian"
    first, last = _first_bit(signal), last_byte(signal)
    spare = 64 - signal.length
    start = max(last - 7, 0)
    if start <= first // 8 and data.shape[1] >= 8 and data.strides[1] == 1:
        word = data[:, start : start + 8].view("<u8" if little else ">u8")[:, 0]
        bits = word << np.uint64(spare - (first - 8 * start) if little else first - 8 * start)
    else:
        bits = np.zeros(len(data), np.uint64)
        for byte in range(first // 8, last + 1):
            shift = byte * 8 - first if little else first + signal.length - byte * 8 - 8
            column = data[:, byte].astype(np.uint64)
            bits |= column << np.uint64(shift) if shift >= 0 else column >> np.uint64(-shift)
        bits <<= np.uint64(spare)
    # The signal now fills the top of each word.
    if signal.is_float:
        top = (bits >> np.uint64(spare)).astype(f"u{signal.length // 8}")
        return top.view(f"f{signal.length // 8}")
    codes = bits.view(np.int64) if signal.is_signed else bits
    codes >>= spare
    return codes


def _first_bit(signal: Signal) -> int:
    """The signal's first bit, counted in the direction of its byte order."""
    little = signal.byte_order == "little_endian"
    return signal.start if little else signal.start // 8 * 8 + 7 - signal.start % 8


def last_byte(signal: Signal) -> int:
    return (_first_bit(signal) + signal.length - 1) // 8


def present(message: Message, signal: Signal, frames: Frames) -> np.ndarray:
    """Which of a message's frames hold the signal: long enough, and selected by their multiplexers."""
    found = frames.length > last_byte(signal)
    return found & selected(message, signal, frames) if signal.multiplexer_signal else found


def selected(message: Message, signal: Signal, frames: Frames) -> np.ndarray:
    """Which of a message's frames should hold the signal, going by their multiplexers."""
    if not signal.multiplexer_signal:
        return np.ones(len(frames), bool)
    selector = message.get_signal_by_name(signal.multiplexer_signal)
    found = present(message, selector, frames)
    return found & among(raw(selector, frames.data), signal.multiplexer_ids or []) if found.any() else found


def among(codes: np.ndarray, wanted: list[int]) -> np.ndarray:
    return codes == wanted[0] if len(wanted) == 1 else np.isin(codes, wanted)


def not_available(signal: Signal) -> list[int]:
    """The codes that stand for no value.

    These are the ones labelled so in the value table, and by the custom of J1939 and of monitors' makers,
    all ones if that is beyond the declared range or would read as an excellent insulation resistance.
    """
    if signal.length == 1:
        return []  # a flag may well mean that something else is invalid
    labels = dict(signal.choices or {})
    codes = [code for code, label in labels.items() if _NOT_AVAILABLE.search(str(label))]
    ones = 2**signal.length - 1
    if signal.length < 8 or signal.is_signed or signal.is_float or ones in codes:
        return codes
    beyond = signal.maximum is not None and (ones - 0.5) * signal.scale + signal.offset > signal.maximum
    resistance = _RESISTANCE.fullmatch(signal.unit or "") and signal.length >= 16
    return [*codes, ones] if resistance or (beyond and (signal.unit or ones not in labels)) else codes
