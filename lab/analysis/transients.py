"""Every transient of one channel, each fitted by itself."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lab.analysis import noise
from lab.analysis.chain import Chain, time_constant, usable
from lab.analysis.curves import Pieces, solve
from lab.analysis.edges import SHORTEST
from lab.analysis.segmentation import chain_of

MISFIT = "one exponential does not describe the data"
TOO_FAST = "steps that are faster than the sampling"


@dataclass(frozen=True)
class Segment:
    """`final_v + (start_v - final_v) * exp(-(t - start_s) / tau_s)` from `start_s` to `end_s`."""

    start_s: float
    end_s: float
    tau_s: float
    tau_u_s: float
    start_v: float
    final_v: float
    final_u_v: float
    residual_rms_v: float
    samples: int
    warning: str = ""

    def at(self, time_s: np.ndarray) -> np.ndarray:
        return self.final_v + (self.start_v - self.final_v) * np.exp((self.start_s - time_s) / self.tau_s)


@dataclass(frozen=True)
class Transients:
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...]


def find_transients(time_s: np.ndarray, volts: np.ndarray, restarts: Sequence[int] = ()) -> Transients:
    """Needs no starting values. Samples may be NaN. No transient runs across an index in `restarts`."""
    segments: list[Segment] = []
    left_out: Counter[str] = Counter()
    for times, values in zip(np.split(time_s, restarts), np.split(volts, restarts), strict=True):
        kept = usable(times, values)
        sound = kept[~noise.spikes(values[kept])]
        left_out["samples that are no numbers"] += values.size - kept.size
        left_out["spikes"] += kept.size - sound.size
        if sound.size < SHORTEST:
            left_out[f"runs of fewer than {SHORTEST} samples"] += 1
        elif chain := chain_of(times[sound], values[sound]):
            segments += _segments(chain, noise.resolution(values[sound]), left_out)
    warnings = [f"left out {what}: {count}" for what, count in left_out.items() if count]
    if misfits := sum(bool(segment.warning) for segment in segments):
        warnings.append(f"{MISFIT} in {misfits} of {len(segments)} transients, so their tau is only a guide")
    if not segments:
        warnings.append("no transient was found")
    return Transients(tuple(segments), tuple(warnings))


def _segments(chain: Chain, resolution_v: float, left_out: Counter[str]) -> list[Segment]:
    pieces, curves = chain.pieces, chain.curves
    lasts = pieces.first + pieces.counts - 1
    starts_s = np.append(pieces.time_s[0], chain.edges_s)
    white_v = noise.white_v(chain.residual_v)
    found = []
    for k, residual_v in enumerate(np.split(chain.residual_v, pieces.first[1:])):
        if not chain.moving[k] or np.unique(pieces.volts[pieces.first[k] : lasts[k] + 1]).size < SHORTEST:
            left_out[TOO_FAST] += bool(k)
            continue
        block = int(min(curves.tau_s[k] / pieces.length_s[k], 1) * residual_v.size)
        noise_v = noise.slow_variance(residual_v, 3, block) ** 0.5
        tau = time_constant(chain, k, noise_v)
        if math.isnan(tau.value):
            left_out[f"changes where {tau.note}"] += 1
            continue
        start_v = float(curves.at(np.array(k), starts_s[k]))
        seen_v = pieces.volts[pieces.first[max(k - 1, 0)] : lasts[k] + 1]
        if _is_beyond(start_v, seen_v, chain.noise_v):
            left_out["changes whose curve would start outside the samples"] += 1
            continue
        least_v = max(2e-3 * abs(chain.moved_v[k]), resolution_v / 2 * (residual_v.size > 50))
        rms_v = float(np.sqrt(np.mean(residual_v**2)))
        # A short segment, or one wild sample, gives the test for a slow residual too little to go on.
        misfit = noise.systematic_v(residual_v) > least_v or rms_v > 5 * white_v + 0.02 * np.ptp(seen_v)
        found.append(
            Segment(
                float(starts_s[k]),
                float(pieces.time_s[lasts[k]]),
                tau.value,
                tau.u,
                start_v,
                float(curves.final_v[k]),
                noise_v * float(curves.final_var[k] + curves.final_lean[k] ** 2 * curves.tau_var[k]) ** 0.5,
                rms_v,
                residual_v.size,
                MISFIT if misfit else "",
            )
        )
    return found


def _is_beyond(value_v: float, seen_v: np.ndarray, noise_v: float) -> bool:
    margin_v = min(5 * noise_v, 0.25 * np.ptp(seen_v)) + 0.1 * np.ptp(seen_v)
    return not seen_v.min() - margin_v <= value_v <= seen_v.max() + margin_v


def rise_from_zero(time_s: np.ndarray, volts: np.ndarray) -> Transients:
    """One transient that is known to start from 0 at time 0, which leaves two parameters to fit."""
    kept = usable(time_s, np.where(time_s > 0, volts, np.nan))
    if kept.size < SHORTEST or not np.ptp(volts[kept]):
        return Transients((), ("no transient was found after time 0",))
    time_s, volts = time_s[kept], volts[kept]
    free = solve(Pieces(time_s, volts, np.zeros(1, int)))
    final_v, tau_s = float(free.final_v[0]), float(free.tau_s[0])
    for _ in range(100):
        shape = -np.expm1(-time_s / tau_s)
        final_v = float(shape @ volts / (shape @ shape))
        residual_v = volts - final_v * shape
        inverse = np.linalg.pinv(np.column_stack([shape, final_v * (shape - 1) * time_s / tau_s]))
        step = float(np.clip(inverse[1] @ residual_v, -0.5, 0.5))
        if abs(step) < 1e-10:
            break
        tau_s = min(tau_s * math.exp(step), 1e4 * time_s[-1])
    final_u_v, ratio = np.sqrt(noise.slow_variance(residual_v, 2, volts.size) * (inverse**2).sum(axis=1))
    off_at_first = abs(residual_v[0]) > 0.2 * np.abs(volts).max() + 4 * noise.white_v(volts)
    if not 0 < ratio < 0.3 or off_at_first or tau_s < time_s[0] / 5:
        return Transients((), ("no transient was found that rises from 0 at time 0",))
    warning = MISFIT if noise.systematic_v(residual_v) > 2e-3 * np.ptp(volts) else ""
    rms_v, end_s = float(np.sqrt(np.mean(residual_v**2))), float(time_s[-1])
    found = Segment(0.0, end_s, tau_s, tau_s * ratio, 0.0, final_v, final_u_v, rms_v, volts.size, warning)
    return Transients((found,), (warning,) if warning else ())
