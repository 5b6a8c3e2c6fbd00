"""When a monitor's reading has settled."""

import numpy as np

from lab.bench.capture import Signal
from lab.verdicts.limits import rule

_STILL = 0.003  # two readings that differ by no more show no trend worth waiting for


def results(signal: Signal, since_s: float, cycle_s: float) -> Signal:
    """The measurements from `since_s` on, with at most one from each of the monitor's states.

    Without a counter every frame looks new, and may repeat a result that is a whole cycle old.
    """
    counted = np.count_nonzero(signal.new) < 0.9 * len(signal.new)
    if not counted:
        since_s += cycle_s
    found, kept = signal.measurements(since_s), []
    next_s = since_s
    for place, time_s in enumerate(found.time_s.tolist()):
        if time_s >= next_s:
            kept.append(place)
            next_s = time_s + cycle_s * (0.25 if counted else 0.5)
    return Signal(found.time_s[kept], found.value[kept], found.new[kept])


def is_steady(values: np.ndarray, count: int, step: float) -> bool:
    """The last `count` agree, and do not creep one way as those of a filter do. `step` is the resolution."""
    last = values[-count:]
    if len(last) < count or np.isnan(last).any():
        return False
    if (last == last[-1]).all():  # they may be infinite
        return True
    if not np.isfinite(last).all():
        return False
    spread = np.ptp(last) - step
    if spread <= _STILL * last[-1]:
        return True
    changes = np.diff(values[-max(count, 3) :])
    turned = changes.min() <= 0 <= changes.max()
    return bool(turned and spread <= rule("settling").value * last[-1])
