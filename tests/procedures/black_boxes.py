"""Monitors whose circuit only the twin knows."""

import math
import re
import tomllib
from unittest.mock import patch

import numpy as np
import tomli_w

from lab.bench.file import load_bench
from lab.run.one_monitor import for_monitor
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.procedures.own_device import write_bench

METHODS = ["switching", "pulse"] * 2 + ["switching", "single-switch", "dual-switch", "switched-divider"]
METHODS += ["passive-divider", "ac-injection"]


def drawn(method, seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    parts = {
        "switching": {"r_ref_ohm": between(2e5, 3e6)},
        "pulse": {
            "r_coupling_ohm": between(3e5, 4e6),
            "r_sample_ohm": between(5e3, 5e4),
            "u_pulse_v": between(12, 50),
        },
        "single-switch": {"r_arm_ohm": between(2e6, 6e6), "r_switched_ohm": between(4e6, 12e6)},
        "dual-switch": {"r_arm_ohm": between(3.5e6, 6e6), "r_switched_ohm": between(6e6, 10e6)},
        "switched-divider": {
            "r_arm_ohm": between(5e5, 2e6),
            "r_switched_ohm": between(5e5, 2e6),
            "r_tap_ohm": 4.7e3,
        },
        "passive-divider": {"r_arm_ohm": between(3e5, 2e6)},
        "ac-injection": {
            "c_coupling_f": between(3e-7, 2e-6),
            "r_sample_ohm": between(3e5, 2e6),
            "u_pulse_v": 35,
        },
    }[method]
    if method == "switching" and random.random() < 0.6:
        parts |= {"sense_p_ohm": between(5e6, 4e7), "sense_n_ohm": between(5e6, 4e7)}
    dwell_s = between(0.2, 0.6) if method == "ac-injection" else between(1, 8)
    return {"method": method, **parts, "dwell_s": dwell_s}


def truth(hidden):
    arm, switched = hidden.get("r_arm_ohm", 0) + hidden.get("r_tap_ohm", 0), hidden.get("r_switched_ohm")
    if switched:
        ohm = 1 / (1 / arm - 1 / (arm + switched))
    else:
        ohm = hidden.get("r_ref_ohm") or arm or hidden.get("r_coupling_ohm", 0) / 2 + hidden["r_sample_ohm"]
    return {
        "cycle": hidden["dwell_s"] * (1 if hidden["method"] == "passive-divider" else 2),
        "r_internal": ohm,
    }


def run(folder, plan, hidden, line="", bench="sim", seed=0, tables=None):
    """A plan on the BMS with this circuit inside, and `line` in its table."""
    tables = {"extends": bench, "daq": {}} | (tables or {})
    file = load_bench(write_bench(folder, hidden, tables, **tomllib.loads(line)))
    options = Options(out=folder / f"run-{len(list(folder.iterdir()))}", seed=seed, unattended=True)
    with patch("lab.report.html.write"):
        return run_plan(for_monitor(load_plan(plan), file, "bms"), file, options)


def characterise(folder, hidden, bench="sim", seed=0, tables=None):
    """The measurements by quantity, and the line to paste."""
    done = run(folder, "characterise", hidden, "", bench, seed, tables)
    assert done.info.ending == "completed", done.info.message
    (point,) = done.points
    line = re.search(r"circuit = .*", "\n".join(point.findings))
    return {found.quantity: found for found in point.measurements}, line[0] if line else ""


def campaign(folder, hidden, line, bench="sim", seed=0):
    """Both of its circuits, at 800 V. A passive divider can measure only a fault on one pole."""
    one_pole = hidden["method"] == "passive-divider"
    poles = {"rp_ohm": "100k"} if one_pole else {"rp_ohm": ["1M", "100k"], "rn_ohm": "1M"}
    point = {"dut": "bms", "voltage_v": 800, "cy_f": "2.18uF", **poles}
    (folder / "plan.toml").write_text(tomli_w.dumps({"procedure": "campaign", "points": [point]}))
    done = run(folder, folder / "plan.toml", hidden, line, bench, seed)
    missed = [
        f"{m.quantity}: {m.verdict} {m.note}" for _, m in done.rows() if m.verdict not in ("pass", "info")
    ]
    return done.verdict if done.verdict == "PASS" else f"{done.verdict} {done.info.message} {missed}"
