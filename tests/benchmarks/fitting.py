"""Scatter of Rp, Rn and Cy against the Cramér-Rao bound, and how often the 95 % intervals hold the truth."""

import sys

import numpy as np

from lab.analysis.chassis import CIRCUIT, fit_chassis
from lab.theory.methods.switching import Switching
from tests.analysis.signals import Rig, bound, periodic

TRIALS, NOISE_V, RIPPLE_V = 1000, 0.15, 0.2
CASES = {  # the rig, and for how many time constants each state lasts
    "balanced, settled": (Rig(800, 1e6, 1e6, 0.6e-6), 6),
    "unbalanced, one tau": (Rig(600, 1e5, 1e6, 9e-6), 1),
}


def trials(rig, dwell_s, ripple_v, seed):
    """Relative errors, stated uncertainties and bounds, with a new phase and ripple in each trial."""
    rng = np.random.default_rng(seed)
    time_s, truth = np.arange(0, 6 * dwell_s, 1e-3), np.array(list(rig.truth.values()))
    errors, stated, bounds = [], [], []
    for trial in range(TRIALS):
        phase = rng.uniform()
        vp = periodic(time_s, rig.states, dwell_s, phase)
        vp += ripple_v * np.sin(2 * np.pi * (rng.uniform(49.8, 50.2) * time_s + rng.uniform()))
        noise = rng.normal(0, NOISE_V, (2, time_s.size))
        poles = time_s, vp + noise[0], vp - rig.bus_v + noise[1]
        circuit = fit_chassis(*poles, Switching(dwell_s=dwell_s, r_ref_ohm=1.2e6), 1e7).circuit
        found = [circuit[name] for name in CIRCUIT]
        errors.append([one.value for one in found] / truth - 1)
        stated.append([one.u for one in found] / truth)
        if trial % 20 == 0:
            bounds.append(bound(rig, time_s, dwell_s, phase, NOISE_V))
    return np.array(errors), np.array(stated), np.sqrt(np.mean(np.square(bounds), axis=0))


def main():
    met = True
    for seed, ((case, (rig, dwells)), ripple_v) in enumerate(
        (c, r) for c in CASES.items() for r in (0, RIPPLE_V)
    ):
        errors, stated, bounds = trials(rig, dwells * rig.tau_s, ripple_v, seed)
        ratios = np.sqrt(np.mean(errors**2, axis=0)) / bounds
        covered = np.mean(np.abs(errors) <= 1.96 * stated, axis=0)
        for name, limit, ratio, share in zip(rig.truth, bounds, ratios, covered, strict=True):
            print(f"{case}, ripple {ripple_v} V, {name}:", end=" ")
            print(f"bound {limit:.4%}, scatter {ratio:.2f} x, covered {share:.1%}")
            met &= bool(ratio <= 1.05 and 0.93 <= share <= 0.97)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
