"""Where a monitor's readings part from the insulation that its own poles show."""

import math
from dataclasses import dataclass

import numpy as np

from lab.analysis.chassis import Stretch
from lab.analysis.chassis.cleaning import runs_of


@dataclass(frozen=True)
class Parting:
    """Both resistances are medians. `lagging`: the readings still suit an earlier circuit."""

    start_s: float
    end_s: float
    reading_ohm: float
    poles_ohm: float
    lagging: bool


def partings(
    time_s: np.ndarray,
    reading_ohm: np.ndarray,
    course: list[Stretch],
    name: str,
    beside_ohm: float,
    tolerance: float,
    delay_s: float,
) -> tuple[int, list[Parting]]:
    """How many readings could be compared, and where they part.

    `name` is a field of `Stretch`. The monitor also sees `beside_ohm`, the recorder's own input. It is
    allowed the ratio `tolerance`, and three times the fit's uncertainty.
    """
    poles_ohm = np.full(time_s.size, math.nan)
    suits, suited = np.zeros((2, time_s.size), bool)
    for part in course:
        found = getattr(part, name)
        if math.isnan(found.value):
            continue
        seen_ohm = 1 / (1 / found.value + 1 / beside_ohm)
        allowed_ohm = seen_ohm * (tolerance + 3 * found.u / found.value)
        start, stop, later = np.searchsorted(time_s, [part.start_s, part.end_s, part.end_s + delay_s])
        poles_ohm[start:stop] = seen_ohm
        suits[start:stop] = np.abs(reading_ohm[start:stop] - seen_ohm) <= allowed_ohm
        suited[stop:later] |= np.abs(reading_ohm[stop:later] - seen_ohm) <= allowed_ohm
        # On its way to a new value, a monitor may read anything between the two.
        if earlier := [one for one in course if part.start_s - delay_s < one.end_s <= part.start_s]:
            ends_ohm = [seen_ohm, *(1 / (1 / getattr(one, name).value + 1 / beside_ohm) for one in earlier)]
            soon = slice(start, min(stop, int(np.searchsorted(time_s, part.start_s + delay_s))))
            suited[soon] |= (reading_ohm[soon] >= np.nanmin(ends_ohm)) & (
                reading_ohm[soon] <= np.nanmax(ends_ohm)
            )
    known = np.isfinite(poles_ohm) & np.isfinite(reading_ohm)
    time_s, reading_ohm, poles_ohm = time_s[known], reading_ohm[known], poles_ohm[known]
    apart, suited = ~suits[known], suited[known]
    parted = [
        Parting(
            float(time_s[start]),
            float(time_s[stop - 1]),
            float(np.median(reading_ohm[start:stop])),
            float(np.median(poles_ohm[start:stop])),
            lagging,
        )
        for lagging in (False, True)
        for start, stop in runs_of(apart & (suited == lagging))
    ]
    return time_s.size, sorted(parted, key=lambda parting: parting.start_s)
