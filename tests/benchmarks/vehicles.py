"""200 recordings from ngspice, each imperfection alone and in pairs: accuracy, honesty, and changes found.

A number after the command is the seed. The default is 1. What ngspice makes is kept in the temporary folder.
"""

import hashlib
import sys
import tempfile
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np

from lab.analysis.chassis import fit_chassis
from lab.theory.methods import declare
from tests.analysis.vehicle import HARMLESS, IMPERFECTIONS, INPUT_OHM, MONITORS, Fault, Vehicle

COUNT = 200


def vehicles(seed):
    """Each pair occurs at least once. In every fourth, a pole falls to half or less for a cycle or more."""
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in combinations(IMPERFECTIONS, 2) if pair != ("rests", "open rests")]
    kinds = [()] * 8 + [(one,) for one in IMPERFECTIONS] * 4 + pairs
    kinds += [pairs[k] for k in rng.permutation(len(pairs))[: COUNT - len(kinds)]]
    for number, kind in enumerate(kinds[k] for k in rng.permutation(COUNT)):
        rp_ohm, rn_ohm = np.exp(rng.uniform(np.log(5e4), np.log(5e6), 2))
        cy_f, share = np.exp(rng.uniform(np.log(0.2e-6), np.log(9e-6))), rng.uniform(0.3, 0.7)
        dwell_s, length_s, fault = rng.uniform(2, 6), 40, None
        if number % 4 == 3:
            cycle_s = 2.6 * dwell_s + 3
            start_s = rng.choice(
                [-1, length_s - cycle_s, rng.uniform(4, length_s - cycle_s)], p=[0.1, 0.2, 0.7]
            )
            end_s = start_s + rng.choice([cycle_s, 100 if start_s > 0 else cycle_s + 4])
            factors = rng.permutation([1, rng.choice([0.5, rng.uniform(0.1, 0.5)])])
            fault = Fault(start_s, end_s, *factors * [rp_ohm, rn_ohm])
        yield Vehicle(
            monitor=str(rng.choice(list(MONITORS))),
            imperfections=kind,
            rp_ohm=rp_ohm,
            rn_ohm=rn_ohm,
            cp_f=cy_f * share,
            cn_f=cy_f * (1 - share),
            bus_v=rng.choice([400, 600, 800, 1000]),
            dwell_s=dwell_s,
            length_s=length_s,
            rate_hz=rng.choice([200, 500, 1000]),
            fault=fault,
            seed=1000 * seed + number,
        )


def simulated(vehicle):
    source = Path(__file__).parents[1] / "analysis" / "vehicle.py"
    key = hashlib.sha256(source.read_bytes() + repr(vehicle).encode()).hexdigest()[:20]
    path = Path(tempfile.gettempdir()) / "imdlab-vehicles" / f"{key}.npy"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        np.save(path.with_suffix(".part.npy"), vehicle.simulate())
        path.with_suffix(".part.npy").replace(path)
    return tuple(np.load(path))


def judge(vehicle, clean):
    """What to count for one recording, and its fit."""
    fit = fit_chassis(*vehicle.record(clean), declare(MONITORS[vehicle.monitor]), INPUT_OHM)
    counts, fault = Counter(), vehicle.fault
    worst = fault or vehicle
    found = np.array([(fit.circuit[name].value, fit.circuit[name].u) for name in ("rp", "rn", "cy")])
    truth = np.array([worst.rp_ohm, worst.rn_ohm, vehicle.cy_f])
    off = np.abs(found[:, 0] - truth)
    counts["intervals"], counts["no number"] = np.isfinite(off).sum(), np.isnan(off).sum()
    counts["hold the truth"] = np.sum(off <= 1.96 * found[:, 1])
    counts["off by five"] = np.sum(off > 5 * found[:, 1])
    counts["off by five, unwarned"] = counts["off by five"] * (not fit.doubts and not fit.warnings)
    if fault:
        inner_s = [time_s for time_s in (fault.start_s, fault.end_s) if 0.1 < time_s < vehicle.length_s - 0.1]
        starts_s = np.array([stretch.start_s for stretch in fit.stretches[1:]] + [np.inf])
        counts["falls"] = 1
        counts["falls found"] = all(np.abs(starts_s - time_s).min() < 1.1 for time_s in inner_s)
        counts["falls in silence"] = not fit.doubts
        return counts, fit
    counts["steady"], counts["split"] = 1, len(fit.stretches) > 1
    counts["steady, but cannot pass"] = bool(fit.doubts)
    if set(vehicle.imperfections) <= set(HARMLESS):
        sharp = vehicle.bound(clean) < 0.003
        counts["bound under 0.3 %"], counts["within 1 %"] = sharp.sum(), np.sum(sharp & (off < 0.01 * truth))
    return counts, fit


def report(total):
    for name, count in total.items():
        print(f"{name}: {count}")
    print(f"the 95 % intervals hold the truth in {total['hold the truth'] / total['intervals']:.1%}")
    return (
        total["within 1 %"] == total["bound under 0.3 %"]
        and total["hold the truth"] >= 0.9 * total["intervals"]
        and not total["off by five, unwarned"]
        and total["falls found"] == total["falls"]
        and total["split"] <= 0.01 * total["steady"]
    )


def main(seed="1"):
    total = Counter()
    for vehicle in vehicles(int(seed)):
        total.update({name: int(count) for name, count in judge(vehicle, simulated(vehicle))[0].items()})
    return 0 if report(total) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
