"""Truth against verdict: `python -m tests.benchmarks.verdicts [PAIRS [FIRST_SEED [PROCEDURE...]]]`.

Each seeded pair of a rack and a monitor goes through one of four procedures, in turn. The rack's parts are
scattered over their tolerance, and one rack in four has a fault. The monitor lies near a limit, on either
side; on half of the faulty racks it lies far from it. Its truth follows from the twin's settings, and the
twin's own events check that of the response time. With IMDLAB_VERBOSE=1, each pair gets a line.
"""

import dataclasses
import functools
import math
import os
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tomli_w

import lab.config
from lab.bench.file import load_bench
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from lab.twin.firmware import Firmware
from tests.rig import Watcher

PROCEDURES = ("accuracy", "response-time", "thresholds", "campaign")
LIMIT = 0.15
CONNECT = {"rp": 1017, "rn": 1037, "fault_p": 2017, "fault_n": 2037, "cp": 3017, "cn": 3037}
PARTS = {"switching": {"r_ref_ohm": 1.2e6}, "pulse": {"r_coupling_ohm": 2.4e6, "r_sample_ohm": 27e3}}
TRUTHS = ("outside by over U", "outside by up to U", "inside by under 2 U", "inside by 2 U or more")
ON_FAULTY = ("faulty rack, sound monitor", "faulty rack, bad monitor")
VERDICTS = ("PASS", "INCONCLUSIVE", "FAIL", "BENCH ERROR")


@dataclass(frozen=True)
class Pair:
    """`place` is how far inside a limit the monitor lies, in about the uncertainty that a run will claim.

    `side` says which limit, and `doubt` is the rack's share of that uncertainty.
    """

    seed: int
    dut: str
    bench: dict
    part_scale: float
    dwell_s: float
    place: float
    doubt: float
    side: int
    pole: str
    fault: str
    ohms: tuple[float, float]

    def margin(self, procedure):
        """As a ratio."""
        usual = {"response-time": 0.06, "thresholds": self.doubt + 0.008}.get(procedure, self.doubt)
        return float(np.clip(self.place * usual, -0.4, 0.4 if procedure == "response-time" else LIMIT))


def draw(seed):
    random = np.random.default_rng(seed)
    dut, pole = str(random.choice(list(PARTS))), str(random.choice(["positive", "negative"]))
    tolerance, verified = float(random.choice([0.001, 0.01, 0.05])), bool(random.random() < 0.5)
    rack = {bank: {"tolerance": 0.1 if bank[0] == "c" else tolerance} for bank in CONNECT}
    scale, dwell_s = 1 + random.uniform(-0.01, 0.01), round(random.uniform(0.5, 0.9), 3)
    twin = {"scatter": True, "monitors": {dut: {name: ohm * scale for name, ohm in PARTS[dut].items()}}}
    fault, table = _rack_fault(random, pole[0]) if random.random() < 0.25 else ("", {})
    bench = {
        "extends": "sim",
        "rack": rack,
        "twin": twin | table,
        "monitors": {dut: {"circuit": {"dwell_s": dwell_s, "tolerance": 0.01}}},
    } | ({} if verified else {"meter": False})
    place = float(random.choice([100, -100]) if fault and random.random() < 0.5 else random.uniform(-3, 5))
    doubt = 0.002 if verified else 0.002 + 1.2 * tolerance
    ohms = tuple(random.choice([200e3, 500e3, 1e6], 2).tolist())
    return Pair(
        seed, dut, bench, scale, dwell_s, place, doubt, int(random.choice([-1, 1])), pole, fault, ohms
    )


def _rack_fault(random, pole):
    ohm, bank = 10 ** random.uniform(5.5, 7.5), str(random.choice([f"r{pole}", f"fault_{pole}", f"c{pole}"]))
    resistor = str(random.choice([f"r{pole}", f"fault_{pole}"]))
    step = CONNECT[resistor] - int(random.integers(3, 12))
    faults = [
        (f"stray on {pole}", {f"stray_{pole}_ohm": ohm}),
        ("stray on both", {"stray_p_ohm": ohm, "stray_n_ohm": ohm}),
        (f"dead {bank}", {"stuck": {str(CONNECT[bank]): False}}),
        (f"dead {resistor}", {"stuck": {str(CONNECT[resistor]): False}}),
        (f"welded {resistor}", {"stuck": {str(CONNECT[resistor]): True}}),
        (f"step {step} stuck", {"stuck": {str(step): bool(random.integers(2))}}),
    ]
    return faults[random.integers(len(faults))]


def setting(pair, procedure):
    """The point, and the factor by which the monitor's readings are off."""
    point = {"dut": pair.dut, "voltage_v": 800, "cy_f": "200nF", "clearing_s": 4}
    off = 1 + pair.side * (LIMIT - pair.margin(procedure))
    if procedure == "response-time":
        limit_s = worst_s(pair) * (1 + pair.margin(procedure))
        own = {"rp_ohm": "10M", "rn_ohm": "10M", "response_s": limit_s, "clearing_s": 10, "timeout_s": 10}
        return point | own | {"pole": pair.pole}, 1.0
    if procedure == "thresholds":  # the iso175 compares 0.88 of its reading
        own = {"pole": pair.pole, "profile": "15-percent", "response_s": 4, "timeout_s": 10}
        return point | own, 1 / off / (0.88 if pair.dut == "pulse" else 1)
    point |= dict(zip(("rp_ohm", "rn_ohm"), pair.ohms, strict=True))
    return point | ({"duration_s": 5} if procedure == "campaign" else {"profile": "15-percent"}), off


def worst_s(pair):
    """The twin's monitor drops the state in which the circuit changed, and needs two whole ones after it."""
    return 3 * pair.dwell_s


def attempt(pair, procedure, folder):
    point, gain = setting(pair, procedure)
    bench = pair.bench | {"daq": {"rate_hz": 200 if procedure == "campaign" else 40}}
    for name, table in (("bench", bench), ("plan", {"procedure": procedure, "points": [point]})):
        (folder / f"{name}.toml").write_text(tomli_w.dumps(table), "utf-8")
    publish, watcher = Firmware._publish, Watcher()

    def scaled(firmware, result):  # the parts' own error is taken out, so that the whole is `gain`
        names = ("both_s", "positive_s", "negative_s")
        changes = {name: getattr(result, name) / pair.part_scale / gain for name in names}
        publish(firmware, dataclasses.replace(result, **changes))

    with patch.object(Firmware, "_publish", scaled), patch("lab.run.folder.write_reports"):
        options = Options(folder / "run", seed=pair.seed)
        run = run_plan(load_plan(folder / "plan.toml"), load_bench(folder / "bench.toml"), options, watcher)
    assert not watcher.twin.unsafe, watcher.twin.unsafe
    if procedure == "response-time" and not pair.fault:
        _check_worst(pair, watcher.twin.events)
    return run


def _check_worst(pair, events):
    inserted_s = math.nan
    for time_s, text in events:
        if text == f"fault_{pair.pole[0]} connected":
            inserted_s = time_s
        assert not (text.endswith("alarm on") and time_s - inserted_s > worst_s(pair) + 1e-6), pair


def truth(pair, procedure, run):
    """Where the monitor lies, in the expanded uncertainties that the run claims for its checks."""
    if pair.fault:
        return ON_FAULTY[pair.place < 0]
    names = ("imd_r", "imd_rp", "imd_rn", "alarm_level", "alarm_time")
    margins = [
        (m.high - worst_s(pair) if m.unit == "s" else pair.margin(procedure) * m.expected)
        / (2 * m.uncertainty)
        for m in run.points[0].measurements
        if m.quantity in names and m.uncertainty > 0
    ]
    inside = min(margins, default=math.copysign(math.inf, pair.place))
    return TRUTHS[int(np.searchsorted([-1, 0, 2], inside, "right"))]


def judged(seed, procedure):
    """The truth, the verdict, and a line for whoever wants to repeat the case."""
    pair = draw(seed)
    with tempfile.TemporaryDirectory() as folder:
        run = attempt(pair, procedure, Path(folder))
    bad = [f"{m.quantity} {m.note}" for _, m in run.rows() if m.verdict not in ("pass", "info")]
    said = f"seed {seed}, {procedure}, {pair.dut}, {pair.fault or 'sound rack'}: {run.info.message or bad}"
    return truth(pair, procedure, run), run.verdict, said


def is_wrong(truth, verdict):
    if truth == ON_FAULTY[0]:
        return verdict == "FAIL"
    if truth == ON_FAULTY[1]:
        return verdict == "PASS"
    inside = TRUTHS.index(truth) >= 2
    wrong = verdict == ("FAIL" if inside else "PASS") or verdict not in VERDICTS[:3]
    return wrong or (truth == TRUTHS[3] and verdict != "PASS")


def main(pairs=300, first_seed=0, *procedures):
    lab.config.entry_points = functools.cache(lab.config.entry_points)  # a fifth of a short run
    counts = {procedure: Counter() for procedure in procedures or PROCEDURES}
    for seed in range(int(first_seed), int(first_seed) + int(pairs)):
        procedure = list(counts)[seed % len(counts)]
        *outcome, said = judged(seed, procedure)
        counts[procedure][tuple(outcome)] += 1
        if is_wrong(*outcome) or os.environ.get("IMDLAB_VERBOSE"):
            print(f"{'WRONG' if is_wrong(*outcome) else 'ok'}: {', '.join(outcome)}: {said}", flush=True)
    total = sum(counts.values(), Counter())
    for title, count in (counts | {"all": total}).items():
        print(f"\n{title:28}" + "".join(f"{verdict:>14}" for verdict in VERDICTS))
        for row in TRUTHS + ON_FAULTY:
            print(f"{row:28}" + "".join(f"{count[row, verdict]:>14}" for verdict in VERDICTS))

    def passing(row):
        return total[row, "PASS"] / max(sum(n for (own, _), n in total.items() if own == row), 1)

    false = total[TRUTHS[0], "PASS"] + total[ON_FAULTY[1], "PASS"]
    charged = total[ON_FAULTY[0], "FAIL"]
    print(f"\nPassed, though outside by over U: {false} (target 0)")
    print(f"Passed, of those outside by up to U: {passing(TRUTHS[1]):.1%} (target at most 2.5 %)")
    print(f"Passed, of those inside by 2 U: {passing(TRUTHS[3]):.1%} (target at least 98 %)")
    print(f"Faults of the rack charged to the monitor: {charged} (target 0)")
    return bool(false or charged or passing(TRUTHS[1]) > 0.025 or passing(TRUTHS[3]) < 0.98)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
