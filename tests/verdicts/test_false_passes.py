"""Monitors that a hasty test would pass, and sound ones that it would fail."""

import dataclasses
import math

import pytest

from lab.twin.firmware import Firmware
from tests.procedures.qualifying import failed, found, qualify
from tests.rig import Watcher
from tests.verdicts.twin_runs import campaign

READ = {"rp_ohm": "400k", "rn_ohm": "400k", "clearing_s": 12}


def misread(monkeypatch, gain):
    """`gain(firmware, result)` is the factor by which a result of the twin's monitor is off."""
    publish = Firmware._publish

    def scaled(firmware, result):
        factor, names = gain(firmware, result), ("both_s", "positive_s", "negative_s")
        publish(firmware, dataclasses.replace(result, **{n: getattr(result, n) / factor for n in names}))

    monkeypatch.setattr(Firmware, "_publish", scaled)


@pytest.mark.parametrize(("limit_s", "verdict"), [(2.8, "fail"), (3.05, "inconclusive"), (3.3, "pass")])
def test_the_response_time_is_that_of_the_worst_moment(limit_s, verdict, tmp_path):
    """The bench file declares states of 1 s. At worst, the monitor loses one and needs two more."""
    run = qualify(tmp_path, "response-time", response_s=limit_s, phases=1, prove_rack=False)
    assert found(run)["alarm_time"].verdict == verdict


def test_the_cycle_is_taken_from_the_poles_and_not_from_the_bench_file(tmp_path):
    bench = "twin.monitors.switching.dwell_s = 1.4"
    run = qualify(tmp_path, "response-time", bench=bench, response_s=3.9, prove_rack=False)
    assert found(run)["cycle"].measured == pytest.approx(2.8, abs=0.06)
    assert failed(run) == {("alarm_time", "fail")}


def test_a_monitor_that_reports_only_every_third_cycle_is_searched_over_all_three(tmp_path, monkeypatch):
    publish, calls = Firmware._publish, iter(range(10_000))
    monkeypatch.setattr(Firmware, "_publish", lambda *both: next(calls) % 6 or publish(*both))
    bench, watcher = "twin.monitors.switching.dwell_s = 0.5", Watcher()
    run = qualify(tmp_path, "response-time", bench=bench, watcher=watcher, prove_rack=False)
    time = found(run)["alarm_time"]
    assert found(run)["cycle"].note == "from the counter"
    assert time.measured <= 4.1 and time.measured + 2 * time.uncertainty >= 3.95  # 3 s, and two states


def test_a_delayed_alarm_does_not_hide_a_wrong_level(tmp_path, monkeypatch):
    monkeypatch.setattr("lab.twin.firmware._SLOW_S", 6)
    bench = 'twin.monitors.switching = { alarm_ohm = "75k", dwell_s = 0.5 }'
    point = {"resolution": "4 %", "prove_rack": False}
    run = qualify(tmp_path, "thresholds", point, fault="slow-alarm", bench=bench)
    assert found(run)["alarm_level"].measured == pytest.approx(75e3, rel=0.04)
    assert failed(run) == {("alarm_level", "fail")}


def test_a_lagging_reading_of_the_point_before_does_not_pass_for_this_one(tmp_path, monkeypatch):
    misread(monkeypatch, lambda _, result: 1.3 if result.cy_f > 300e-9 else 1)
    run = qualify(tmp_path, "accuracy", READ, bench="twin.lag_s = 8", cy_f=["200n", "400n"], prove_rack=False)
    assert [point.verdict for point in run.points[:2]] == ["pass", "fail"]


def test_a_reading_that_creeps_through_its_limits_does_not_pass(tmp_path, monkeypatch):
    misread(monkeypatch, lambda firmware, _: 1.13 + 0.0025 * min(firmware.results, 16))
    run = qualify(tmp_path, "accuracy", READ | {"rp_ohm": "4M", "rn_ohm": "4M", "clearing_s": 20})
    assert found(run)["imd_r"].verdict == "fail"


def test_a_median_does_not_excuse_a_reading_that_is_far_outside(tmp_path, monkeypatch):
    misread(monkeypatch, lambda firmware, _: 0.6 if firmware.results % 10 == 5 else 1)
    run = qualify(tmp_path, "accuracy", READ, readings=10, duration_s=5, prove_rack=False)
    assert found(run)["imd_r"].verdict == "fail"
    assert "worst single reading" in found(run)["imd_r"].note


def test_a_noisy_monitor_well_inside_its_limits_gets_more_readings_and_passes(tmp_path, monkeypatch):
    misread(monkeypatch, lambda firmware, _: 1.05 + 0.009 * math.cos(math.pi * firmware.results))
    run = qualify(tmp_path, "accuracy", READ, prove_rack=False)
    assert (run.exit_code, failed(run)) == (0, set())


@pytest.mark.parametrize(
    ("bench", "expanded_ohm", "verdict"), [("meter = false", 26e3, "inconclusive"), ("", 1.3e3, "pass")]
)
def test_the_worked_budget_of_the_manual(bench, expanded_ohm, verdict, tmp_path, monkeypatch):
    misread(monkeypatch, lambda _, result: 500e3 * result.both_s)
    bench += '\nrack = { rp.tolerance = "5 %", rn.tolerance = "5 %" }'
    reading = found(qualify(tmp_path, "accuracy", bench=bench, rp_ohm="1M", rn_ohm="1M"))["imd_r"]
    assert (reading.measured, reading.verdict) == (500e3, verdict)
    assert 2 * reading.uncertainty == pytest.approx(expanded_ohm, rel=0.02)


def quick_campaign(folder, monitor, twin, points, **defaults):
    monitors = {name: {"circuit": {"dwell_s": 0.5} | monitor} for name in ("switching", "pulse")}
    bench = {"monitors": monitors, "twin": twin, "daq": {"rate_hz": 200}}
    return campaign(folder, bench, points=points, cy_f="200nF", duration_s=3, **defaults)


@pytest.mark.parametrize(("tolerance", "verdict"), [("1 %", "pass"), (0, "fail")])
def test_a_monitor_of_1_percent_parts_passes_once_its_circuit_says_so(tolerance, verdict, tmp_path):
    twin = {"monitors": {"switching": {"r_ref_ohm": "1.212M"}}}
    run = quick_campaign(tmp_path, {"tolerance": tolerance}, twin, [{"dut": "switching", "rp_ohm": "1M"}])
    assert run.points[0].verdict == verdict


def test_the_campaign_waits_for_a_slow_iso175_of_old_firmware(tmp_path):
    """It sends only 0.88 of its reading, and shows the point before for 8 s."""
    points = [{"dut": "pulse", "rp_ohm": ["400k", "1M"]}]
    twin = {"iso175_version": 100, "lag_s": 8}
    run = quick_campaign(tmp_path, {}, twin, points, clearing_s=12, monitor_tolerance="5 %")
    assert (run.verdict, failed(run)) == ("PASS", set())
