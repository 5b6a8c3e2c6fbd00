"""A contact, an IR155 and Modbus monitors through the qualification procedures, on the twin."""

import pytest

from tests.manual import copy_examples
from tests.procedures.qualifying import failed, found, qualify, write_bench, write_plan
from tests.rig import Watcher

BENCHES = {"contact": "contact", "ir155": "ir155", "isocha": "isocha425hv"}
QUICK = {"alarm_ohm": "100k", "response_s": 6, "clearing_s": 6, "timeout_s": 12}


def run_on(folder, dut, procedure, *points, bench="", **fields):
    bench = f"twin.monitors.{dut}.dwell_s = 1\n{bench}"
    return qualify(folder, procedure, *points, extends=BENCHES[dut], bench=bench, dut=dut, **QUICK | fields)


def assert_timed_right(run, twin, dut):
    """The twin's own record says when each fault came, and when the monitor raised its alarm."""
    faults_s = [time_s for time_s, text in twin.events if text == "fault_p connected"]
    alarms_s = [time_s for time_s, text in twin.events if text == f"{dut} alarm on"]
    true_s = max(alarm_s - max(s for s in faults_s if s < alarm_s) for alarm_s in alarms_s)
    assert failed(run) == set()
    assert 0 <= found(run)["alarm_time"].measured - true_s < (0.8 if dut == "isocha" else 0.3)


@pytest.mark.parametrize("dut", BENCHES)
def test_a_sound_monitor_passes_response_time_and_is_never_timed_short(dut, tmp_path):
    run = run_on(tmp_path, dut, "response-time", watcher=(watcher := Watcher()))
    assert_timed_right(run, watcher.twin, dut)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dut", "bench"),
    [
        ("isocha", "twin.awkward = true"),
        ("isocha", 'monitors.isocha.framing = "tcp"\ntwin.awkward = true'),
        ("ir155", 'monitors.ir155.variant = "3203"'),
        ("contact", "monitors.contact.alarm = { off_v = 2.5, on_v = 5 }"),
        ("contact", 'daq.driver = "keysight-daq970a"\ndaq.aux.relay = 105'),
        (
            "contact",
            'daq.driver = "xcp-daq"\ndaq.a2l = "example_daq"\ndaq.aux.relay = "In1"\ndaq.divider = 1\n'
            'daq.signals = { vp = "Vp", vn = "Vn", u = "U", interlock = "Interlock" }',
        ),
    ],
)
def test_so_it_does_on_other_links_and_inputs(dut, bench, tmp_path):
    run = run_on(tmp_path, dut, "response-time", bench=bench, watcher=(watcher := Watcher()))
    assert_timed_right(run, watcher.twin, dut)


@pytest.mark.parametrize(
    "dut", ["contact", *(pytest.param(d, marks=pytest.mark.slow) for d in ("ir155", "isocha"))]
)
def test_thresholds_finds_the_level_and_the_hysteresis(dut, tmp_path):
    run = run_on(tmp_path, dut, "thresholds", resolution="2 %")
    assert failed(run) == set()
    assert found(run)["alarm_level"].measured == pytest.approx(100e3, rel=0.02)
    assert found(run)["alarm_hysteresis"].measured == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("dut", ["contact", pytest.param("ir155", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("procedure", "fault", "quantity"),
    [
        ("response-time", "no-alarm", "alarm_raised"),
        pytest.param("thresholds", "reads-high", "alarm_level", marks=pytest.mark.slow),
        pytest.param("thresholds", "no-hysteresis", "alarm_hysteresis", marks=pytest.mark.slow),
    ],
)
def test_a_defective_one_fails(dut, procedure, fault, quantity, tmp_path):
    assert failed(run_on(tmp_path, dut, procedure, fault=fault)) == {(quantity, "fail")}


@pytest.mark.parametrize(
    ("dut", "fault"),
    [
        ("contact", "broken-wire"),
        pytest.param("ir155", "broken-wire", marks=pytest.mark.slow),
        pytest.param("isocha", "falls-silent", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("procedure", ["response-time", pytest.param("thresholds", marks=pytest.mark.slow)])
def test_a_broken_wire_or_a_silent_monitor_does_not_pass(dut, fault, procedure, tmp_path):
    assert (
        run_on(tmp_path, dut, procedure, fault=fault, write_levels=False, alarm_ohm="110k").verdict == "FAIL"
    )


@pytest.mark.parametrize(
    ("bench", "cause"),
    [
        (
            "daq.aux_rate_hz = 1000",
            "monitors.ir155: its input 'm' needs 10 kHz or more, and the DAQ samples it at 1 kHz",
        ),
        ('monitors.ir155.ok = "okay"', "daq.aux has no input 'okay'; it has m, ok"),
        ('daq.aux.m = "ai0"', "aux: each needs a name and an input of its own"),
        ("daq.aux_rate_hz = 10010", "a whole multiple of rate_hz"),
    ],
)
def test_inputs_that_cannot_carry_it_are_refused_before_the_run(bench, cause, imdlab, tmp_path):
    plan, path = write_plan(tmp_path, "response-time", dut="ir155"), write_bench(tmp_path, bench, "ir155")
    finished = imdlab("run", plan, "--bench", path, "--out", tmp_path / "run")
    assert (finished.code, (tmp_path / "run").exists()) == (2, False) and cause in finished.err


def test_the_register_map_of_the_docs_passes(tmp_path):
    copy_examples("monitors.md", tmp_path)
    bench, fields = "twin.monitors.dold.dwell_s = 1", QUICK | {"alarm_ohm": "60k", "dut": "dold"}
    run = qualify(tmp_path, "response-time", extends="dold.toml", bench=bench, **fields)
    assert failed(run) == set() and found(run)["detects_positive_fault"].verdict == "pass"
