"""Commissioning in this process, of some points or of all."""

from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from lab.bench.file import load_bench
from lab.commissioning.plan import commissioning
from lab.run.options import Options
from lab.run.session import run_plan
from tests.rig import Watcher, quick_bench


def commission(folder, bench="", only=None, faults=(), volts=50):
    """Returns the run, what it says of each point that did not pass, and the twin."""
    path = bench if isinstance(bench, Path) else quick_bench(folder, f"daq.rate_hz = 100\n{bench}")
    plan, file = commissioning(load_bench(path), volts, attended=False)
    steps = tuple(step for step in plan.steps if only is None or only(step.id))
    watcher = Watcher()
    with patch("lab.report.html.write"):
        run = run_plan(replace(plan, steps=steps), file, Options(Path(folder, "run"), faults=faults), watcher)
    said = {point.id: list(point.findings) for point in run.points}
    for point, found in run.rows():
        if found.verdict not in ("pass", "info"):
            said[point.id].append(found.note)
    return (
        run,
        {name: "; ".join(notes) for name, notes in said.items() if notes},
        getattr(watcher, "twin", None),
    )
