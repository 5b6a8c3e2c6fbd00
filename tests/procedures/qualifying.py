"""Run the qualification procedures on the twin, with monitors whose states last a second."""

from pathlib import Path
from unittest.mock import patch

import tomli_w

from lab.bench.file import load_bench
from lab.recording.model import NOT_PASSED
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.rig import Watcher

BENCH = """
extends = "{extends}"
daq.rate_hz = 20
monitors.switching.circuit.dwell_s = 1
monitors.pulse.circuit.dwell_s = 1
"""
SOUND = {"dut": "switching", "voltage_v": 600, "rp_ohm": "10M", "rn_ohm": "10M", "cy_f": "200nF"}


def write_bench(folder, more="", extends="sim"):
    (path := Path(folder, "bench.toml")).write_text(BENCH.format(extends=extends) + more, encoding="utf-8")
    return path


def write_plan(folder, procedure, *points, **defaults):
    table = {"procedure": procedure, "defaults": SOUND | defaults, "points": list(points or [{}])}
    (path := Path(folder, "plan.toml")).write_text(tomli_w.dumps(table), encoding="utf-8")
    return path


def attempt(folder, procedure, *points, fault=None, bench="", extends="sim", watcher=None, **defaults):
    """The run, after making sure that the twin saw nothing unsafe."""
    plan, watcher = load_plan(write_plan(folder, procedure, *points, **defaults)), watcher or Watcher()
    options = Options(Path(folder, "run"), faults=(fault,) if fault else ())
    with patch("lab.report.html.write"):  # it takes longer than the run
        run = run_plan(plan, load_bench(write_bench(folder, bench, extends)), options, watcher)
    assert watcher.twin.unsafe == []
    return run


def qualify(*arguments, **options):
    """The same, of a run that must end by itself."""
    run = attempt(*arguments, **options)
    assert (run.info.ending, run.info.message) == ("completed", "")
    return run


def found(run, place=0):
    return {measurement.quantity: measurement for measurement in run.points[place].measurements}


def failed(run):
    return {(found.quantity, found.verdict) for _, found in run.rows() if found.verdict in NOT_PASSED}
