"""A BMS without a `circuit` on the twin: its frames, its power, and plans that are turned to it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lab.bench.file import load_bench
from lab.errors import InputError
from lab.run.one_monitor import for_monitor
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.procedures.own_device import HIDDEN, WAKE, write_bench
from tests.procedures.qualifying import failed, found, write_plan
from tests.rig import Watcher

TRUCK = {
    "signals": {"r": "Ohms", "alarm": "Low", "counter": "Count"},
    "send": [
        WAKE
        | {"message": "TruckWake", "period_s": 0.1, "source_address": 0x27}
        | {"crc": {"signal": "Sum", "profile": "j1850"}}
    ],
}
RELAY = {"tables": {"rack": {"live_switches": {"kl30": 4035}}}, "power": {"switch": "kl30"}}


def fed_by(driver):
    psu = {"driver": driver, "resource": "twin", "channel": 2, "voltage_v": 12, "current_a": 1}
    return {"tables": {"instruments": {"psu": psu}}, "power": {"instrument": "psu"}}


def run(folder, bench, procedure="accuracy", measure=None, **point):
    plan = load_plan(write_plan(folder, procedure, dut="bms", **{"rp_ohm": "1M", "rn_ohm": "1M"} | point))
    if measure:
        (step,) = plan.steps
        plan = replace(plan, steps=(replace(step, procedure=SimpleNamespace(measure=measure)),))
    done = run_plan(
        plan, load_bench(write_bench(folder, **bench)), Options(folder / "run"), seen := Watcher()
    )
    assert (done.info.ending, done.info.message, seen.twin.unsafe) == ("completed", "", [])
    return done


def measures(bench):
    bench.wait(3)
    return bool(np.isfinite(bench.readings["r"]))


@pytest.mark.parametrize("bench", [{}, TRUCK], ids=["multiplexed FD", "J1939"])
def test_it_is_judged_from_its_bench_file_alone(bench, tmp_path):
    done = run(tmp_path, bench)
    assert done.verdict == "PASS"
    assert found(done)["imd_r"].measured == pytest.approx(1 / (2 / 1e6 + 2 / 10e6), rel=0.01)


@pytest.mark.parametrize("sent", [[], [WAKE | {"crc": WAKE["crc"] | {"data_id": 0x123}}]])
def test_it_does_not_pass_without_the_frames_that_it_expects(sent, tmp_path):
    done = run(tmp_path, {"hidden": HIDDEN | {"expects": [WAKE]}, "send": sent}, duration_s=4)
    assert done.verdict == "FAIL"


def test_a_procedure_can_disturb_a_frame_and_all_frames_are_recorded_on_time(tmp_path):
    awake = {}

    def measure(bench, point, record):
        frame = bench.frame("Wake")
        disturbances = {
            "pause": frame.pause,
            "crc": frame.spoil_crc,
            "counter": frame.freeze_counter,
            "disabled": lambda: frame.set(Measure=0),
            "another mode": lambda: frame.set(Mode="Drive"),
        }
        with bench.energised(600):
            for name, disturb in disturbances.items():
                disturb()
                during = measures(bench)
                frame.restore()
                awake[name] = during, measures(bench)

    done = run(tmp_path, {}, measure=measure)
    assert awake == dict.fromkeys(["pause", "crc", "counter", "disabled"], (False, True)) | {
        "another mode": (True, True)
    }
    frames = done.frames(done.points[0].id)
    periods = np.diff(frames.time_s[frames.id == 801]) / 0.05
    assert len(periods) > 500 and periods == pytest.approx(np.rint(periods), abs=1e-3)
    assert sorted(set(np.rint(periods))) == [1, 61]


@pytest.mark.parametrize("bench", [RELAY, *map(fed_by, ["rigol-dp800", "rs-hmp", "keysight-e36300"])])
def test_a_power_cycle_under_voltage_starts_it_anew(bench, tmp_path):
    counts = []

    def measure(bench, point, record):
        with bench.energised(600):
            bench.wait(8)
            counts.append(bench.readings["counter"])
            bench.power_cycle()
            bench.wait(2)
            counts.append(bench.readings["counter"])

    run(tmp_path, bench, measure=measure)
    assert counts[0] > 10 and 0 < counts[1] < 5


@pytest.mark.parametrize("bench", [{}, RELAY])
def test_a_point_can_ask_for_a_power_cycle(bench, tmp_path):
    done = run(tmp_path, bench, power_cycle=True)
    assert done.verdict == "PASS"
    assert done.events().text.tolist().count("the power of bms is on") == (2 if bench else 0)


def test_a_monitor_with_only_an_alarm_is_judged_on_that(tmp_path):
    bench = {"signals": {"alarm": {"signal": "Level", "equals": 3}}}
    done = run(tmp_path, bench, "response-time", phases=2, response_s=3, clearing_s=3)
    assert failed(done) == set() and found(done)["alarm_time"].measured < 2
    with pytest.raises(InputError, match=r"no point of accuracy can run on bms: .* has no r"):
        for_monitor(load_plan("accuracy"), load_bench(tmp_path / "bench.toml"), "bms")


def test_dut_keeps_one_monitors_points_and_names_those_that_it_leaves_out(tmp_path):
    file = load_bench(write_bench(tmp_path, alarm_ohm="90k"))
    plan = for_monitor(load_plan("self-test"), file, " BMS")
    assert [(step.point.dut, step.point.open_lead) for step in plan.steps] == [("bms", "none")]
    assert len(plan.left_out) == 3 and "has no chassis_fault" in [*plan.left_out.values()][-1]
    assert {step.point.alarm_ohm for step in for_monitor(load_plan("thresholds"), file, "bms").steps} == {
        90e3
    }


@pytest.mark.parametrize(
    ("plan", "dut", "cause"),
    [("campaign", "bms", "`imdlab run characterise --dut bms` finds it"), ("accuracy", "bsm", "no monitor")],
)
def test_what_cannot_run_is_refused_before_anything_is_switched(plan, dut, cause, imdlab, tmp_path):
    done = imdlab("run", plan, "--bench", write_bench(tmp_path), "--dut", dut, "--out", tmp_path / "run")
    assert (done.code, (tmp_path / "run").exists()) == (2, False) and cause in done.err
