"""Judge readings and flags against an insulation that changes, for a monitor that may lag behind it."""

from dataclasses import dataclass

import numpy as np

from lab.api import Signal


@dataclass(frozen=True)
class Staircase:
    """`value[i]` holds from `time_s[i]` until the next, and the first also before its time."""

    time_s: np.ndarray
    value: np.ndarray

    def extremes(self, at_s: np.ndarray, within_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest value of the `within_s` before each time. A NaN among them gives NaN."""
        ends = (np.searchsorted(self.time_s, [at_s - within_s, at_s], "right") - 1).clip(0)
        spans, places = np.unique(ends.T, axis=0, return_inverse=True)
        held = [self.value[first : last + 1] for first, last in spans]
        return np.array([own.min() for own in held])[places], np.array([own.max() for own in held])[places]


def outside(shown: Signal, lowest: Staircase, highest: Staircase, fall_s: float, rise_s: float) -> np.ndarray:
    """The frames whose reading fits nothing that the insulation has lately been, or is not available."""
    low, high = lowest.extremes(shown.time_s, rise_s)[0], highest.extremes(shown.time_s, fall_s)[1]
    return (shown.value < low) | (shown.value > high) | np.isnan(shown.value)


def false_flags(
    flag: Signal, true: Staircase, raise_ohm: float, clear_ohm: float, fall_s: float, rise_s: float
) -> int:
    """How often it was raised above `raise_ohm`, or stayed up above `clear_ohm`."""
    up = flag.value == 1
    unfounded = _starts(up) & (true.extremes(flag.time_s, fall_s)[0] > raise_ohm)
    overdue = up & (true.extremes(flag.time_s, rise_s)[0] > clear_ohm)
    return len(np.unique(np.cumsum(_starts(up))[unfounded | overdue]))


def missed_flags(flag: Signal, true: Staircase, level_ohm: float, fall_s: float) -> int:
    """How often it was not up, though the insulation had been below `level_ohm` for all of `fall_s`."""
    return int(_starts((flag.value != 1) & (true.extremes(flag.time_s, fall_s)[1] < level_ohm)).sum())


def unflagged_s(flag: Signal, true: Staircase, level_ohm: float, fall_s: float) -> float:
    """The longest fault that ended within `fall_s` and raised no flag, or 0. A monitor may miss those."""
    edges_s = true.time_s[np.diff(true.value < level_ohm, prepend=False)]
    up_s = flag.time_s[flag.value == 1]
    missed_s = [
        end_s - start_s
        for start_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=False)
        if end_s - start_s < fall_s and not ((up_s >= start_s) & (up_s <= end_s + fall_s)).any()
    ]
    return float(max(missed_s, default=0))


def _starts(holds: np.ndarray) -> np.ndarray:
    return holds & np.diff(holds, prepend=False)
