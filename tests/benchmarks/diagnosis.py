"""100 seeded single faults in the twin, and 10 sound rigs: is the first diagnosis the right one?

Each run has the campaign's four circuits at one voltage. The bench has no DMM, which would catch a wrong
rack part before there was anything to diagnose, and its rack's parts are true only to their declared 1 %.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from lab.analysis.diagnosis import diagnose
from lab.verdicts.evaluation import misses_theory, observations
from tests.verdicts.twin_runs import campaign

FAULTY, SOUND, NEEDED = 100, 10, 95
RACK = {bank: {"tolerance": "1 %"} for bank in ("rp", "rn", "cp", "cn")}


def fault(rng, kind):
    """The right diagnosis, and the `[twin]` table that hides its fault."""
    pole, name = [("p", "positive"), ("n", "negative")][rng.integers(2)]
    dut = ("switching", "pulse")[rng.integers(2)]
    off = 1 + rng.choice([-1, 1]) * rng.uniform(0.08, 0.4)
    gain = 1 + rng.choice([-1, 1]) * rng.uniform(0.005, 0.04)
    stray_ohm = 10 ** rng.uniform(6, 7.3)
    bank, part, ohm, shown = [
        ("rp", "1M", 1e6, "Rp at 1 MΩ"),
        ("rp", "100k", 1e5, "Rp at 100 kΩ"),
        ("rn", "1M", 1e6, "Rn at 1 MΩ"),
    ][rng.integers(3)]
    return [
        (f"pulse monitor: {name} lead open", {"monitors": {"pulse": {f"{name}_lead": False}}}),
        (f"stray resistance on the {name} pole", {f"stray_{pole}_ohm": stray_ohm}),
        (
            f"{dut} monitor: stray resistance on the {name} pole",
            {"monitors": {dut: {f"sense_{pole}_ohm": stray_ohm}}},
        ),
        (f"wrong decade step in {shown}", {"parts": {bank: {part: ohm * off}}}),
        ("stuck decade step in series with Rp", {"stuck": {str(rng.integers(1006, 1009)): False}}),
        ("poles swapped at the rack", {"swapped_poles": True}),
        ("channels swapped", {"swapped_channels": True}),
        (f"gain error in the {name} channel", {f"gain_{pole}": gain}),
        ("wrong capacitance", {"parts": {f"c{pole}": {"1u": 1e-6 * off}}}),
        ("pulse monitor: wrong pulse amplitude", {"monitors": {"pulse": {"u_pulse_v": 35 * off}}}),
        (
            "switching monitor: wrong reference resistor",
            {"monitors": {"switching": {"r_ref_ohm": 1.2e6 * off}}},
        ),
        ("wrong bus voltage", {"supply_gain": gain}),
    ][kind % 12]


def diagnosed(rng, seed, hidden):
    parts = {"rp": {"1M": 1e6, "100k": 1e5}, "rn": {"1M": 1e6}, "cp": {"1u": 1e-6}, "cn": {"1u": 1e-6}}
    for bank, own in parts.items():
        own |= {part: value * rng.uniform(0.99, 1.01) for part, value in own.items()}
        own |= hidden.get("parts", {}).get(bank, {})
    bench = {"meter": False, "rack": RACK, "twin": hidden | {"parts": parts}}
    with tempfile.TemporaryDirectory() as folder:
        run = campaign(Path(folder), bench, seed, voltage_v=int(rng.choice([600, 800, 1000])), duration_s=20)
    start_s = time.process_time()
    return run, diagnose(observations(run.points, 0.25), 0.25), time.process_time() - start_s


def main():
    counts, slowest_s = Counter(), 0.0
    for seed in range(FAULTY + SOUND):
        rng = np.random.default_rng(seed)
        cause, hidden = fault(rng, seed) if seed < FAULTY else (None, {})
        run, found, took_s = diagnosed(rng, seed, hidden)
        slowest_s = max(slowest_s, took_s)
        if cause is None:
            outcome = "sound, no diagnosis" if run.verdict == "PASS" and not found else "sound, but blamed"
        elif (
            misses_theory(run.points)
            and found
            and cause in (found[0].cause, *found[0].indistinguishable_from)
        ):
            outcome = "right" if cause == found[0].cause else "declared indistinguishable"
        else:
            outcome = "wrong"
            print(f"seed {seed}: {cause}: {run.verdict} {run.info.message} {found[0].cause if found else ''}")
        counts[outcome] += 1
    print(f"{dict(counts)}; the slowest diagnosis took {slowest_s:.2f} s of CPU")
    return 0 if FAULTY - counts["wrong"] >= NEEDED and not counts["sound, but blamed"] else 1


if __name__ == "__main__":
    sys.exit(main())
