"""Scatter of Rp, Rn and Cy against the Cramér-Rao bound, and how often the 95 % intervals hold the truth.

Each trial's noise also goes through the linear estimator whose scatter is exactly the bound. Measured against
that, a hundred trials show the ratio better than a thousand would against the bound's figure.
"""

import sys

import numpy as np

from lab.analysis.chassis import CIRCUIT, fit_chassis
from lab.theory.methods.switching import Switching
from tests.analysis.signals import Rig, ideal_gains, periodic

NOISE_V, RIPPLE_V = 0.15, 0.2
CASES = {  # the rig, and for how many time constants each state lasts
    "balanced, settled": (Rig(800, 1e6, 1e6, 0.6e-6), 6),
    "unbalanced, one tau": (Rig(600, 1e5, 1e6, 9e-6), 1),
}


def trial(rig, dwell_s, ripple_v, rng):
    """The relative errors, their stated uncertainties, the ideal estimator's errors, and the bounds."""
    time_s, truth = np.arange(0, 6 * dwell_s, 1e-3), np.array(list(rig.truth.values()))
    phase, noise = rng.uniform(), rng.normal(0, NOISE_V, (2, time_s.size))
    vp = periodic(time_s, rig.states, dwell_s, phase)
    vp += ripple_v * np.sin(2 * np.pi * (rng.uniform(49.8, 50.2) * time_s + rng.uniform()))
    poles = time_s, vp + noise[0], vp - rig.bus_v + noise[1]
    circuit = fit_chassis(*poles, Switching(dwell_s=dwell_s, r_ref_ohm=1.2e6), 1e7).circuit
    values, stated = np.array([(circuit[name].value, circuit[name].u) for name in CIRCUIT]).T / truth
    gains = ideal_gains(rig, time_s, dwell_s, phase)
    return values - 1, stated, gains @ noise.ravel(), NOISE_V * np.linalg.norm(gains, axis=1)


def main(trials="100"):
    met, held, rng = True, [], np.random.default_rng(0)
    for case, (rig, dwells) in CASES.items():
        for ripple_v in (0, RIPPLE_V):
            rows = np.array([trial(rig, dwells * rig.tau_s, ripple_v, rng) for _ in range(int(trials))])
            errors, stated, ideal, bounds = np.sqrt(np.mean(rows**2, axis=0))
            held.append(np.abs(rows[:, 0]) <= 1.96 * rows[:, 1])
            print(f"{case}, ripple {ripple_v} V, for Rp, Rn and Cy:")
            print("  scatter over the ideal estimator's:", np.round(errors / ideal, 3))
            print("  scatter over the bound:", np.round(errors / bounds, 3))
            print("  stated uncertainty over the bound:", np.round(stated / bounds, 3))
            print("  the same, as a median:", np.round(np.median(rows[:, 1] / rows[:, 3], axis=0), 3))
            met &= bool(np.all(errors <= 1.05 * ideal))
    print(f"the 95 % intervals hold the truth in {np.mean(held):.1%}")
    return 0 if met and np.mean(held) >= 0.93 else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
