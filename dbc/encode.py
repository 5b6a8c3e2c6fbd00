"""Put codes into payloads, and choose the pages of a multiplexed message."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from cantools.database.can import Message, Signal

Page = dict[str, int]  # the code of each multiplexer


def is_j1939(message: Message) -> bool:
    return message.protocol == "j1939" and message.is_extended_frame


def is_fd(message: Message) -> bool:
    """Many DBCs do not mark their long messages."""
    return message.is_fd or message.length > 8


def blank(message: Message, page: Page, rows: int = 1) -> np.ndarray:
    """Payloads that hold only the page's multiplexers. J1939 fills what is unused with ones."""
    data = np.full((rows, message.length), 0xFF if is_j1939(message) else 0, np.uint8)
    for name, code in page.items():
        place(data, message.get_signal_by_name(name), code)
    return data


def place(data: np.ndarray, signal: Signal, codes: Any) -> None:
    """Write a code into each row of payload bytes."""
    mask = np.uint64(2**signal.length - 1)
    bits = np.asarray(codes).astype(np.uint64) & mask
    byte, offset = divmod(signal.start, 8)
    little = signal.byte_order == "little_endian"
    if not little:  # begin at the least significant bit, and go backwards
        byte, offset = divmod(byte * 8 + 7 - offset + signal.length - 1, 8)
        offset = 7 - offset
    for done in range(-offset, signal.length, 8):
        data[:, byte] &= ~_byte(mask, done)
        data[:, byte] |= _byte(bits, done)
        byte += 1 if little else -1


def _byte(bits: Any, first_bit: int) -> Any:
    shifted = bits >> np.uint64(first_bit) if first_bit >= 0 else bits << np.uint64(-first_bit)
    return shifted.astype(np.uint8)


def code_range(signal: Signal) -> tuple[int, int]:
    lowest = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    return lowest, lowest + 2**signal.length - 1


def float_codes(signal: Signal, values: Any) -> np.ndarray:
    """The bits of a signal that is an IEEE float."""
    size = signal.length // 8
    return np.asarray(values).astype(f"f{size}").view(f"u{size}")


def selectors(message: Message, signal: Signal) -> dict[str, tuple[int, ...]]:
    """The codes that each multiplexer may have, in a frame that holds the signal."""
    found: dict[str, tuple[int, ...]] = {}
    while signal.multiplexer_signal and signal.multiplexer_signal not in found:
        found[signal.multiplexer_signal] = tuple(signal.multiplexer_ids or ())
        signal = message.get_signal_by_name(signal.multiplexer_signal)
    return found


def on_page(message: Message, signal: Signal, page: Page) -> bool:
    return all(page.get(name) in codes for name, codes in selectors(message, signal).items())


def pages(message: Message, signals: Iterable[Signal]) -> list[Page]:
    """A few pages that between them hold all these signals. A plain message has one, which is empty."""
    found: list[Page] = []
    for signal in signals:
        wanted = selectors(message, signal)
        page = next((page for page in found if _admits(page, wanted)), None)
        if page is None:
            page = {}
            found.append(page)
        for name, codes in wanted.items():
            page.setdefault(name, codes[0])
    return found or [{}]


def _admits(page: Page, wanted: dict[str, tuple[int, ...]]) -> bool:
    return all(name not in page or page[name] in codes for name, codes in wanted.items())
