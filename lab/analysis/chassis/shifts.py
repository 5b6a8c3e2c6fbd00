"""Changes of a circuit whose monitor moves the poles too little to show it: the poles' balance shifts."""

from dataclasses import dataclass

import numpy as np

from lab.analysis.chassis.samples import FEWEST, Samples

_BLOCKS = 2000
_MOST = 3  # more are taken for the steps of a monitor that is not as declared


@dataclass(frozen=True)
class Shift:
    """Vp before and after it, at the prevailing bus voltage."""

    time_s: float
    before_v: float
    after_v: float


def shifts_of(samples: Samples, bus_v: float, cycle_s: float) -> list[Shift]:
    """Between two levels that lie far apart beside all that happens within each."""
    length_s = samples.time_s[-1] - samples.time_s[0]
    blocks = samples.evenly(length_s / _BLOCKS)
    blocks = blocks[blocks.bus_v > max(bus_v / 2, 20)]
    if len(blocks) < FEWEST or length_s < 2 * cycle_s:
        return []
    vp = (blocks.middle_v / blocks.bus_v + 0.5) * bus_v
    ordered = np.sort(vp)
    lower = np.arange(1, vp.size)
    # Otsu's threshold: the most variance between the two groups.
    between = np.cumsum(ordered - vp.mean())[:-1] ** 2 / (lower * (vp.size - lower))
    groups = np.split(ordered, [int(np.argmax(between)) + 1])
    levels_v = np.array([np.median(group) for group in groups])
    within_v = max(np.ptp(np.quantile(group, [0.2, 0.8])) for group in groups)
    apart_v = levels_v[1] - levels_v[0]
    if min(map(len, groups)) < 8 or apart_v < 2.5 * within_v + 1.2 * samples.converter_v + 0.003 * bus_v:
        return []
    near = np.abs(vp - levels_v[:, None]).min(axis=0) < apart_v / 4
    time_s, high = blocks.time_s[near], (vp[near] > levels_v.mean()).astype(int)
    lasts = np.flatnonzero(np.diff(high))
    if lasts.size > _MOST:
        return []
    return [Shift(float(time_s[k]), float(levels_v[high[k]]), float(levels_v[high[k + 1]])) for k in lasts]
