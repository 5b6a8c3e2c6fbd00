"""Stamps from a counter that runs over, or from a clock that shows only a part of the time."""

import numpy as np

_COUNTERS_S = [2**bits * tick_s for bits in (16, 24, 31, 32) for tick_s in (1e-6, 1e-5, 1e-4, 1e-3, 1)]
_DIALS_S = [60, 3600]
_DAY_S = 86400


def unwrapped(time_s: np.ndarray, notes: list[str], *, runs: bool = False) -> np.ndarray:
    """The stamps with their lost periods added, if every large step back is one period less a usual step.

    With `runs`, a file that starts at 0 may hold several runs of a minute or an hour, which are no wraps.
    """
    if not (time_s[1:] < time_s[:-1]).any():
        return time_s
    rows = np.flatnonzero(np.isfinite(time_s))
    known_s = time_s[rows]
    steps_s, span_s = np.diff(known_s), np.ptp(known_s)
    drops = steps_s < -span_s / 2
    leaps = steps_s > span_s / 2  # a late frame from before the wrap
    forward_s = steps_s[(steps_s > 0) & ~leaps]
    if not drops.any() or not len(forward_s):
        return time_s
    usual_s = 2 * np.quantile(forward_s, 0.999, method="higher")
    dials_s = [] if runs and abs(known_s[0]) < usual_s else _DIALS_S
    turns = drops.astype(int) - leaps
    for period_s in sorted([*_COUNTERS_S, *dials_s, _DAY_S]):
        mended_s = steps_s[turns != 0] + period_s * turns[turns != 0]
        within = span_s < period_s and np.abs(known_s).max() <= period_s
        if within and period_s > 5 * usual_s and np.abs(mended_s).max() <= usual_s and turns.sum() > 0:
            notes.append(
                f"The stamps wrap every {period_s:.10g} s, {turns.sum()} times. They were unwrapped."
            )
            whole_s = time_s.copy()
            whole_s[rows[1:]] += period_s * np.cumsum(turns)
            return whole_s
    return time_s
