"""Extremes and time constants where the node's equation gives no circuit.

That is so without a declared monitor, with one that does not step between two loads, and with a broken one.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lab.analysis import noise, tones
from lab.analysis.chassis.samples import Samples
from lab.analysis.chassis.swing import Bus
from lab.analysis.estimate import Estimate
from lab.analysis.transients import TOO_FAST, Segment, find_transients

_MOST = 100_000  # blocks
_NO_TRANSIENT = Estimate(math.nan, note="the recording has no transient")


@dataclass(frozen=True)
class Repeats:
    """`odd_s` holds the start and the end of each cycle that is unlike the others."""

    quantities: dict[str, Estimate]
    odd_s: list[tuple[float, float]]


def by_cycles(samples: Samples, bus: Bus, cycle_s: float) -> Repeats:
    """The extremes of each cycle. All that can be checked is that they repeat."""
    blocks = samples.evenly(cycle_s / 100)
    middle_v, level_v = blocks.middle_v, bus.level.value
    if bus.moved_v and abs(level_v) > 20:
        middle_v = middle_v - np.median(middle_v) * (blocks.bus_v / level_v - 1)
    count = max(int((blocks.time_s[-1] - blocks.time_s[0]) / (1.1 * cycle_s)), 1)
    borders_s = np.linspace(blocks.time_s[0], blocks.time_s[-1], count + 1)
    first = np.unique(np.searchsorted(blocks.time_s, borders_s[:-1]))
    ends_v = np.array([np.maximum.reduceat(middle_v, first), np.minimum.reduceat(middle_v, first)])
    high_v, low_v = np.median(ends_v, axis=1).tolist()
    white_v = samples.noise_v / np.median(blocks.counts) ** 0.5
    off_v = ends_v - [[high_v], [low_v]]
    scatter_v = min(noise.spread(off_v), 0.002 * abs(level_v) + white_v)
    allowed_v = 6 * max(scatter_v, white_v) + 0.03 * (high_v - low_v) + 3 * samples.coarse_v
    moved_v = np.maximum.reduceat(np.abs(blocks.bus_v - level_v), first)
    odd = np.flatnonzero(np.abs(off_v).max(axis=0) > allowed_v + 0.0005 * abs(level_v) + moved_v / 2)
    if high_v - low_v < 7 * white_v:
        high_v = low_v = float(np.median(middle_v))
    u_v = math.hypot(max(scatter_v, white_v) / first.size**0.5, samples.coarse_v)
    found = bus.quantities(Estimate(high_v, u_v), Estimate(low_v, u_v), _NO_TRANSIENT, _NO_TRANSIENT)
    starts_s = np.append(blocks.time_s[first], np.inf)
    return Repeats(found, [(float(starts_s[k]), float(starts_s[k + 1])) for k in odd])


def by_transients(samples: Samples, bus: Bus) -> dict[str, Estimate]:
    """Each transient is fitted by itself, as in `imdlab fit`, where the bus is near its usual voltage."""
    length_s = samples.time_s[-1] - samples.time_s[0]
    width_s = samples.whole(length_s / _MOST)
    blocks = samples.evenly(width_s)
    near_v = 0.25 * abs(bus.level.value) + 10 * samples.bus_noise_v + 2 * samples.converter_v
    blocks = blocks[np.abs(blocks.bus_v - bus.level.value) <= near_v]
    found = find_transients(blocks.time_s, blocks.middle_v)
    if found.segments:
        (high, rise), (low, fall) = (_towards(found.segments, sign, width_s) for sign in (1, -1))
        return bus.quantities(high, low, rise, fall)
    tone = tones.strongest(blocks.time_s, blocks.middle_v)
    if tone and (left_v := float(np.std(blocks.middle_v - tone.wave))) < np.std(tone.wave) / 4:
        mean_v, u_v = float(np.mean(blocks.middle_v - tone.wave)), left_v * (3 / len(blocks)) ** 0.5
        high, low = (Estimate(mean_v + float(peak_v), u_v) for peak_v in (tone.wave.max(), tone.wave.min()))
        return bus.quantities(high, low, _NO_TRANSIENT, _NO_TRANSIENT)
    quantities = by_cycles(samples, bus, length_s / 5).quantities
    if any(TOO_FAST in warning for warning in found.warnings):
        unknown = Estimate(math.nan, note="the transient is faster than the sampling")
        quantities |= dict.fromkeys(("tau_charge", "tau_discharge"), unknown)
    return quantities


def _towards(segments: tuple[Segment, ...], sign: int, step_s: float) -> tuple[Estimate, Estimate]:
    """The highest (or lowest) voltage that transients end at, and the time constant on the way there."""
    own = [one for one in segments if sign * (one.final_v - one.start_v) > 0]
    if not own:
        note = f"the recording has no {'rising' if sign > 0 else 'falling'} transient"
        start = max(segments, key=lambda one: sign * one.start_v)
        return Estimate(start.start_v, start.residual_rms_v, note), Estimate(math.nan, note=note)
    # A transient goes on beyond its last sample, up to the next one's edge.
    edges_s = {one.end_s: min(after.start_s, one.end_s + step_s) for one, after in pairwise(segments)}
    ends_v = np.array([one.at(np.array(edges_s.get(one.end_s, one.end_s))) for one in own])
    step_v = np.abs(ends_v - [one.start_v for one in own]).max()
    top = sign * ends_v > np.max(sign * ends_v) - 0.02 * step_v
    own = [one for one, kept in zip(own, top, strict=True) if kept]
    end_u_v = np.median([3 * one.residual_rms_v / one.samples**0.5 for one in own])
    end = Estimate(float(np.median(ends_v[top])), float(max(end_u_v, np.std(ends_v[top])) / len(own) ** 0.5))
    taus_s, taus_u_s = np.array([(one.tau_s, one.tau_u_s) for one in own]).T
    known = np.isfinite(taus_s + taus_u_s)
    if not known.any():
        return end, Estimate(math.nan, note="the transient is too small or too fast to show a time constant")
    weights = 1 / (taus_u_s[known] ** 2 + 1e-30)
    tau_s = float(np.average(taus_s[known], weights=weights))
    scatter = max(weights @ (taus_s[known] - tau_s) ** 2 / max(known.sum() - 1, 1), 1)
    return end, Estimate(tau_s, math.sqrt(scatter / weights.sum()))
