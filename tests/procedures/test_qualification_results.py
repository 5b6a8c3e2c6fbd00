"""What each procedure measures, against the twin's own truth and against figures worked out by hand."""

import math

import pytest

from instruments.monitors.can_monitor import CanMonitorSettings
from instruments.units import parse
from lab.bench.bench import Bench
from lab.twin.emulators.monitors.can_monitor import CanMonitor
from lab.twin.firmware import Firmware
from tests.procedures.qualifying import failed, found, qualify
from tests.rig import Watcher

BARE_BOARD = """
monitors.switching.dbc = "example_board"
monitors.switching.signals = { r = "R_Parallel", alarm = "Alarm" }
"""


@pytest.mark.parametrize(
    ("extends", "dut", "frame_s"), [("sim", "switching", 0.1), ("sim", "pulse", 0.1), ("iso165c", "pulse", 1)]
)
def test_times_agree_with_the_twins_events_within_one_frame(extends, dut, frame_s, tmp_path):
    run = qualify(tmp_path, "response-time", extends=extends, watcher=(watcher := Watcher()), dut=dut)
    events, trials = watcher.twin.events, run.points[0].tables["Trials"]
    assert run.exit_code == 0 and len(trials) >= 4
    for column, cause, effect in (("Response", "connected", "on"), ("Clearing", "disconnected", "off")):
        causes_s = [time_s for time_s, text in events if text == f"fault_p {cause}"]
        effects_s = [time_s for time_s, text in events if text == f"{dut} alarm {effect}"]
        causes_s = [time_s for time_s in causes_s if time_s < effects_s[-1]]  # later ones prove the rack
        for trial, cause_s, effect_s in zip(trials, causes_s, effects_s, strict=True):
            assert 0 <= parse(trial[column], "s") - (effect_s - cause_s) <= frame_s
    assert len({trial["Phase"] for trial in trials}) == len(trials)
    assert found(run)["alarm_time"].measured == pytest.approx(
        max(parse(t["Response"], "s") for t in trials), 1e-3
    )


def test_a_passive_divider_fails_for_missing_a_symmetric_fault(tmp_path):
    poles = ["positive", "both"]
    run = qualify(
        tmp_path, "response-time", extends="topologies", dut="passive-divider", pole=poles, timeout_s=5
    )
    assert [point.verdict for point in run.points] == ["pass", "fail"]
    assert failed(run) == {("detects_symmetric_fault", "fail")}


def test_thresholds_find_the_twins_levels(tmp_path):
    points = [
        {},
        {"dut": "pulse", "flag": "warning", "pole": "both"},
        {"dut": "pulse", "write_levels": False},
    ]
    run = qualify(tmp_path, "thresholds", *points)
    # The twin's iso175 compares 0.88 of its reading, and comes set to 100 kΩ.
    for place, (flag, ohm) in enumerate(
        [("alarm", 60e3), ("warning", 300e3 / 0.88), ("alarm", 100e3 / 0.88)]
    ):
        level, hysteresis = found(run, place)[f"{flag}_level"], found(run, place)[f"{flag}_hysteresis"]
        assert abs(level.measured - ohm) < 3 * level.uncertainty < 0.02 * ohm
        assert abs(hysteresis.measured - 0.25) < 3 * hysteresis.uncertainty < 0.03


def test_a_monitor_of_both_poles_fails_a_level_that_means_the_weaker(tmp_path):
    run = qualify(tmp_path, "thresholds", pole="both", level_of="weaker-pole", resolution="5 %")
    assert failed(run) == {("alarm_level", "fail")}
    assert found(run)["alarm_level"].measured == pytest.approx(2 * 60e3, rel=0.03)


@pytest.mark.parametrize(
    ("procedure", "point"),
    [
        ("accuracy", {"rp_ohm": "100k"}),
        ("response-time", {"phases": 1}),
        ("thresholds", {"resolution": "5 %"}),
        ("self-test", {"open_lead": ["none", "chassis"]}),
    ],
)
def test_a_monitor_with_only_a_reading_and_an_alarm(procedure, point, tmp_path):
    run = qualify(tmp_path, procedure, point, bench=BARE_BOARD)
    assert (run.exit_code, run.points[0].verdict) == (int(procedure == "self-test"), "pass")
    if procedure == "self-test":
        assert "no measurement counter" in run.points[0].findings[0]
        assert run.points[1].verdict == "inconclusive"
        assert "no flag for an open chassis lead" in run.points[1].measurements[0].note


@pytest.mark.parametrize(
    ("procedure", "point"),
    [
        ("response-time", {}),
        ("thresholds", {"resolution": "5 %", "response_s": 4, "clearing_s": 4}),
        ("monitor-check", {"test": "fmvss-305"}),
        ("degradation", {"course": "intermittent", "hold_s": 5}),
        ("self-test", {}),
    ],
)
def test_a_black_box_with_only_an_alarm(procedure, point, tmp_path, monkeypatch):
    monkeypatch.setattr(CanMonitorSettings, "REQUIRED", ())
    monkeypatch.setattr(Bench, "method", None)
    run = qualify(tmp_path, procedure, point, bench=BARE_BOARD.replace('r = "R_Parallel", ', ""))
    assert (run.exit_code, failed(run)) == (0, set())
    if procedure == "thresholds":
        assert found(run)["alarm_level"].measured == pytest.approx(60e3, rel=0.04)


def test_the_iso165c_tests_itself_and_is_left_as_it_was_found(tmp_path):
    watcher, leads = Watcher(), ["chassis", "none"]
    run = qualify(tmp_path, "self-test", extends="iso165c", watcher=watcher, dut="pulse", open_lead=leads)
    assert [point.verdict for point in run.points] == ["pass", "pass"]
    assert found(run, 1)["frame_period"].measured == pytest.approx(1, abs=0.01)
    assert found(run, 1)["self_test_time"].measured == pytest.approx(3, abs=1)
    device = watcher.twin.parts["monitors.pulse"]
    assert (device.relays, list(device.stored.values())) == ([0, 0], [55, 300, 1, 1])


def test_the_self_test_sees_lost_frames_skipped_counts_and_a_missing_lead_flag(tmp_path, monkeypatch):
    frames, update = CanMonitor.frames, Firmware.update

    def careless(monitor, firmware, tick):
        firmware.values["counter"] = 2 * firmware.results
        return [] if tick in (30, 31, 50) else frames(monitor, firmware, tick)

    monkeypatch.setattr(CanMonitor, "frames", careless)
    monkeypatch.setattr(Firmware, "update", lambda firmware, _: update(firmware, {"n"}))
    run = qualify(tmp_path, "self-test", open_lead=["none", "positive"], start_up_s=2)
    checks = [
        "start_up_time",
        "frames_lost",
        "counter_skips",
        "no_false_fault_flag",
        "open_positive_lead_flagged",
    ]
    assert failed(run) == {(name, "fail") for name in checks}
    assert found(run)["frames_lost"].measured == 3


def test_the_reference_has_the_daqs_inputs_and_a_narrow_miss_is_inconclusive(tmp_path):
    own = {"source": "our purchase order", "bands": [{"ratio": "0.5 %"}]}
    reading = found(qualify(tmp_path, "accuracy", rp_ohm="50k", rn_ohm="open", profile=own))["imd_r"]
    assert reading.expected == pytest.approx(1 / (1 / 50e3 + 2 / 10e6))
    assert (reading.verdict, reading.source) == ("inconclusive", "our purchase order")


def test_isolation_finds_insulation_that_the_rack_does_not_know(tmp_path):
    points = [{"method": "un-r100"}, {"method": "iso-6469-four", "bus": "ac", "dut": "switching"}]
    run = qualify(tmp_path, "isolation", *points, bench='twin.stray_n_ohm = "250k"', dut="", unknown=True)
    weaker_ohm = 1 / (1 / 250e3 + 2 / 10e6)
    for place in (0, 1):
        assert found(run, place)["isolation"].measured == pytest.approx(weaker_ohm / 600, rel=1e-3)
    assert [point.verdict for point in run.points] == ["pass", "fail"]  # 397 Ω/V is too little for AC


def test_isolation_waits_until_a_slow_bus_has_settled(tmp_path):
    slow = 'twin.parts.cp = { 100n = "4u" }\ntwin.parts.cn = { 100n = "4u" }\nmeter.farads_accuracy = "100 %"'
    run = qualify(tmp_path, "isolation", bench=slow, dut="", rp_ohm="300k", rn_ohm="1M", prove_rack=False)
    assert found(run)["ri_three_voltages"].measured == pytest.approx(1 / (1 / 300e3 + 1 / 10e6), rel=0.01)
    assert run.exit_code == 0


@pytest.mark.parametrize(("ri", "window"), [("200k", (122_581, 133_333)), ("10M", (76_582, 80_645))])
def test_the_fmvss_resistor_lies_in_its_window(ri, window, tmp_path):
    bench = 'daq.input_ohm = "1000G"'
    run = qualify(tmp_path, "monitor-check", bench=bench, test="fmvss-305", voltage_v=800, rn_ohm=ri)
    resistor = found(run)["test_resistor"]
    assert (resistor.low, resistor.high) == pytest.approx(window, abs=1)
    assert run.exit_code == 0


def test_formula_sae_fails_a_shutdown_after_30_s(tmp_path, monkeypatch):
    monkeypatch.setattr("lab.twin.firmware._SLOW_S", 30)
    run = qualify(tmp_path, "monitor-check", fault="slow-alarm", test="formula-sae")
    assert found(run)["test_resistor"].measured == 250 * 600
    assert failed(run) == {("warning_time", "fail")}


@pytest.mark.parametrize(
    ("fault", "point", "checks"),
    [
        (None, {}, ""),
        ("blind-negative", {}, "tracking missed_alarms missed_warnings"),
        (None, {"alarm_ohm": "20k", "warning_ohm": "20k"}, "false_alarms false_warnings"),
    ],
)
def test_degradation_plays_a_users_table(fault, point, checks, tmp_path):
    (tmp_path / "wet.csv").write_text("Time (min);Rn (kΩ)\n1;2000\n1,1;30\n1,25;open\n", encoding="utf-8-sig")
    lags = {"response_s": 4, "clearing_s": 4, "hold_s": 6}
    run = qualify(tmp_path, "degradation", point | lags, fault=fault, course="wet.csv")
    assert failed(run) == {(name, "fail") for name in checks.split()}
    stages = [(stage["time_s"], float(stage["n_ohm"])) for stage in run.points[0].settings["stages"]]
    assert stages == [(0, 2e6), (6, 30e3), (15, math.inf)]
