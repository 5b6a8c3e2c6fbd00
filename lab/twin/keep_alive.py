"""The frames without which a twin's monitor stops measuring."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from cantools.database.can import Signal

from dbc import codec, encode
from instruments.links.cyclic import Content

_PERIODS, _LEAST_S = 3.5, 0.5  # how long it waits for a frame; the twin's own choice


class Expected:
    """A frame is valid if its CRC is right, its counter has moved, and its enabling flags are set."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.until_s = -math.inf
        self._count: int | None = None
        self._parsed = lru_cache(4096)(self._parse)
        self._enabling = [signal for signal, code in content.codes.items() if signal.length == 1 and code]

    def hear(self, data: bytes, now_s: float) -> None:
        if not (parsed := self._parsed(data)):
            return
        content, (count, enabled) = self.content, parsed
        if count is not None:
            stale, self._count = count == self._count, count
            if stale:
                return
        if enabled:
            self.until_s = now_s + max(_PERIODS * content.period_s * len(content.pages), _LEAST_S)
        else:
            self.until_s = -math.inf

    def _parse(self, data: bytes) -> tuple[int | None, bool] | None:
        """The counter, and whether the frame enables the monitor. None if it is damaged."""
        content = self.content
        if len(data) < content.message.length:
            return None
        count = self._read(content.counter, data) if content.counter else None
        if content.protected(data, count or 0) != data:
            return None
        return count, all(self._read(flag, data) != 0 for flag in self._enabling)

    def _read(self, signal: Signal, data: bytes) -> int | None:
        """None if the signal is on another page."""
        message, row = self.content.message, np.frombuffer(data, np.uint8)[None]
        for name, codes in encode.selectors(message, signal).items():
            if codec.raw(message.get_signal_by_name(name), row)[0] not in codes:
                return None
        return int(codec.raw(signal, row)[0])


class KeepAlive:
    def __init__(self, contents: Iterable[Content]) -> None:
        self._frames = {(own.frame_id, own.message.is_extended_frame): Expected(own) for own in contents}

    @property
    def until_s(self) -> float:
        """When the monitor will have waited too long for one of its frames."""
        return min((frame.until_s for frame in self._frames.values()), default=math.inf)

    def hear(self, frame_id: int, extended: bool, data: bytes, now_s: float) -> None:
        if frame := self._frames.get((frame_id, extended)):
            frame.hear(data, now_s)
