"""Runs of the campaign on the twin, for tests and benchmarks."""

from unittest.mock import patch

import tomli_w

from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan

POINTS = [
    {"dut": dut, "condition": condition, "rp_ohm": rp}
    for dut in ("switching", "pulse")
    for condition, rp in (("balanced", "1M"), ("unbalanced", "100k"))
]


def campaign(folder, bench=None, seed=0, points=POINTS, **defaults):
    """The campaign, by default at 800 V, on a bench that extends `sim` with these tables."""
    folder.mkdir(parents=True, exist_ok=True)
    defaults = {"voltage_v": 800, "rn_ohm": "1M", "cy_f": "2.18uF"} | defaults
    tables = {
        "plan.toml": {"procedure": "campaign", "defaults": defaults, "points": points},
        "bench.toml": {"extends": "sim"} | (bench or {}),
    }
    for name, table in tables.items():
        (folder / name).write_text(tomli_w.dumps(table), "utf-8")
    plan = load_plan(folder / "plan.toml")
    with patch("lab.report.html.write"):  # it takes longer than a short run
        return run_plan(plan, plan.load_bench(folder / "bench.toml"), Options(out=folder / "run", seed=seed))
