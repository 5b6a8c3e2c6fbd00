"""From values to the payloads that a DBC and a signal map describe."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from cantools.database.can import Signal

from instruments.links.signal_map import Mapped


def payloads(signals: Mapping[str, Mapped], values: Mapping[str, Any], rows: int) -> list[bytes]:
    """One message. A value of NaN becomes the not-available code; one out of range, the nearest valid one."""
    message = next(iter(signals.values())).message
    data = np.zeros((rows, message.length), np.uint8)
    for name, mapped in signals.items():
        signal = mapped.signal
        value = np.broadcast_to(np.asarray(values.get(name, np.nan), float), rows)
        if name.startswith("counter"):
            codes = np.broadcast_to(values["counter"], rows)
        elif mapped.equals is not None:
            codes = np.where(value == 1, mapped.equals, int(mapped.equals == 0))
        else:
            codes = _codes(mapped, value)
        _place(data, signal, codes)
        if signal.multiplexer_signal and signal.multiplexer_ids:
            _place(data, message.get_signal_by_name(signal.multiplexer_signal), signal.multiplexer_ids[0])
    content, size = data.tobytes(), message.length
    return [content[start : start + size] for start in range(0, len(content), size)]


def _codes(mapped: Mapped, value: np.ndarray) -> np.ndarray:
    signal = mapped.signal
    codes = (value / mapped.scale - signal.offset) / signal.scale
    if signal.is_float:
        return codes.astype(f"f{signal.length // 8}").view(f"u{signal.length // 8}")
    lowest = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    highest = lowest + 2**signal.length - 1
    codes = np.rint(codes).clip(lowest + (lowest in mapped.invalid), highest - (highest in mapped.invalid))
    return np.where(np.isnan(codes), mapped.invalid[0] if mapped.invalid else 0, codes).astype(np.int64)


def _place(data: np.ndarray, signal: Signal, codes: Any) -> None:
    bits = np.asarray(codes).astype(np.uint64) & np.uint64(2**signal.length - 1)
    byte, offset = divmod(signal.start, 8)
    little = signal.byte_order == "little_endian"
    if not little:  # begin at the least significant bit, and go backwards
        byte, offset = divmod(byte * 8 + 7 - offset + signal.length - 1, 8)
        offset = 7 - offset
    for done in range(-offset, signal.length, 8):
        data[:, byte] |= (bits >> np.uint64(done) if done >= 0 else bits << np.uint64(-done)).astype(np.uint8)
        byte += 1 if little else -1
