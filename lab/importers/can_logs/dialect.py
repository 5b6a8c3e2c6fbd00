"""What the reader of text logs needs to know of one format."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

EVENT = "lines of status and other events"


class Frame(NamedTuple):
    stamp: float
    bus: str
    id: int
    flags: int
    data: bytes


@dataclass(frozen=True)
class Dialect:
    """`read_line` gives a frame, a reason to skip the line, or None for a header or comment that it knows.
    On any other line it raises ValueError or LookupError.

    `places` finds the groups `stamp`, `id` and `data` in an ordinary line, so that lines like it can be read
    together. A group `free` is a part that means nothing.

    A frame's time is `start_s + stamp / per_second`. `gaps` is true if the header says that each stamp counts
    from the line before. `assumed` is the unit of the stamps in words, if the file does not state it.
    """

    read_line: Callable[[str], Frame | str | None]
    places: re.Pattern[str] | None = None
    base: int = 16
    per_second: float = 1.0
    start_s: float = 0.0
    gaps: bool = False
    assumed: str = ""


def stamp(text: str) -> float:
    if not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d\d?)?", text):
        raise ValueError
    return float(text.replace(",", "."))


def identifier(digits: str, base: int) -> int:
    frame_id = int(digits, base)
    if not 0 <= frame_id < 1 << 29:
        raise ValueError
    return frame_id


def payload(words: list[str], length: int, base: int = 16) -> bytes:
    data = bytes.fromhex(" ".join(words[:length])) if base == 16 else bytes(map(int, words[:length]))
    if len(data) != length or length > 64:
        raise ValueError
    return data
