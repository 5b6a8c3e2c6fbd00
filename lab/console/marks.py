"""When a fault was in and when the monitor's flags were up, for the plot."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

LANES = ("fault", "warning", "alarm")
_MOST_KEPT = 60


@dataclass(frozen=True)
class _Span:
    text: str
    start_s: float
    end_s: float = math.inf


class Marks:
    """The runner's thread writes, and the server's reads a copy."""

    def __init__(self) -> None:
        self._lanes: dict[str, deque[_Span]] = {lane: deque(maxlen=_MOST_KEPT) for lane in LANES}

    def set(self, lane: str, text: str, now_s: float) -> None:
        """From now on the lane shows this text, or nothing."""
        spans = self._lanes[lane]
        shown = spans[-1].text if spans and spans[-1].end_s == math.inf else ""
        if text == shown:
            return
        if shown:
            spans[-1] = replace(spans[-1], end_s=now_s)
        if text:
            spans.append(_Span(text, now_s))

    def view(self, now_s: float, window_s: float) -> list[dict[str, Any]]:
        """Times are seconds before `now_s`."""
        return [
            {
                "lane": lane,
                "text": span.text,
                "from_s": round(min(span.start_s - now_s, 0), 2),
                "to_s": round(min(span.end_s - now_s, 0), 2),
            }
            for lane, spans in self._lanes.items()
            for span in spans.copy()
            if span.end_s > now_s - window_s
        ]
