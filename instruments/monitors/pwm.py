"""The periods of a sampled square wave."""

from typing import NamedTuple

import numpy as np


class Period(NamedTuple):
    """From one rising edge to the next. `last` is the index of its last sample."""

    start_s: float
    end_s: float
    duty: float
    last: int

    @property
    def frequency_hz(self) -> float:
        return 1 / (self.end_s - self.start_s)


def periods(time_s: np.ndarray, level: np.ndarray, longest_step_s: float) -> list[Period]:
    """`level` is 0 for low and 1 for high. A period with a lost sample, or a longer step, is left out.

    An edge counts once the level has crossed the middle third, so noise on a slope makes no second one.
    """
    sure = np.flatnonzero((level < 1 / 3) | (level > 2 / 3))
    high = level[sure] > 0.5
    changes = np.flatnonzero(high[1:] != high[:-1])
    before, after = sure[changes], sure[changes + 1]
    edges_s = (time_s[before] + time_s[after]) / 2
    flaws = np.cumsum(np.isnan(level) | (np.diff(time_s, prepend=time_s[0]) > longest_step_s))
    found = []
    for edge in np.flatnonzero(high[changes + 1][:-2]).tolist():
        if flaws[before[edge]] == flaws[after[edge + 2]]:
            start_s, fall_s, end_s = edges_s[edge : edge + 3].tolist()
            found.append(Period(start_s, end_s, (fall_s - start_s) / (end_s - start_s), int(after[edge + 2])))
    return found
