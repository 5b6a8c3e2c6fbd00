"""The hipot tests, their verdicts, and the safety promises that they share with the supply."""

import pytest

from lab.bench.file import load_bench
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.rig import Watcher, served, start, until

INSULATION, DIELECTRIC = 'voltage_v = 1500\nmin_ohm = "10M"', 'voltage_v = 4380\nmax_a = "10 mA"'


def plan_of(folder, *points, duration_s=4):
    head = 'procedure = "withstand"\nbench = "withstand"\n[defaults]\nbetween = ["a", "b"]\nramp_s = 1\n'
    tables = "".join(f"\n[[points]]\n{point}" for point in points)
    (path := folder / "plan.toml").write_text(f"{head}duration_s = {duration_s}{tables}")
    return path


def bench_of(folder, more):
    (path := folder / "bench.toml").write_text(f'extends = "withstand"\n{more}')
    return path


class Meddler(Watcher):
    """Does something to the twin once the tester is at its voltage."""

    def __init__(self, meddle):
        super().__init__()
        self.meddle = meddle

    def sampled(self, samples, readings):
        if self.meddle and (samples["u"] > 4300).any():
            self.meddle(self, self.twin.parts["supply"])
            self.meddle = None


def run(folder, *points, faults=(), bench="", meddle=None):
    watcher, plan = Meddler(meddle), load_plan(plan_of(folder, *points))
    done = run_plan(
        plan, load_bench(bench_of(folder, bench)), Options(folder / "run", faults=faults), watcher
    )
    assert watcher.twin.unsafe == []
    return done, watcher


def values(point):
    return {found.quantity: (found.measured, found.verdict) for found in point.measurements}


def test_the_built_in_plan_has_the_pairs_and_limits_of_the_note_and_passes(imdlab, tmp_path):
    points = [step.point for step in load_plan("withstand").steps]
    four = {"sampling ground", "communication ground", "sampling communication", "supply communication"}
    wanted = {(pair, 1500, 10e6, 60) for pair in four}
    wanted |= {(pair, 4380, 0.01, 60) for pair in four | {"sampling supply"}}
    assert {(" ".join(p.between), p.voltage_v, p.test.limit, p.duration_s) for p in points} == wanted
    finished = imdlab("run", "withstand", "--out", tmp_path / "run")
    assert (finished.code, "9 of 9 points passed" in finished.out) == (0, True)


def test_weak_insulation_fails_the_resistance_and_stands_the_voltage(tmp_path):
    done, _ = run(tmp_path, INSULATION, DIELECTRIC, faults=("weak-insulation",))
    ohm = 1 / (1 / 5e6 + 1 / 1e9)
    assert done.exit_code == 1
    assert values(done.points[0])["insulation_r"] == (pytest.approx(ohm, rel=0.01), "fail")
    assert values(done.points[1])["leakage_current"] == (pytest.approx(4380 / ohm, rel=0.01), "pass")


def test_a_breakdown_fails_the_device_and_the_run_goes_on_after_a_discharge(tmp_path):
    done, watcher = run(tmp_path, DIELECTRIC, f'{DIELECTRIC}\nbetween = ["a", "c"]', faults=("breakdown",))
    assert (done.exit_code, done.info.ending) == (1, "completed")
    assert [values(point)["withstood"][1] for point in done.points] == ["fail", "pass"]
    assert 3500 <= values(done.points[0])["test_voltage"][0] < 4380
    assert watcher.states[2:] == ["LIVE", "DISCHARGING", "SAFE"] * 2


def test_an_arc_fails_although_the_current_was_low(tmp_path):
    done, _ = run(tmp_path, DIELECTRIC, meddle=lambda observer, tester: tester._end(51))
    assert done.exit_code == 1
    assert values(done.points[0])["leakage_current"][1] == "info"


@pytest.mark.parametrize(
    ("meddle", "code", "cause"),
    [
        (
            lambda observer, tester: setattr(observer.twin, "interlock_closed", False),
            3,
            "interlock loop opened",
        ),
        (lambda observer, tester: tester.answer("SAFE:STOP"), 3, "did not judge the device: it was stopped"),
        (lambda observer, tester: tester.steps[0].update(volts=5200), 3, "overvoltage"),
        (lambda observer, tester: tester.steps[0].update(volts=4100), 3, "the DAQ saw 4242 V for only"),
        (lambda observer, tester: tester._end(116), 3, "reports a pass, but"),
        (lambda observer, tester: tester.steps[0].update(time=0), 3, "did not end its test"),
        (lambda observer, tester: observer.stop.set(), 130, "STOP"),
    ],
)
def test_trouble_on_the_bench_is_no_verdict_on_the_device(meddle, code, cause, tmp_path):
    done, watcher = run(tmp_path, DIELECTRIC, meddle=meddle)
    assert (done.exit_code, cause in done.info.message) == (code, True), done.info.message
    assert (watcher.states[-1], watcher.twin.live) == ("SAFE", False)


@pytest.mark.parametrize("faults", [(), ("breakdown",)])
def test_a_blind_daq_latches_before_anyone_is_sent_to_the_leads(faults, tmp_path, monkeypatch):
    def unplugged(self, channel, time_s):
        return [5.0 * (channel == 104)] * len(time_s)

    monkeypatch.setattr("lab.twin.emulators.daqs.keysight_daq970a.KeysightDaq970a._volts", unplugged)
    done, watcher = run(tmp_path, DIELECTRIC, INSULATION, faults=faults)
    assert (done.info.ending, watcher.states[-1]) == ("not-safe", "LATCHED")
    assert sum(text.startswith("leads") for _, text in watcher.twin.events) == 1


@pytest.mark.parametrize(
    ("point", "bench", "cause"),
    [
        (INSULATION, "sim", "is not a hipot tester"),
        (INSULATION, "twin.operator = false", "needs a person"),
        (INSULATION, 'daq.input_ohm = "10M"', "input_ohm must be 200 MΩ or more"),
        (DIELECTRIC, "daq.max_v = 2000", "the DAQ (max_v) would get up to 4380 V"),
        (f"{DIELECTRIC}\nduration_s = 1000", "", "test time goes from"),
        (f"{DIELECTRIC}\nramp_s = 20", "", "safety.ramp_s"),
        (f"{DIELECTRIC}\nmin_ohm = 1e7", "", "either min_ohm"),
        (f'{DIELECTRIC}\nbetween = ["a", "A"]', "", "two different terminals"),
    ],
)
def test_what_cannot_be_tested_is_refused_before_anything_is_touched(point, bench, cause, imdlab, tmp_path):
    bench = bench if bench == "sim" else bench_of(tmp_path, bench)
    finished = imdlab("run", plan_of(tmp_path, point), "--bench", bench, "--out", tmp_path / "run")
    assert (finished.code, cause in finished.err) == (2, True), finished
    assert not (tmp_path / "run").exists()


def test_the_guardian_stops_the_tester_when_the_runner_is_killed(tmp_path):
    plan = plan_of(tmp_path, DIELECTRIC, duration_s=600)
    with served(tmp_path, "withstand") as twin:
        with start("run", plan, "--bench", twin.path, "--yes", "--out", tmp_path / "run") as runner:
            try:
                until(lambda: twin.state()["vp"] > 4300)
            finally:
                runner.kill()
        until(lambda: not twin.state()["live"], 20)
        assert twin.state()["unsafe"] == []
