"""Extremes, bus voltage and time constants of the two pole voltages, from the recording alone."""

import math
from dataclasses import dataclass

import numpy as np

from lab.analysis import noise, tones
from lab.analysis.chain import Chain, fit_chain, usable
from lab.analysis.estimate import Estimate
from lab.analysis.states import by_state

NAMES = ("vp_max", "vp_min", "vn_max", "vn_min", "u", "tau_charge", "tau_discharge")
_FEWEST = 16
_RIPPLE_HZ = 40.0  # a steady sinusoid below this is the monitor's, and counts towards the extremes


@dataclass(frozen=True)
class Poles:
    """Both poles, and the fit of the voltage that they share. Without transients `chain` is None."""

    time_s: np.ndarray
    vp: np.ndarray
    vn: np.ndarray
    chain: Chain | None = None
    curve_v: np.ndarray | None = None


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
    if kept.size < _FEWEST:
        return Poles(time_s, vp, vn)
    sound = ~(noise.spikes(vp) | noise.spikes(vn))
    time_s, vp, vn = time_s[sound], vp[sound], vn[sound]
    middle_v = (vp + vn) / 2
    steady_v, left_v = _steady(time_s, middle_v)
    if left_v > 1.05 * noise.white_v(middle_v) or np.ptp(middle_v) > 20 * left_v:
        chain = fit_chain(time_s, middle_v)
        if np.std(chain.residual_v) < 0.9 * left_v:
            chain = by_state(chain)
            return Poles(time_s, vp, vn, chain, chain.curves.along(chain.pieces))
    return Poles(time_s, vp, vn, None, steady_v)


def _steady(time_s: np.ndarray, volts: np.ndarray) -> tuple[np.ndarray, float]:
    """A constant with at most one slow sinusoid, and the rms that it leaves apart from ripple."""
    curve_v = np.full_like(volts, volts.mean())
    ripple_v = tones.ripple(time_s, volts - curve_v, _RIPPLE_HZ)
    if tone := tones.strongest(time_s, volts - ripple_v):
        curve_v = tone.wave + np.mean(volts - tone.wave)
    return curve_v, float(np.std(volts - curve_v - ripple_v))


def describe(poles: Poles) -> dict[str, Estimate]:
    if poles.curve_v is None:
        return dict.fromkeys(NAMES, Estimate(math.nan, note=f"fewer than {_FEWEST} samples of both poles"))
    if poles.chain is None:
        u_v = float(np.std(poles.vp + poles.vn - 2 * poles.curve_v)) / 2 * (3 / poles.vp.size) ** 0.5
        high, low = Estimate(poles.curve_v.max(), u_v), Estimate(poles.curve_v.min(), u_v)
        rise = fall = Estimate(math.nan, note="the recording has no transient")
    else:
        (high, rise), (low, fall) = _towards(poles.chain, 1), _towards(poles.chain, -1)
    # Each pole keeps its own gain and offset, so that an error in one channel stays visible.
    half_v, centred_v = (poles.vp - poles.vn) / 2, poles.curve_v - poles.curve_v.mean()
    tilt = float(half_v @ centred_v / (centred_v @ centred_v)) if np.ptp(centred_v) else 0.0
    half_u_v = math.sqrt(noise.slow_variance(half_v - half_v.mean() - tilt * centred_v, 2, 500) / half_v.size)
    found = {"u": Estimate(2 * float(half_v.mean()), 2 * half_u_v), "tau_charge": rise, "tau_discharge": fall}
    for pole, sign in (("vp", 1), ("vn", -1)):
        for name, end in (("max", high), ("min", low)):
            value = end.value + sign * (half_v.mean() + tilt * (end.value - poles.curve_v.mean()))
            found[f"{pole}_{name}"] = Estimate(float(value), math.hypot(end.u, 2**0.5 * half_u_v), end.note)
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
    if not np.any(sign * chain.moved_v[chain.state == chain.state[k]] > 3 * chain.noise_v):
        note = f"the recording has no {'rising' if sign > 0 else 'falling'} transient"
        extreme_v = sign * np.max(sign * curves.along(pieces))
        return Estimate(float(extreme_v), chain.noise_v, note), Estimate(math.nan, note=note)
    return end, time_constant(chain, k)


def time_constant(chain: Chain, segment: int) -> Estimate:
    tau_s = float(chain.curves.tau_s[segment])
    ratio = chain.noise_v * float(chain.curves.tau_var[segment]) ** 0.5
    if tau_s < np.median(np.diff(chain.pieces.time_s[:1000])) / 3:
        return Estimate(math.nan, note="the transient is faster than the sampling")
    if ratio > 0.3 or tau_s > 50 * chain.pieces.length_s.max():
        return Estimate(math.nan, note="the transient is too small or too short to show its time constant")
    return Estimate(tau_s, tau_s * ratio)
