"""Moving a CAN adapter's time stamps onto the bench's clock, though they step, wrap and drift.

Two things are sure: a frame happened before it arrived, and it was not there when we last looked.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

DRIFT = 2e-4  # how fast another device's clock may drift against ours
_SLACK_S = 0.02  # a coarse clock, or frames that overtake each other, explain this much
_NOTABLE_S = 0.05
_PROOF_S = 2.0  # frames that seem late for this long are not late: their clock is behind


class TimeBase:
    """`report` is told of each jump, in seconds."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._offset_s = math.inf
        self._began_s = self._arrived_s = self._last_stamp_s = math.nan
        self._late: deque[tuple[float, float]] = deque()  # when, and by how much
        self._in_doubt = False

    def place(self, stamps_s: np.ndarray, arrivals_s: np.ndarray, looked_s: float) -> np.ndarray:
        """The bench's times of frames that came after `looked_s`."""
        # The frame that was delayed least shows the offset between the two clocks best.
        offsets_s, now_s = arrivals_s - stamps_s, arrivals_s[-1]
        if math.isinf(self._offset_s):
            self._offset_s = offsets_s[-1]
            self._began_s, self._arrived_s, self._last_stamp_s = now_s, now_s, stamps_s[0]
        gaps_s = np.diff(stamps_s, prepend=self._last_stamp_s)
        jumps = self._jumps(gaps_s, offsets_s)
        if len(jumps):
            time_s = self._across(stamps_s, gaps_s, jumps, arrivals_s)
        else:
            self._catch_up(looked_s - (stamps_s[0] + self._offset_s), now_s)
            self._offset_s = min(self._offset_s + DRIFT * (now_s - self._arrived_s), offsets_s.min())
            # A pause can hide a step back. Until that is known, no time may read short.
            self._in_doubt = bool(self._late) and (self._in_doubt or gaps_s[0] > _SLACK_S)
            time_s = stamps_s + (offsets_s.min() if self._in_doubt else self._offset_s)
        self._arrived_s, self._last_stamp_s = now_s, stamps_s[-1]
        return time_s

    def _jumps(self, gaps_s: np.ndarray, offsets_s: np.ndarray) -> np.ndarray:
        """The frames that are the first after a jump: back in time, or so far on that they lie ahead."""
        jumped = gaps_s < -_SLACK_S
        while True:
            ahead_s = self._offset_s - offsets_s - np.cumsum(np.where(jumped, gaps_s, 0))
            suspects_s = np.where(jumped, 0, gaps_s)[: ahead_s.argmax() + 1]
            if ahead_s.max() <= _SLACK_S or suspects_s.max() <= max(_SLACK_S, ahead_s.max() / 2):
                return np.flatnonzero(jumped)
            jumped[suspects_s.argmax()] = True

    def _across(
        self, stamps_s: np.ndarray, gaps_s: np.ndarray, jumps: np.ndarray, arrivals_s: np.ndarray
    ) -> np.ndarray:
        """What follows a jump is put as late as it can have been, so that no time reads short."""
        time_s = stamps_s + self._offset_s
        for first, end in zip(jumps, [*jumps[1:], len(stamps_s)], strict=True):
            before_s = self._offset_s
            self._offset_s = (arrivals_s - stamps_s)[first:end].min()
            time_s[first:end] = stamps_s[first:end] + self._offset_s
            time_s[:first] = np.minimum(time_s[:first], time_s[first])
            settled = arrivals_s[-1] - self._began_s > _PROOF_S or gaps_s[first] < 0
            if settled and abs(before_s - self._offset_s) > _NOTABLE_S:
                self._report(before_s - self._offset_s)
        self._late.clear()
        return time_s

    def _catch_up(self, late_s: float, arrived_s: float) -> None:
        """A clock that runs slow, or steps back by less than the gap between frames, shows only so."""
        if late_s <= _SLACK_S:
            self._late.clear()
            return
        self._late.append((arrived_s, late_s))
        if len(self._late) > 2 and arrived_s - self._late[0][0] >= _PROOF_S:
            behind_s = min(late_s for _, late_s in self._late)
            self._offset_s += behind_s
            self._late.clear()
            if behind_s > _NOTABLE_S:
                self._report(-behind_s)
