"""Small plans and benches, and real processes, for the tests of the runner."""

import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from lab.bench.file import load_bench
from lab.run.observer import RunObserver
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from lab.twin import control

QUICK_BENCH = """
extends = "sim"
monitors.switching.circuit.dwell_s = 0.5
monitors.pulse.circuit.dwell_s = 0.5
"""
QUICK_PLAN = """
procedure = "campaign"
[defaults]
rp_ohm = "400k"
rn_ohm = "1M"
cy_f = "200n"
duration_s = 2
tau_tolerance = "3 %"
"""


def quick_bench(folder, more=""):
    """`sim` with monitors whose cycle takes a second."""
    path = Path(folder, "bench.toml")
    path.write_text(QUICK_BENCH + more, encoding="utf-8")
    return path


def quick_plan(folder, more='dut = "switching"\nvoltage_v = 800'):
    path = Path(folder, "plan.toml")
    path.write_text(f"{QUICK_PLAN}[[points]]\n{more}\n", encoding="utf-8")
    return path


class Watcher(RunObserver):
    """Keeps the twin and the states that the bench went through."""

    def __init__(self):
        super().__init__()
        self.states = []

    def run_started(self, bench, steps, folder):
        self.twin = bench.site.twin

    def state_changed(self, state):
        self.states.append(str(state))


def run_procedure(folder, measure, bench="", points='dut = "switching"\nvoltage_v = 800', **options):
    """Run a function as the procedure of a quick plan. Returns the run and its Watcher."""
    plan = load_plan(quick_plan(folder, points))
    steps = tuple(replace(step, procedure=SimpleNamespace(measure=measure)) for step in plan.steps)
    watcher = Watcher()
    file = load_bench(quick_bench(folder, bench))
    with patch("lab.report.html.write"):  # it takes longer than the run
        return run_plan(
            replace(plan, steps=steps), file, Options(Path(folder, "run"), **options), watcher
        ), watcher


def start(*arguments, **options):
    """`imdlab` as a process of its own."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(
        [sys.executable, "-m", "lab", *map(str, arguments)], text=True, **streams | options
    )


def user_pytest(folder, *arguments):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, "-m", "pytest", "--rootdir=.", *arguments]
    done = subprocess.run(command, cwd=folder, text=True, errors="replace", timeout=600, **streams)
    return done.returncode, done.stdout


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return found


@dataclass(frozen=True)
class Served:
    path: Path

    @property
    def table(self):
        return tomllib.loads(self.path.read_text(encoding="utf-8"))

    def state(self, **request):
        return control.request(self.table["twin"]["control"], **request)

    def time_of(self, event, since_s):
        """When the twin saw an event, on its own clock. Waits for it."""
        return until(lambda: [t for t, text in self.state()["events"] if text == event and t >= since_s])[0]


@contextmanager
def served(folder, bench="sim", *arguments):
    """`imdlab sim serve`, for as long as the block lasts."""
    path = Path(folder, "served.toml")
    with start("sim", "serve", "--write-bench", path, "--bench", bench, *arguments) as process:
        try:
            until(lambda: path.exists() or process.poll() is not None)
            assert path.exists(), process.stdout.read()
            yield Served(path)
        finally:
            process.kill()
