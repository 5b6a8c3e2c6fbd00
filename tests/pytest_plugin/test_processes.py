"""pytest as a process of its own: signals, and several benches."""

import subprocess
import sys

import pytest

from lab.api import open_run
from tests.rig import quick_plan, until

STAYS_LIVE = """
import pytest, pathlib
@pytest.mark.parametrize("n", range(2))
def test_live(bench, n):
    with bench.energised(500):
        pathlib.Path(f"live-{n}").touch()
        bench.wait(600)
"""


def start_pytest(*arguments):
    plugins = ["-p", "lab.pytest_plugin", "-p", "xdist.plugin"]
    command = [sys.executable, "-m", "pytest", *plugins, "--bench-out=run", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM that a process can catch")
@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_sigterm_switches_off_and_keeps_the_run(folder, workers):
    (folder / "slow.toml").write_text('extends = "sim"\ntwin.speed = 2')
    (folder / "test_user.py").write_text(STAYS_LIVE)
    live = range(workers or 1)
    with start_pytest("--bench=slow.toml", f"-n{workers}") as process:
        try:
            until(lambda: all((folder / f"live-{n}").exists() for n in live) or process.poll() is not None)
        finally:
            process.terminate()
        text = process.communicate(timeout=60)[0]
    assert process.returncode == pytest.ExitCode.INTERRUPTED, text
    run = open_run(folder / "run")
    assert run.verdict == "INTERRUPTED"
    for n in live:
        volts = run.waveform(f"test_user.test_live-{n}").u
        assert volts.max() > 490 and volts.iloc[-1] < 60


def test_two_benches_share_the_points_and_make_one_run(run_tests, folder):
    quick_plan(folder, 'dut = "switching"\nvoltage_v = [500, 600, 700, 800]')
    (folder / "other.toml").write_text('extends = "bench.toml"')
    source = "from lab.api import plan_tests\ntest_plan = plan_tests('plan.toml')"
    done = run_tests(source, "--bench=other.toml", "-n", "auto")
    run = done.run
    assert (done.code, run.verdict, run.info.bench) == (0, "PASS", "bench + other"), done.text
    points = [point for point in run.points if not point.summary]
    assert {point.tables["Measured on"][0]["bench"] for point in points} == {
        "bench 1 (bench)",
        "bench 2 (other)",
    }
    assert [round(run.waveform(point.id).u.max(), -1) for point in points] == [500, 600, 700, 800]
    assert {done.properties(name)["bench"] for name in done.outcomes} == {"bench", "other"}
    assert "bench 2 (other) supply" in run.info.identities
    assert {path.name for path in (folder / "run").iterdir()} == {"run.h5", "results.csv", "junit.xml"}
