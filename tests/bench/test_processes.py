"""Real processes against `imdlab sim serve`. Times are the twin's own."""

import os
import signal
import socket

import psutil
import pytest

from lab.api import open_run
from tests import kills
from tests.rig import quick_bench, quick_plan, served, start, until, user_pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these tests send POSIX signals")


@pytest.fixture
def rack(tmp_path, request):
    """Its supply acts 200 ms late and admits one client. Its meter is quick, which saves time."""
    clients = getattr(request, "param", 1)
    links = f"twin.links = {{ supply = {{ write_s = 0.2, clients = {clients} }}, meter.reading_s = 0 }}\n"
    with served(tmp_path, quick_bench(tmp_path, links)) as found:
        yield found
        assert found.state()["unsafe"] == []


@pytest.fixture
def runner(rack, tmp_path):
    """A run whose output has just come on."""
    plan = quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = 1000\nduration_s = 120')
    with start("run", plan, "--bench", rack.path, "--yes", "--out", tmp_path / "run") as process:
        until(lambda: rack.state()["output_on"] or process.poll() is not None)
        assert process.poll() is None, process.stdout.read()
        yield process
        process.kill()


def seconds_to_off(rack, action):
    before_s = rack.state()["time_s"]
    action()
    return rack.time_of("output off", before_s) - before_s


def test_a_killed_runner_is_switched_off_and_frees_the_lock(rack, runner, imdlab, tmp_path):
    second = imdlab(
        "run", tmp_path / "plan.toml", "--bench", rack.path, "--yes", "--out", tmp_path / "second"
    )
    assert (second.code, f"in use by process {runner.pid}" in second.err) == (3, True)
    assert not (tmp_path / "second").exists()
    assert "still going" in imdlab("recover", tmp_path / "run").err
    assert rack.state()["output_on"]
    assert seconds_to_off(rack, runner.kill) < 2
    assert "the guardian switched the supply off" in runner.stdout.read()
    assert imdlab("safe", "--bench", rack.path).code == 0
    assert not rack.state()["live"]


def test_a_stopped_runner_is_killed_for_the_only_connection(rack, runner):
    runner.send_signal(signal.SIGSTOP)
    assert runner.wait(60) == -signal.SIGKILL
    assert "was killed to free its connection" in runner.stdout.read()
    assert not rack.state()["output_on"]


@pytest.mark.slow
@pytest.mark.parametrize("rack", [2], indirect=True)
def test_a_stopped_runner_is_switched_off_and_trips_when_it_wakes(rack, runner):
    assert seconds_to_off(rack, lambda: runner.send_signal(signal.SIGSTOP)) < 3
    runner.send_signal(signal.SIGCONT)
    assert runner.wait(60) == 3
    assert "SAFETY TRIP" in runner.stdout.read()


@pytest.mark.slow
def test_with_runner_and_guardian_both_killed_the_watchdog_switches_off(rack, runner):
    [guardian] = psutil.Process(runner.pid).children()
    guardian.suspend()
    assert seconds_to_off(rack, lambda: (runner.kill(), guardian.kill())) < 3.05
    assert "the supply's watchdog expired" in [text for _, text in rack.state()["events"]]


def test_a_hang_up_and_two_ctrl_c_with_the_terminal_gone(rack, runner, tmp_path):
    runner.stdout.close()
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGINT):
        runner.send_signal(number)
    assert runner.wait(60) == 130
    assert not rack.state()["live"]
    assert open_run(tmp_path / "run").verdict == "INTERRUPTED"


def test_safe_ends_a_run_that_is_going(rack, runner, imdlab, tmp_path):
    assert imdlab("safe", "--bench", rack.path).code == 0
    assert not rack.state()["live"]
    assert runner.wait(60) == 130
    stopped = open_run(tmp_path / "run")
    assert (stopped.verdict, "`imdlab safe` stopped" in stopped.info.message) == ("INTERRUPTED", True)


def test_a_latch_holds_until_safe_succeeds(rack, imdlab, tmp_path):
    with socket.create_connection(
        ("127.0.0.1", int(rack.table["supply"]["resource"].split("::")[2]))
    ) as link:
        link.sendall(b"SYST:LOCK ON;VOLT 900;CURR 1;OUTP ON\n")
        until(lambda: rack.state()["live"])
    (deaf := tmp_path / "deaf.toml").write_text('extends = "served.toml"\ncan = { interface = "virtual" }\n')
    plan = quick_plan(tmp_path)
    first = imdlab("run", plan, "--bench", deaf, "--yes", "--out", tmp_path / "first")
    assert (first.code, "DANGER" in first.err, rack.state()["output_on"]) == (3, True, False)
    assert f"imdlab safe --bench {deaf}" in first.err
    refused = imdlab("run", plan, "--bench", rack.path, "--yes", "--out", tmp_path / "second")
    assert (refused.code, "latched" in refused.err) == (3, True)
    assert imdlab("safe", "--bench", deaf).code == 3
    assert imdlab("safe", "--bench", rack.path).code == 0
    assert "nobody is there to confirm" in imdlab("run", plan, "--bench", rack.path).err
    second = imdlab("run", plan, "--bench", rack.path, "--yes", "--out", tmp_path / "second")
    assert second.code == 0, second.out
    assert open_run(tmp_path / "second").info.simulated


def test_a_killed_run_recovers_and_resumes(rack, tmp_path):
    outcome = kills.kill_and_resume(rack, tmp_path, stage=3, after_s=1)
    assert outcome.lost_s < 1
    assert outcome.problems == []


@pytest.mark.slow
def test_a_long_analysis_under_voltage_is_not_taken_for_a_hang(rack, tmp_path):
    (tmp_path / "test_slow.py").write_text(
        "import time\n\n"
        "def test_slow(bench, record):\n"
        "    with bench.energised(800):\n"
        "        bench.compute(time.sleep, 4)\n"
        "        record.check('u', bench.capture(0.5).u[-1], 'V', low=790, high=810)\n"
    )
    code, text = user_pytest(tmp_path, f"--bench={rack.path}", "--bench-yes")
    assert code == 0, text
