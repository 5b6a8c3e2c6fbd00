import math
from pathlib import Path

import pytest

from lab.api import open_run
from lab.run.plan import load_plan
from lab.verdicts import baseline
from tests.rig import quick_plan

STORED = Path("results/baseline-plan-bench.toml")


@pytest.fixture
def accepted(run, imdlab):
    first = run("first")
    assert first.code == 0 and "drift was not checked" in first.out and not STORED.exists()
    assert imdlab("baseline", "results/first").code == 0
    return STORED.read_text(encoding="utf-8")


def test_three_percent_inside_the_limits_is_caught_and_noise_is_not(run, imdlab, accepted):
    for seed in (1, 2):
        done = run(seed, "--seed", seed)
        assert done.code == 0 and "None of" in done.out and "warning" not in done.out
    done = run("high", "--fault", "drift")
    assert done.code == 1 and "pulse-800V.imd_r" in done.out and "no single point failed" in done.out
    row = open_run("results/high").results().iloc[-1]
    assert row.measured / row.expected == pytest.approx(1.03, abs=0.005)
    assert "fault in the twin" in imdlab("baseline", "results/high", "--accept-drift").err
    assert STORED.read_text(encoding="utf-8") == accepted


def test_a_run_that_drifted_or_failed_is_taken_only_when_told(run, imdlab, accepted):
    for fault, cause in (("drift", "--accept-drift"), ("reads-high", "failed at pulse-800V")):
        Path("bench.toml").write_text(
            Path("bench.toml").read_text().partition("twin.")[0] + f"twin.faults = ['{fault}']"
        )
        assert run(fault).code == 1
        refused = imdlab("baseline", f"results/{fault}")
        assert refused.code == 2 and cause in refused.err
    assert imdlab("baseline", "results/reads-high", "--accept-drift").code == 2
    assert STORED.read_text(encoding="utf-8") == accepted
    assert imdlab("baseline", "results/drift", "--accept-drift").code == 0
    assert imdlab("baseline", "results/reads-high", "--force").code == 0
    assert run("last").out.count("None of") == 1


def test_an_incomplete_run_is_no_baseline_and_resumes_with_its_own(run, imdlab, accepted, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr("procedures.campaign.measure", lambda *_: 1 / 0)
        assert run("cut", "--fault", "drift").code == 3
    assert "incomplete" in imdlab("baseline", "results/cut").err
    STORED.write_text(accepted + "\n", encoding="utf-8")
    assert "did not begin with" in imdlab("run", "--resume", "results/cut", "--baseline", STORED).err
    STORED.unlink()
    done = imdlab("run", "--resume", "results/cut")
    assert done.code == 1 and "drifted from" in done.out


def test_a_baseline_that_does_not_fit_is_refused_before_the_run(run, imdlab, accepted):
    for text, cause in (
        (accepted.replace("simulated = true", "simulated = false"), "hardware baseline says nothing"),
        (accepted.replace("version = 1", "version = 2"), "reads version 1"),
        (accepted.replace("pulse-800V", "other"), "none of the points"),
        (accepted.replace("value = ", "valeu = ", 1), "unknown field"),
        (accepted[:-9], "damaged"),
        ("", "not a baseline"),
    ):
        STORED.write_text(text, encoding="utf-8")
        done = run("never")
        assert done.code == 2 and cause in done.err and not Path("results/never").exists()
    assert "no such baseline" in run("never", "--baseline", "gone.toml").err
    STORED.write_text(accepted.replace("simulated = true", "simulated = false"), encoding="utf-8")
    for other in (STORED, Path("plan.toml")):
        before = other.read_bytes()
        assert imdlab("baseline", "results/first", "--force", "--out", other).code == 2
        assert other.read_bytes() == before


def test_points_that_either_side_lacks_are_named(run, accepted, tmp_path):
    STORED.write_text(accepted + '[points.gone]\nr = { value = 1, unit = "ohm" }', encoding="utf-16")
    quick_plan(tmp_path, 'dut = "pulse"\nvoltage_v = [800, 600]')
    done = run("more")
    assert done.code == 0 and "not checked: pulse-600V" in done.out and "of the baseline: gone" in done.out


def test_version_1_is_read_and_written(data, tmp_path):
    stored = baseline.parse(text := baseline.read_text(data / "formats-1/baseline.toml"), data)
    assert [own.value for own in stored.points["plan.pulse-600V"].values()] == [455e3, math.inf, 23.5]
    baseline.write(stored, tmp_path / "again.toml")
    assert baseline.read_text(tmp_path / "again.toml") == text


def test_the_released_baseline_of_the_nightly_suite_opens_whole(data):
    stored = baseline.parse(baseline.read_text(data / "formats-1/baseline-nightly-sim.toml"), data)
    points = {name for name in stored.points if not name.endswith(".summary")}
    assert points == {step.id for step in load_plan("nightly").steps}
    assert sum(map(len, stored.points.values())) == 503
