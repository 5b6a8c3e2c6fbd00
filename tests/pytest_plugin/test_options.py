import subprocess
import sys

import pytest

from lab.bench.file import load_bench
from lab.bench.lock import BenchLock
from lab.twin.serve import write_bench
from lab.twin.server import Server
from lab.twin.twin import Twin
from tests.manual import copy_examples
from tests.rig import quick_plan

ONE = "def test_one(bench): pass"
PLAN = "from lab.api import plan_tests\ntest_plan = plan_tests('plan.toml')"


@pytest.fixture
def outside(folder):
    """A bench at addresses of its own, which takes the path of a real one. Nothing answers there."""
    twin = Twin(load_bench("sim"))
    write_bench(twin, server := Server(twin), folder / "outside.toml")
    yield "outside.toml"
    server.close()


def test_the_example_of_the_docs_runs_in_an_empty_folder(tmp_path):
    copy_examples("pytest.md", tmp_path)
    assert len((tmp_path / "test_alarm.py").read_text().splitlines()) <= 16
    command = [sys.executable, "-m", "pytest", "--bench=sim", "test_alarm.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "2 passed" in done.stdout, done.stdout
    (run,) = (tmp_path / "results").iterdir()
    assert {path.name for path in run.iterdir()} == {"run.h5", "report.html", "results.csv", "junit.xml"}


def test_the_plugin_loads_nothing_until_it_is_used():
    script = (
        "import sys, lab.pytest_plugin; print(*(m for m in sys.modules if m.startswith(('lab', 'numpy'))))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["lab", "lab.pytest_plugin"]


def test_without_a_bench_a_test_is_an_error_and_nothing_is_written(run_tests):
    done = run_tests(f"{ONE}\ndef test_other(): pass", bench=None)
    assert done.outcomes == {"test_one": "error", "test_other": "passed"}
    assert "--bench=sim" in done.text and not (done.folder / "results").exists()


@pytest.mark.parametrize(
    ("bench", "arguments", "cause"),
    [
        ("rack.toml", [], "there is no bench file"),
        ("outside.toml", [], "--bench-yes"),
        ("outside.toml", ["--bench-yes", "-n2"], "use -n 1"),
        ("outside.toml", ["--bench-yes", "--bench=outside.toml", "-n2"], "named twice"),
        ("sim", ["--bench=sim"], "use -n 2"),
        ("sim", ["-n2", "--dist=each"], "once for each bench"),
        ("sim", ["--bench-out=bench.toml"], "is a file"),
    ],
)
def test_bad_options_are_refused_before_any_test(run_tests, outside, bench, arguments, cause):
    done = run_tests(ONE, *arguments, bench=bench)
    assert done.code == pytest.ExitCode.USAGE_ERROR and cause in done.text
    assert not (done.folder / "run").exists()


def test_a_bench_that_is_in_use_is_an_error(run_tests, outside):
    (lock := BenchLock(load_bench(outside))).take()
    done = run_tests(f"{ONE}\ndef test_two(bench): pass", "--bench-yes", bench=outside)
    lock.release()
    assert done.outcomes == {"test_one": "error", "test_two": "error"} and "in use by" in done.text


def test_a_plan_gives_the_values_of_the_command_line_and_drift_fails_pytest(run_tests, folder, imdlab):
    quick_plan(folder, 'dut = "switching"\nvoltage_v = [600, 800]')
    (folder / "suite.toml").write_text('include = ["plan.toml"]')
    assert imdlab("run", "suite.toml", "--bench", "bench.toml", "--out", "typed").code == 0
    assert imdlab("baseline", "typed", "--out", "base.toml").code == 0
    done = run_tests(PLAN, "--bench-baseline=base.toml")
    names = ["test_plan[switching-600V]", "test_plan[switching-800V]", "drift.summary"]
    assert done.code == 0 and done.outcomes == dict.fromkeys(names, "passed")
    assert (folder / "run/results.csv").read_text().startswith((folder / "typed/results.csv").read_text())
    done = run_tests(PLAN, "--bench-baseline=base.toml", "--bench-fault=drift", "-k", "600", out="second")
    assert done.code == 1 and done.outcomes == {names[0]: "passed", "drift.summary": "failure"}
    assert "plan.switching-600V.imd_r" in done.text


@pytest.mark.parametrize(
    ("point", "cause"), [("voltage_v = 1400", "rated for"), ("volts = 1", "unknown field")]
)
def test_a_bad_plan_is_refused_before_the_bench_is_touched(run_tests, folder, point, cause):
    quick_plan(folder, f'dut = "switching"\n{point}')
    done = run_tests(PLAN)
    assert set(done.outcomes.values()) == {"error"} and cause in done.text
    assert not (folder / "run").exists()
