"""A monitor's cycle, and the edges of its states, from the pole voltages alone. No circuit is assumed."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_BIN_S = 0.02  # one period of the mains
_LEAST_SWING_V = 1.0
_LEAST_EDGE_V = 0.5
_AGREEMENT = 0.1  # between the periods of the rising and of the falling edges


@dataclass(frozen=True)
class Lift:
    """How far the middle of the bus stands above the chassis, with the bus's own movement taken out."""

    time_s: np.ndarray
    volts: np.ndarray

    @classmethod
    def of(
        cls,
        time_s: np.ndarray,
        vp: np.ndarray,
        vn: np.ndarray,
        bin_s: float = _BIN_S,
        centre: Callable[..., np.ndarray] = np.median,
    ) -> "Lift":
        valid = ~np.isnan(vp + vn)
        time_s, vp, vn = time_s[valid], vp[valid], vn[valid]
        if len(time_s) < 2:
            return cls(np.empty(0), np.empty(0))
        count = max(round(bin_s / float(np.median(np.diff(time_s)))), 1)
        whole = len(time_s) // count * count
        time_s, middle_v, bus_v = (
            centre(column[:whole].reshape(-1, count), axis=1) for column in (time_s, (vp + vn) / 2, vp - vn)
        )
        usual_v = float(np.median(np.abs(bus_v))) if whole else 0.0
        if usual_v > 10:
            middle_v = middle_v * usual_v / np.maximum(np.abs(bus_v), usual_v / 2)
        return cls(time_s, middle_v)

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    @property
    def late_v(self) -> np.ndarray:
        """The first third may still show the switching on."""
        return self.volts[len(self.volts) // 3 :]

    @property
    def moves(self) -> bool:
        return len(self.late_v) > 1 and bool(np.ptp(self.late_v) >= _LEAST_SWING_V)


@dataclass(frozen=True)
class Edges:
    """The bus rose at `rise_s`, and falls `fall_phase` of a cycle after each rise."""

    cycle_s: float
    rise_s: float
    fall_phase: float
    step_s: float


def find_edges(lift: Lift) -> Edges | None:
    """It needs two rising and two falling edges that agree on the period: about two cycles."""
    if not lift.moves:
        return None
    lowest_v, swing_v = lift.late_v.min(), np.ptp(lift.late_v)
    side = (lift.volts > lowest_v + 0.7 * swing_v).astype(int) - (lift.volts < lowest_v + 0.3 * swing_v)
    outside = np.flatnonzero(side)
    crossings = outside[1:][np.diff(side[outside]) != 0][-5:].tolist()
    if len(crossings) < 4:
        return None
    if len(crossings) == 4:  # the first edge lies about as far before its crossing as the third
        crossings.insert(0, max(crossings[0] - (crossings[2] - crossings[1]), 0))
    times_s = [
        _knee_s(lift.time_s[start : end + 1], side[end] * lift.volts[start : end + 1])
        for start, end in itertools.pairwise(crossings)
    ]
    earlier_s, cycle_s = times_s[2] - times_s[0], times_s[3] - times_s[1]
    if cycle_s < 4 * lift.step_s or abs(earlier_s - cycle_s) > _AGREEMENT * cycle_s:
        return None
    rise_s, fall_s = (times_s[3], times_s[2]) if side[crossings[-1]] > 0 else (times_s[2], times_s[3])
    return Edges(cycle_s, rise_s, (fall_s - rise_s) / cycle_s % 1, lift.step_s)


def edge_s(lift: Lift, rising: bool) -> float:
    """When the one edge in a short stretch began, or NaN if none stands clear of the noise."""
    if len(lift.volts) < 5:
        return math.nan
    time_s, volts = lift.time_s - lift.time_s[0], lift.volts if rising else -lift.volts
    before = slice(max(len(volts) // 4, 2))
    rise_v = volts - np.polyval(np.polyfit(time_s[before], volts[before], 1), time_s)
    height_v = float(np.median(rise_v[-len(rise_v[before]) :]))
    if height_v < max(_LEAST_EDGE_V, 8 * float(np.std(rise_v[before]))):
        return math.nan
    end = int(np.argmax(rise_v > height_v / 2)) + 1
    return _knee_s(lift.time_s[:end], rise_v[:end])


def _knee_s(time_s: np.ndarray, volts: np.ndarray) -> float:
    """Where a curve that ends in a rise lies furthest below its chord."""
    chord_v = np.interp(time_s, time_s[[0, -1]], volts[[0, -1]])
    return float(time_s[np.argmax(chord_v - volts)])
