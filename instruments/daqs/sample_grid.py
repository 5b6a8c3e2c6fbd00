"""Putting a stream's samples on an even grid, from time stamps that may be late or come in bunches.

A frame that is late is followed by frames that are less late. A loss leaves all later frames late for good.
"""

from collections.abc import Callable

import numpy as np

from instruments.links.time_base import DRIFT

_FREE_S = 0.005  # the grid may be this far from the stamps before it is steered harder than DRIFT
_STEER_S = 5.0
_ASTRAY_S = 0.25
_MEMORY_S = 60.0  # of how late stamps can be


class SampleGrid:
    """`turn` is where the stream's counter wraps, or None without one. `report` hears what bends time."""

    def __init__(self, rate_hz: float, turn: int | None, report: Callable[[str], None]) -> None:
        self._period_s, self._turn, self._report = 1 / rate_hz, turn, report
        self._count = self._stamp_s = self._prompt_s = self._grid_s = np.nan  # of the last sample
        self._slack_s = 0.0  # how late a stamp has lately been
        self._told_of_bunches = False

    def place(self, stamps_s: np.ndarray, counts: np.ndarray | None) -> tuple[np.ndarray, ...]:
        """The times of all samples, lost ones too; the frames that are samples; and their places."""
        rows = np.arange(len(stamps_s)) if counts is None else np.flatnonzero(~np.isnan(counts))
        steps = np.ones(len(rows), int)
        if counts is not None and len(rows):
            steps = self._counted(stamps_s[rows], counts[rows])
            rows, steps = rows[steps > 0], steps[steps > 0]  # a repeated frame is not a sample
        if not len(rows):
            return np.empty(0), rows, rows
        stamps_s = stamps_s[rows]
        places = np.cumsum(steps + self._lost(stamps_s, np.cumsum(steps)))
        time_s, places = self._times(stamps_s, places)
        self._stamp_s, self._grid_s = stamps_s[-1], time_s[-1]
        return time_s, rows, places - 1

    def _counted(self, stamps_s: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """A step for which there was no time is a restart of the counter."""
        assert self._turn
        last = counts[0] - 1 if np.isnan(self._count) else self._count
        self._count = counts[-1]
        steps = _rises(counts, last) % self._turn
        if (steps == 1).all():
            return steps.astype(int)
        periods = np.nan_to_num(_rises(stamps_s, self._stamp_s) / self._period_s, nan=1)
        restarted = (steps > 1) & (steps - periods > (_ASTRAY_S + self._slack_s) / self._period_s)
        whole_turns = (steps == 0) & (periods > self._turn / 2 + self._slack_s / self._period_s)
        steps = np.where(restarted, np.maximum(np.round(periods), 1), steps)
        return np.where(whole_turns, self._turn, steps).astype(int)

    def _lost(self, stamps_s: np.ndarray, places: np.ndarray) -> np.ndarray:
        """How many samples are missing before each frame, beyond those that the counter shows."""
        period_s = self._period_s
        lag_s = stamps_s - places * period_s
        least_s = np.minimum.accumulate(lag_s[::-1])[::-1]
        faded_s = self._slack_s * np.exp(-places[-1] * period_s / _MEMORY_S)
        slack_s = self._slack_s = max(faded_s, float((lag_s - least_s).max()))
        rises_s = _rises(least_s, least_s[0] if np.isnan(self._prompt_s) else self._prompt_s)
        unsure = (places[-1] - places) * period_s < slack_s  # their bunch may not be whole yet
        real = rises_s > np.where(unsure, 1.5, 0.5) * slack_s
        unit = self._turn or 1
        turns = np.round(rises_s / period_s / unit) * unit
        restarted = np.abs(turns * period_s - rises_s) > _ASTRAY_S + slack_s
        lost = np.where(real, np.where(restarted, np.round(rises_s / period_s), turns), 0).astype(int)
        doubtful_s = rises_s[unsure & ~real].sum()  # the next block will tell
        self._prompt_s = least_s[-1] - doubtful_s + places[-1] * period_s
        if slack_s > max(4 * period_s, _FREE_S) and not self._told_of_bunches:
            self._told_of_bunches = True
            text = (
                f"the DAQ's time stamps come in bunches, so times are good to about {slack_s * 1000:.0f} ms"
            )
            self._report(text if self._turn else f"{text}. Without a counter, a shorter loss cannot be seen")
        return lost

    def _times(self, stamps_s: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        period_s = self._period_s
        start_s = float(np.min(stamps_s - places * period_s))
        if np.isnan(self._grid_s):
            self._grid_s = start_s
        if not self._turn and self._slack_s < period_s / 2 and stamps_s[0] > self._grid_s:
            return np.interp(np.arange(places[-1]) + 1, [0, *places], [self._grid_s, *stamps_s]), places
        error_s, span_s = start_s - self._grid_s, places[-1] * period_s
        most = DRIFT + max(abs(error_s) - _FREE_S - self._slack_s, 0) / _STEER_S
        if abs(error_s) > _ASTRAY_S + self._slack_s:
            self._report("the DAQ's samples and their time stamps disagreed, so its time was set right")
            if error_s > 0:
                places, error_s = places + round(error_s / period_s), 0.0
            most = 0.5
        period_s *= 1 + float(np.clip(error_s / span_s, -most, most))
        return self._grid_s + (np.arange(places[-1]) + 1) * period_s, places


def _rises(values: np.ndarray, before: float) -> np.ndarray:
    """As `np.diff` with `prepend`, which is slow for a job that every poll does."""
    return values - np.concatenate(([before], values[:-1]))
