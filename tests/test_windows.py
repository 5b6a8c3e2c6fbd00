"""The main jobs as real processes, with no POSIX signal. `.ci/windows` runs these on Windows Python.

The folder has a space and letters outside ASCII, as many a Windows user's has.
"""

import csv
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from lab.api import open_run
from tests.console.driving import console
from tests.rig import quick_bench, quick_plan, served, start, until, user_pytest

pytestmark = pytest.mark.slow
ENDLESS = 'dut = "switching"\nvoltage_v = 800\nduration_s = 600'
PYTEST_CAMPAIGN = 'from lab.api import plan_tests\n\ntest_campaign = plan_tests("plan.toml")\n'


@pytest.fixture
def folder(tmp_path):
    (own := tmp_path / "Prüfstand Ω 1").mkdir()
    return own


@pytest.fixture
def rack(folder):
    with served(folder, quick_bench(folder)) as found:
        yield found
        assert found.state()["unsafe"] == []


def finish(*arguments, **options):
    with start(*arguments, errors="replace", **options) as process:
        text = process.communicate(timeout=600)[0]
    return process.returncode, text


@contextmanager
def running(rack, plan, out):
    with start("run", plan, "--bench", rack.path, "--yes", "--out", out, errors="replace") as process:
        try:
            yield process
        finally:
            process.kill()


def await_output(rack, process, times=1):
    def came_on():
        return [text for _, text in rack.state()["events"]].count("output on") >= times

    until(lambda: came_on() or process.poll() is not None, 240)
    assert process.poll() is None, process.stdout.read()


def test_a_campaign_point_on_the_rough_bench(folder):
    plan = folder / "one.toml"
    point = 'dut = "pulse"\nvoltage_v = 800\nrp_ohm = "100 kΩ"\nrn_ohm = "1M"\ncy_f = "2.18 µF"\n'
    plan.write_text(f'procedure = "campaign"\n[[points]]\n{point}', encoding="utf-8-sig")
    code, text = finish("run", plan, "--bench", "rough", "--out", folder / "run")
    assert (code, "PASS: 1 of 1" in text) == (0, True), text
    assert {"report.html", "results.csv", "junit.xml", "run.h5"} <= {
        f.name for f in (folder / "run").iterdir()
    }


def test_a_killed_runner_is_switched_off_recovered_and_resumed(rack, folder):
    plan, out = quick_plan(folder, 'dut = "switching"\nvoltage_v = [600, 800]'), folder / "run"
    with running(rack, plan, out) as runner:
        await_output(rack, runner, times=2)
        killed_s = rack.state()["time_s"]
        runner.kill()
        off_s = rack.time_of("output off", killed_s)
        assert "the guardian switched the supply off" in runner.stdout.read()
    print(f"off {off_s - killed_s:.2f} s after the kill")
    assert "the supply's watchdog expired" not in [text for _, text in rack.state()["events"]]
    assert finish("recover", out)[0] == 0
    assert open_run(out).verdict == "INCOMPLETE"
    code, text = finish("run", "--resume", out, "--yes")
    assert (code, "PASS: 2 of 2" in text) == (0, True), text


def test_safe_stops_a_run_that_holds_the_only_connection(rack, folder):
    with running(rack, quick_plan(folder, ENDLESS), folder / "run") as runner:
        await_output(rack, runner)
        code, text = finish("safe", "--bench", rack.path)
        assert (code, "stays latched" in text, rack.state()["live"]) == (0, False, False), text
        assert runner.wait(120) == 130
    assert open_run(folder / "run").verdict == "INTERRUPTED"


def test_a_hung_runner_is_killed_for_its_connection(rack, folder):
    (folder / "test_hang.py").write_text(
        "import time\n\ndef test_hang(bench):\n    with bench.energised(800):\n        time.sleep(600)\n"
    )
    code, text = user_pytest(folder, f"--bench={rack.path}", "--bench-yes", "-s")
    assert code != 0 and "was killed to free its connection" in text, text
    assert not rack.state()["output_on"]


def test_a_pytest_campaign(folder):
    quick_plan(folder, 'dut = ["switching", "pulse"]\nvoltage_v = 800')
    (folder / "test_plan.py").write_text(PYTEST_CAMPAIGN)
    code, text = user_pytest(folder, f"--bench={quick_bench(folder)}", "--bench-out=run", "--junitxml=j.xml")
    assert (code, " passed" in text) == (0, True), text
    assert [point.verdict for point in open_run(folder / "run").points] == ["pass", "pass"]


def test_decode(folder):
    log = folder / "Fahrt.log"
    log.write_bytes(b"(1.0) can0 037#DC05FE01000001FF\r\n(1.1) can0 037#2800FE02100001FF\r\n")
    code, text = finish("decode", log, "--device", "iso175", "--out", folder / "table.csv")
    assert code == 0, text
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as table:
        rows = list(csv.DictReader(table))
    column = next(name for name in rows[0] if "R_Corrected" in name or name.startswith("r_ohm"))
    assert float(rows[0][column]) / float(rows[1][column]) == pytest.approx(1500 / 40)


def test_the_consoles_stop(rack, folder):
    quick_plan(folder, ENDLESS)
    with console(folder, "--bench", rack.path) as client:
        client.begin()
        prompt = client.when(lambda state: state["prompt"] or rack.state()["output_on"])["prompt"]
        if prompt:
            client.send("answer", {"number": prompt["number"], "text": ""})
        await_output(rack, client.process)
        pressed_s = rack.state()["time_s"]
        client.send("stop", {})
        print(f"off {rack.time_of('output off', pressed_s) - pressed_s:.2f} s after STOP")
        assert client.when(lambda state: not state["running"])["run"]["verdict"] == "INTERRUPTED"
        assert not rack.state()["live"]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has COM ports")
def test_a_serial_port_is_opened_by_its_windows_name(rack, folder, imdlab, monkeypatch):
    # pyserial's list of ports needs a function that wine 8 lacks. imdlab never asks for that list.
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", SimpleNamespace(comports=list))
    (folder / "serial.toml").write_text('extends = "served.toml"\nmeter.resource = "COM203"\n')
    done = imdlab("doctor", "--bench", folder / "serial.toml", "--transcript", folder / "said.txt")
    assert (done.code, "could not open port 'COM203'" in done.out) == (3, True), done.out
    assert '"*IDN?"' in (folder / "said.txt").read_text(encoding="utf-8")
