"""The parts of an AC-injection monitor. No state of it settles, so the whole waveform is fitted."""

import math
from collections.abc import Sequence

import numpy as np

from lab.analysis.black_box.loads import Observation, is_zero, solve
from lab.analysis.black_box.resistive import Design, NoMethod, dividers
from lab.analysis.estimate import Estimate
from lab.theory.circuit import Circuit
from lab.theory.methods.ac_injection import AcInjection

_PARTS = ("c_coupling_f", "r_sample_ohm", "u_pulse_v")
_MOST_VISITS = 6


def falls_back(seen: Sequence[Observation]) -> bool:
    """A coupling capacitor lets the poles return after each edge. Through resistors they never do."""
    pattern = max((own.pattern for own in seen), key=lambda own: own.high.mean_v - own.low.mean_v)
    if len(pattern.states) != 2:
        return False
    apart_v = np.zeros(3)
    for state, sign in ((pattern.high, 1), (pattern.low, -1)):
        thirds_v = [[part.mean() for part in np.array_split(volts, 3)] for _, volts in state.visits]
        apart_v += sign * np.mean(thirds_v, axis=0)
    return bool(apart_v[:2].max() - apart_v[2] > max(0.005 * apart_v.max(), 3 * pattern.noise_v))


def coupled(seen: Sequence[Observation], dwell_s: float) -> Design:
    from scipy.optimize import least_squares  # slow to import, and every procedure loads this module

    if any(len(own.pattern.states) != 2 for own in seen):
        raise NoMethod("its poles fall back after each edge, but not in two states")
    means = [Estimate((own.pattern.high.mean_v + own.pattern.low.mean_v) / 2, 0.0) for own in seen]
    (rest,), _ = solve(seen, [means])
    if not is_zero(rest.source_a):
        raise NoMethod("it injects a steady voltage through a capacitor's leakage or a resistor")
    senses = dividers(rest.gp_s, rest.gn_s)
    fixed = {name: own.value for name, own in senses.items() if isinstance(own, Estimate)}

    def residuals_v(logs: np.ndarray) -> np.ndarray:
        *values, cy_f = np.exp(logs)
        method = AcInjection(dwell_s=dwell_s, **fixed, **dict(zip(_PARTS, values, strict=True)))
        return np.concatenate([_residual_v(own, method, cy_f) for own in seen])

    low, high = np.log([1e-10, 1e2, 0.1, 1e-11]), np.log([1e-3, 1e9, 1e4, 1e-4])
    starts = [np.log([c_f, ohm, 30, cy_f]) for c_f, ohm, cy_f in ((1e-6, 1e6, 1e-9), (1e-7, 1e5, 1e-7))]
    best = min((least_squares(residuals_v, x, bounds=(low, high)) for x in starts), key=lambda fit: fit.cost)
    rms_v = float(np.sqrt(np.mean(best.fun**2)))
    swing_v = max(
        np.ptp(own.pattern.high.visits[0][1]) + own.pattern.high.mean_v - own.pattern.low.mean_v
        for own in seen
    )
    if rms_v > max(4 * seen[0].pattern.noise_v, 0.01 * swing_v):
        raise NoMethod("its poles fall back after each edge, but not as through one coupling capacitor")
    # Neighbouring bins share their errors, so only each visit counts as independent.
    bins_per_visit = len(seen[0].pattern.high.visits[0][0])
    shares = rms_v * math.sqrt(bins_per_visit) * np.linalg.norm(np.linalg.pinv(best.jac, 1e-6), axis=1)
    rack = max(
        ohm.u / ohm.value for own in seen for ohm in (own.rp_ohm, own.rn_ohm) if math.isfinite(ohm.value)
    )
    found = {
        name: Estimate(value, value * math.hypot(share, 2 * rack))
        for name, value, share in zip(_PARTS, np.exp(best.x).tolist(), shares, strict=False)
    }
    return Design("ac-injection", {**found, **senses}, found["r_sample_ohm"], found["u_pulse_v"])


def _residual_v(seen: Observation, method: AcInjection, cy_f: float) -> np.ndarray:
    """Without a slow trend, since the coupling capacitor may still be taking up the bus's voltage."""
    circuit = Circuit(0.0, seen.rp_ohm.value, seen.rn_ohm.value, cy_f)
    parts = [
        (np.minimum(since_s, 0.999 * method.dwell_s) + state * method.dwell_s, start_s + since_s, volts)
        for state, own in enumerate(seen.pattern.states)
        for start_s, (since_s, volts) in [*zip(own.starts_s, own.visits, strict=True)][-_MOST_VISITS:]
    ]
    phase_s, time_s, volts = (np.concatenate(column) for column in zip(*parts, strict=True))
    left_v = volts - method.vp(circuit, phase_s)
    return left_v - np.polynomial.Polynomial.fit(time_s, left_v, 3)(time_s)
