"""Extremes, bus voltage and time constants of the two pole voltages, from the recording alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lab.analysis import noise
from lab.analysis.chain import Chain, time_constant, usable
from lab.analysis.estimate import Estimate
from lab.analysis.segmentation import transients_or_steady
from lab.analysis.states import by_state

NAMES = ("vp_max", "vp_min", "vn_max", "vn_min", "u", "tau_charge", "tau_discharge")
_FEWEST = 16


@dataclass(frozen=True)
class Poles:
    """Both poles, and the fit of the voltage that they share. Without transients `chain` is None."""

    time_s: np.ndarray
    vp: np.ndarray
    vn: np.ndarray
    chain: Chain | None
    curve_v: np.ndarray

    @cached_property
    def tilt(self) -> float:
        """How the poles' difference follows their mean. It keeps an error in one channel's gain visible."""
        centred_v = self.curve_v - self.curve_v.mean()
        return float((self.vp - self.vn) @ centred_v / (centred_v @ centred_v)) if np.ptp(centred_v) else 0.0

    @property
    def misfit_v(self) -> float:
        """The rms by which the exponentials miss, beyond the noise; 0 if that is under 0.5 % of the swing."""
        if self.chain is None:
            return 0.0
        misfit_v = noise.systematic_v(self.chain.residual_v, 12 * self.chain.state.size)
        return misfit_v if misfit_v > 0.005 * np.ptp(self.curve_v) else 0.0

    @cached_property
    def bus(self) -> Estimate:
        bus_v = self.vp - self.vn
        left_v = bus_v - bus_v.mean() - self.tilt * (self.curve_v - self.curve_v.mean())
        return Estimate(float(bus_v.mean()), math.sqrt(noise.slow_variance(left_v, 2, 500) / bus_v.size))


def features(time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray) -> dict[str, Estimate]:
    """The signed extremes of the curves under the noise, `u`, and the time constants of Vp up and down.

    Samples may be NaN. A quantity that the recording does not determine is NaN, with a note.
    """
    return describe(fit_poles(time_s, vp, vn))


def fit_poles(time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray) -> Poles:
    """The poles move together, so their mean has the same transients with less noise."""
    time_s, vp, vn = (np.asarray(x, float) for x in (time_s, vp, vn))
    kept = usable(time_s, vp + vn)
    time_s, vp, vn = time_s[kept], vp[kept], vn[kept]
    if time_s.size >= _FEWEST:
        sound = ~(noise.spikes(vp) | noise.spikes(vn)) & _at_full_voltage(vp - vn)
        time_s, vp, vn = time_s[sound], vp[sound], vn[sound]
    if time_s.size < _FEWEST:
        return Poles(time_s, vp, vn, None, vp)
    middle_v = (vp + vn) / 2
    chain, steady_v = transients_or_steady(time_s, middle_v)
    if chain is None:
        return Poles(time_s, vp, vn, None, steady_v)
    chain = by_state(chain)
    kept = np.searchsorted(time_s, chain.pieces.time_s)
    return Poles(time_s[kept], vp[kept], vn[kept], chain, chain.curves.along(chain.pieces))


def _at_full_voltage(bus_v: np.ndarray) -> np.ndarray:
    """Leaves out the times when the supply was off, on its way, or at another voltage."""
    live_v = bus_v[np.abs(bus_v) >= np.quantile(np.abs(bus_v), 0.9) / 2]
    level_v = np.quantile(live_v, 0.5, method="lower")
    near = np.abs(bus_v - level_v) <= 0.05 * abs(level_v) + 10 * noise.white_v(bus_v)
    if near.mean() > 0.999:
        return near
    return np.abs(bus_v - level_v) <= max(6 * noise.spread(bus_v[near] - level_v), noise.resolution(bus_v))


def describe(poles: Poles) -> dict[str, Estimate]:
    if poles.time_s.size < _FEWEST:
        return dict.fromkeys(NAMES, Estimate(math.nan, note=f"fewer than {_FEWEST} samples of both poles"))
    if poles.chain is None:
        u_v = float(np.std(poles.vp + poles.vn - 2 * poles.curve_v)) / 2 * (3 / poles.vp.size) ** 0.5
        high, low = Estimate(poles.curve_v.max(), u_v), Estimate(poles.curve_v.min(), u_v)
        rise = fall = Estimate(math.nan, note="the recording has no transient")
    else:
        (high, rise), (low, fall) = _towards(poles.chain, 1), _towards(poles.chain, -1)
    found, bus = {"u": poles.bus, "tau_charge": rise, "tau_discharge": fall}, poles.bus
    for pole, sign in (("vp", 1), ("vn", -1)):
        for name, end in (("max", high), ("min", low)):
            value = end.value + sign * (bus.value + poles.tilt * (end.value - poles.curve_v.mean())) / 2
            found[f"{pole}_{name}"] = Estimate(float(value), math.hypot(end.u, bus.u / 2**0.5), end.note)
    return {name: found[name] for name in NAMES}


def _towards(chain: Chain, sign: int) -> tuple[Estimate, Estimate]:
    """The highest (or lowest) voltage that a state ends at, and the time constant on the way there."""
    curves, pieces = chain.curves, chain.pieces
    segments = np.arange(pieces.first.size)
    ends_s = np.append(chain.edges_s, pieces.time_s[-1])
    ends_v = curves.at(segments, ends_s)
    # The last segment is cut off by the recording, not by the monitor.
    members = [segments[chain.state == state] for state in np.unique(chain.state)]
    members = [group[group < segments[-1]] if group[0] < segments[-1] else group for group in members]
    group = max(members, key=lambda group: sign * np.median(ends_v[group]))
    k = group[0]
    left = np.exp(-(ends_s - curves.start_s) / curves.tau_s)[group].mean()
    level_var = curves.final_total_var[k] if left < 0.05 else 9 / pieces.counts[group].sum()
    scatter_v = noise.spread(ends_v[group] - np.median(ends_v[group])) * 1.25 / group.size**0.5
    end = Estimate(float(np.median(ends_v[group])), max(chain.noise_v * level_var**0.5, scatter_v))
    if not chain.moving.any():
        return end, Estimate(math.nan, note="the transient is faster than the sampling")
    if not np.any((chain.moving & (sign * chain.moved_v > 0))[chain.state == chain.state[k]]):
        note = f"the recording has no {'rising' if sign > 0 else 'falling'} transient"
        extreme_v = sign * np.max(sign * curves.along(pieces))
        return Estimate(float(extreme_v), chain.noise_v, note), Estimate(math.nan, note=note)
    return end, time_constant(chain, group[np.argmax(pieces.counts[group])], chain.noise_v)
