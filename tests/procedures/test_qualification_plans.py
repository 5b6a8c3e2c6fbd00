"""The seven plans as they are shipped, and what they share."""

from dataclasses import replace

import pytest

from lab.bench.bench import Bench
from lab.bench.file import load_bench
from lab.bench.states import State
from lab.report.charts import declared
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.procedures.qualifying import failed, found, qualify, write_bench, write_plan
from tests.rig import Watcher

FIRST_CHARTS = {
    "accuracy": "Error map: switching",
    "response-time": "Response time",
    "thresholds": "Where each flag is raised and cleared",
    "isolation": "Isolation of the weaker pole",
    "monitor-check": "From the test resistor to the flag",
    "self-test": "What the monitor sent after power-up",
    "degradation": "Tracking: switching",
}


class Auditor(Watcher):
    """Fails a point that energises with anything that its demand did not declare."""

    def point_started(self, step):
        self.demand = step.point.demand()

    def audit(self, wiring, live):
        assert wiring.meter is None or wiring.meter in self.demand.meter
        assert wiring.switches <= set(self.demand.switches)
        for bank in wiring.connected:
            declared = [value for name, value in self.demand.values if name == bank]
            assert min(declared) * 0.98 <= wiring.values[bank] <= max(declared) * 1.02
            assert not (live and bank.startswith("fault")) or bank in self.demand.live


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["part", "whole"])
@pytest.mark.parametrize("name", FIRST_CHARTS)
def test_each_plan_passes_within_its_demand_and_shows_its_chart(name, whole, tmp_path, monkeypatch):
    auditor, check = Auditor(), Bench._check_ratings

    def checked(bench, wiring):
        auditor.audit(wiring, bench.state is State.LIVE)
        check(bench, wiring)

    monkeypatch.setattr(Bench, "_check_ratings", checked)
    plan = load_plan(name)
    if not whole:
        grid = [0, 1, 2, 5, 6, 7, 10, 11, 12] if name == "accuracy" else [0]
        plan = replace(plan, steps=tuple(plan.steps[place] for place in [*grid, -1]))
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)  # it takes longer than a short run
    run = run_plan(plan, load_bench(write_bench(tmp_path)), Options(tmp_path / "run"), auditor)
    assert (run.exit_code, failed(run), auditor.twin.unsafe) == (0, set(), [])
    assert declared(run.points)[0].figure.title.startswith(FIRST_CHARTS[name])
    estimate_s = sum(step.point.demand().duration_s for step in plan.steps)
    assert sum(point.duration_s for point in run.points) <= estimate_s  # the first also proves the rack
    levels = auditor.twin.parts["monitors.pulse"].stored
    assert (levels[b"\x46"], levels[b"\x4a"]) == (100, 500)  # as it was found


@pytest.mark.parametrize(
    ("fault", "procedure", "point", "check"),
    [
        ("reads-high", "accuracy", {"rp_ohm": "200k"}, "imd_r imd_rp"),
        ("slow-alarm", "response-time", {"phases": 1, "response_s": 4}, "alarm_time"),
        ("no-alarm", "response-time", {"timeout_s": 5}, "alarm_raised"),
        ("no-alarm", "thresholds", {"response_s": 1, "timeout_s": 5}, "alarm_raised"),
        ("no-alarm", "monitor-check", {"test": "fmvss-305", "timeout_s": 5}, "alarm_raised"),
        ("stale-counter", "self-test", {"duration_s": 5}, "counter_advances"),
        ("stale-counter", "accuracy", {"duration_s": 5}, "point"),
        ("blind-negative", "response-time", {"pole": "negative", "timeout_s": 5}, "detects_negative_fault"),
        ("no-hysteresis", "thresholds", {"profile": "gbt-34131", "resolution": "3 %"}, "alarm_hysteresis"),
    ],
)
def test_a_defect_fails_the_check_that_names_it_on_both_monitors(
    fault, procedure, point, check, tmp_path, monkeypatch
):
    monkeypatch.setattr("lab.twin.firmware._SLOW_S", 6)
    run = qualify(tmp_path, procedure, point, fault=fault, dut=["switching", "pulse"], profile="15-percent")
    assert failed(run) == {(name, "fail") for name in check.split()}
    assert [point.verdict for point in run.points[:2]] == ["fail", "fail"]
    assert run.exit_code == 1


def test_a_drift_of_3_percent_passes_but_stands_clear_of_the_uncertainty(tmp_path):
    run = qualify(
        tmp_path, "accuracy", fault="drift", dut=["switching", "pulse"], rp_ohm="1M", profile="15-percent"
    )
    assert run.exit_code == 0
    for reading in (found(run, place)["imd_r"] for place in (0, 1)):
        assert reading.measured / reading.expected == pytest.approx(1.03, abs=0.005)
        assert 0 < reading.uncertainty < 0.005 * reading.expected


@pytest.mark.parametrize(
    ("procedure", "point", "bench", "cause"),
    [
        ("accuracy", {"profile": "gbt"}, "", "no profile 'gbt'"),
        ("accuracy", {"profile": "nami"}, "", "says nothing of 2.5 MΩ"),
        ("accuracy", {"profile": "gbt-34131", "voltage_v": 300}, "", "applies from 400 V"),
        ("accuracy", {"profile": {"bands": [{"to_ohm": "1M"}]}}, "", "needs an ohm or a ratio"),
        ("response-time", {"dut": "pulse", "warning_ohm": "3M"}, "", "iso175 takes 30 kΩ to 2 MΩ"),
        ("response-time", {"alarm_ohm": "1M"}, "", "no higher than the warning level"),
        ("response-time", {"response_s": 200}, "", "timeout_s must be at least"),
        ("response-time", {}, "rack.fault_p.live = false", "does not rate fault_p"),
        ("thresholds", {}, "rack.fault_p.max_w = 1", "rated for 1 W"),
        ("thresholds", {"span": [2, 3]}, "", "span must begin"),
        (
            "thresholds",
            {},
            'monitors.switching.dbc = "example_board"\nmonitors.switching.signals.r = "R_Parallel"',
            "has no alarm",
        ),
        ("isolation", {"dut": "", "voltage_v": 1200}, "", "the DMM"),
        ("monitor-check", {"test": "fmvss-305", "rn_ohm": "50k"}, "", "starts from more than 60 kΩ"),
        ("monitor-check", {"test": "fmvss-305", "pole": "negative"}, "", "on the positive pole"),
        ("self-test", {"open_lead": "chassis"}, "rack.switches = false", "lift_chassis"),
        ("degradation", {"course": "aging"}, "", "neither a file nor one of ageing"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_run(procedure, point, bench, cause, tmp_path, imdlab):
    plan, out = write_plan(tmp_path, procedure, point), tmp_path / "run"
    finished = imdlab("run", plan, "--bench", write_bench(tmp_path, bench), "--out", out)
    assert (finished.code, out.exists()) == (2, False)
    assert cause in finished.err
