"""The states that a monitor steps through, from one recording of a circuit that stays the same."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lab.analysis.estimate import Estimate
from lab.analysis.rhythm import Lift

_LEAST_STEP_V = 0.25
_LEAST_SHARE = 0.04  # of the largest edge
_MARGIN = 1.2  # bins beside an edge that belong to neither state
_FEWEST = 4  # bins in a state
_MOST_STATES = 6
_FINE_BIN_S = 0.003  # for states that are too short for the usual bins, in which the mains' hum cancels
_MOST_HUM_V = 3.0
_MOST_DRIFT = 0.02  # of the swing


@dataclass(frozen=True)
class State:
    """Voltages are those of the bus's middle. `visits` holds the time since the edge, and the volts."""

    length_s: float
    mean_v: float
    final_v: Estimate
    residual_v: float
    visits: tuple[tuple[np.ndarray, np.ndarray], ...]
    starts_s: tuple[float, ...] = ()  # of the visits


@dataclass(frozen=True)
class Pattern:
    """`states` are in their order, from the highest. It is empty if the poles moved, but did not repeat."""

    bus_v: float
    states: tuple[State, ...]
    cycle: Estimate
    noise_v: float

    @property
    def high(self) -> State:
        return self.states[0]

    @property
    def low(self) -> State:
        return min(self.states, key=lambda state: state.mean_v)

    @property
    def is_steady(self) -> bool:
        """It repeats, and its last cycle lies where its first one did."""
        if not math.isfinite(self.cycle.value):
            return False
        drift_v = max(abs(own.visits[-1][1].mean() - own.visits[0][1].mean()) for own in self.states)
        return bool(drift_v < max(_MOST_DRIFT * (self.high.mean_v - self.low.mean_v), 5 * self.noise_v))


def find_pattern(time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray) -> Pattern:
    """It needs two whole cycles. Poles that stand still give one state, and no cycle.

    A monitor may start with a self test, or by charging its own capacitors. Then the later half tells.
    """
    whole = _at_any_speed(time_s, vp, vn)
    if whole.is_steady or len(whole.states) == 1:
        return whole
    half = len(time_s) // 2
    late = _at_any_speed(time_s[half:], vp[half:], vn[half:])
    return late if math.isfinite(late.cycle.value) else whole


def _at_any_speed(time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray) -> Pattern:
    usual = _pattern(Lift.of(time_s, vp, vn, centre=_clipped_mean), time_s, vp, vn)
    if math.isfinite(usual.cycle.value) or math.isnan(usual.bus_v):
        return usual
    fine = Lift.of(time_s, vp, vn, _FINE_BIN_S)
    if np.ptp(np.percentile(fine.volts, [10, 90])) < _MOST_HUM_V:
        return usual
    fast = _pattern(fine, time_s, vp, vn)
    return fast if math.isfinite(fast.cycle.value) else replace(usual, states=())


def _clipped_mean(bins: np.ndarray, axis: int) -> np.ndarray:
    """Hum cancels in a mean, but not in the median of a slope. Spikes are cut down first."""
    middle = np.median(bins, axis, keepdims=True)
    most = 4 * np.median(np.abs(bins - middle), axis, keepdims=True)
    return np.clip(bins, middle - most, middle + most).mean(axis)


def _pattern(lift: Lift, time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray) -> Pattern:
    if len(lift.volts) < 4 * _FEWEST:
        return Pattern(math.nan, (), Estimate(math.nan), math.nan)
    bus_v = float(np.nanmedian(vp - vn))
    noise_v = float(np.median(np.abs(np.diff(lift.volts, 2)))) * 1.48 / math.sqrt(6)
    edges_s = [_sharpened(time_s, (vp + vn) / 2, own, lift.step_s) for own in _edges_s(lift, noise_v)]
    if not edges_s:
        whole = _state([(lift.time_s - lift.time_s[0], lift.volts)], math.inf)
        still = whole.residual_v < max(5 * noise_v, _LEAST_STEP_V)
        return Pattern(bus_v, (whole,) if still else (), Estimate(math.nan), noise_v)
    visits = [_visit(lift, start_s, end_s) for start_s, end_s in pairwise(edges_s)]
    count = _states_in_a_cycle(visits, np.diff(edges_s))
    if not count:
        return Pattern(bus_v, (), Estimate(math.nan), noise_v)
    states = [_state(visits[k::count], float(np.mean(np.diff(edges_s)[k::count]))) for k in range(count)]
    states = [replace(own, starts_s=tuple(edges_s[:-1][k::count])) for k, own in enumerate(states)]
    first = max(range(count), key=lambda k: states[k].mean_v)
    return Pattern(bus_v, (*states[first:], *states[:first]), _cycle(edges_s, count), noise_v)


def _edges_s(lift: Lift, noise_v: float) -> list[float]:
    """Within a state the poles only slow down, so a slope that grows or turns round marks an edge."""
    from scipy.ndimage import median_filter  # slow to import, and every procedure loads this module
    from scipy.signal import find_peaks

    volts = median_filter(lift.volts, 3, mode="nearest")
    before, after = volts[2:-2] - volts[:-4], volts[4:] - volts[2:-2]
    excess = np.abs(after - np.clip(after, np.minimum(before, 0), np.maximum(before, 0)))
    least_v = max(_LEAST_STEP_V, 10 * noise_v, _LEAST_SHARE * float(excess.max()))
    peaks = find_peaks(excess, height=least_v, distance=_FEWEST + 1)[0]
    return lift.time_s[peaks + 3].tolist()


def _sharpened(time_s: np.ndarray, volts: np.ndarray, near_s: float, step_s: float) -> float:
    """The sample at which the volts step most clearly, within two bins."""
    span = slice(*np.searchsorted(time_s, [near_s - 2 * step_s, near_s + 2 * step_s]))
    valid = ~np.isnan(volts[span])
    time_s, volts = time_s[span][valid], volts[span][valid]
    if len(volts) < 3:
        return near_s
    last = int(np.argmax(np.abs(np.cumsum(volts - volts.mean())[:-1])))
    return float(time_s[last : last + 2].mean())


def _visit(lift: Lift, start_s: float, end_s: float) -> tuple[np.ndarray, np.ndarray]:
    margin_s = _MARGIN * lift.step_s
    kept = (lift.time_s > start_s + margin_s) & (lift.time_s < end_s - margin_s)
    return lift.time_s[kept] - start_s, lift.volts[kept]


def _states_in_a_cycle(visits: list[tuple[np.ndarray, np.ndarray]], lengths_s: np.ndarray) -> int:
    if len(visits) < 4 or min(len(volts) for _, volts in visits) < _FEWEST - 1:
        return 0
    means_v = np.array([volts.mean() for _, volts in visits])
    for count in range(2, min(len(visits) // 2, _MOST_STATES) + 1):
        alike = np.abs(means_v[count:] - means_v[:-count]) < 0.15 * np.ptp(means_v)
        as_long = np.abs(np.log(lengths_s[count:] / lengths_s[:-count])) < math.log(2)
        if (alike & as_long).all():
            return count
    return 0


def _cycle(edges_s: list[float], count: int) -> Estimate:
    cycles_s = np.diff(edges_s[::count])
    every_s = np.subtract(edges_s[count:], edges_s[:-count])
    return Estimate(float(cycles_s.mean()), float(np.std(every_s, ddof=1)) / math.sqrt(len(cycles_s)))


def _state(visits: list[tuple[np.ndarray, np.ndarray]], length_s: float) -> State:
    """All visits settle with one time constant. If that is too short to see, their late halves tell."""
    mean_v = float(np.mean([volts.mean() for _, volts in visits]))
    finals_v = np.array([np.mean(volts[len(volts) // 2 :]) for _, volts in visits])
    left_v = np.concatenate([volts - final_v for (_, volts), final_v in zip(visits, finals_v, strict=True)])
    residual_v = float(np.sqrt(np.mean(left_v**2)))
    if math.isfinite(length_s):
        settling_v, extrapolated_v = _settling(visits, length_s)
        if settling_v < 0.7 * residual_v:
            residual_v, finals_v = settling_v, extrapolated_v
    scatter_v = float(np.std(finals_v, ddof=1)) / math.sqrt(len(visits)) if len(visits) > 1 else 0.0
    return State(length_s, mean_v, Estimate(float(finals_v.mean()), scatter_v), residual_v, tuple(visits))


def _settling(visits: list[tuple[np.ndarray, np.ndarray]], length_s: float) -> tuple[float, np.ndarray]:
    """The residual and each visit's final value, at the time constant that fits best."""
    shortest_s, longest_s = float(np.diff(visits[0][0]).min()) / 4, 3 * length_s
    for _ in range(4):
        taus_s = np.geomspace(shortest_s, longest_s, 17)
        squares, finals_v = np.zeros(len(taus_s)), []
        for since_s, volts in visits:
            shape = np.exp((since_s[0] - since_s) / taus_s[:, None])
            centred = shape - shape.mean(axis=1, keepdims=True)
            height_v = centred @ volts / (centred**2).sum(axis=1)
            squares += ((volts - volts.mean() - height_v[:, None] * centred) ** 2).sum(axis=1)
            finals_v.append(volts.mean() - height_v * shape.mean(axis=1))
        best = int(squares.argmin())
        shortest_s, longest_s = taus_s[max(best - 1, 0)], taus_s[min(best + 1, len(taus_s) - 1)]
    return math.sqrt(squares[best] / sum(len(volts) for _, volts in visits)), np.array(finals_v)[:, best]
