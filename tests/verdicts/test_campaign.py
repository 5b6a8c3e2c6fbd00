"""The campaign's identification, diagnosis and early stop, on the twin."""

import json

import pytest

from tests.verdicts.twin_runs import POINTS, campaign


def found(point):
    return {measurement.quantity: measurement for measurement in point.measurements}


@pytest.fixture(scope="module")
def stray(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stray")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IMDLAB_STATE", str(folder))
        return campaign(folder, {"twin": {"stray_p_ohm": "3M"}}, duration_s=15)


def test_a_sound_rig_is_identified_early_and_gets_no_diagnosis(tmp_path):
    run = campaign(tmp_path, points=POINTS[::3], target_uncertainty="0.2 %")
    assert run.verdict == "PASS"
    for point, rp_ohm in zip(run.points, (1e6, 1e5), strict=True):
        ((start_s, end_s),) = run.captures_s(point.id)
        assert end_s - start_s < 25
        for name, truth in (("rp", rp_ohm), ("rn", 1e6), ("cy", 2.18e-6)):
            assert found(point)[name].measured == pytest.approx(truth, rel=0.005)
            assert found(point)[name].verdict == "pass"


def test_a_target_out_of_reach_takes_the_whole_duration(tmp_path):
    run = campaign(tmp_path, points=POINTS[3:], target_uncertainty="1 ppm", duration_s=28)
    ((start_s, end_s),) = run.captures_s(run.points[0].id)
    assert end_s - start_s == pytest.approx(28, abs=0.6)


def test_a_stray_is_diagnosed_and_is_not_charged_to_the_monitors(stray):
    assert (stray.exit_code, "stray resistance on the positive pole" in stray.info.message) == (3, True)
    assert found(stray.points[0])["rp"].measured == pytest.approx(750e3, rel=0.002)
    assert {point.verdict for point in stray.points[:4]} == {"error"}
    assert "'stray resistance on the positive pole' (about 3 MΩ)" in stray.points[-1].findings[0]
    assert "Diagnosis, best first" in stray.points[-1].tables


def test_a_run_is_analysed_again_and_stays_simulated(stray, imdlab, tmp_path):
    before = stray.path.read_bytes()
    done = imdlab("analyze", stray.path.parent, "--json", "--out", tmp_path / "again")
    result = json.loads(done.out)
    assert (done.code, result["simulated"]) == (1, True)
    assert result["diagnosis"][0]["cause"] == "stray resistance on the positive pole"
    for again, point in zip(result["points"], stray.points[:4], strict=True):
        for key, name in (("vp_max", "vp_max"), ("rp_ohm", "rp"), ("imd_r", "imd_r")):
            assert again[key] == pytest.approx(found(point)[name].measured, rel=1e-4)
    assert "SIMULATED" in (tmp_path / "again/report.html").read_text("utf-8")
    assert imdlab("analyze", stray.path, "--out", stray.path.parent).code == 2
    assert stray.path.read_bytes() == before


def test_options_replace_what_a_run_declared(stray, imdlab, tmp_path):
    point = stray.points[0].id
    done = imdlab("analyze", stray.path, "--point", point, "--r-input", "open", "--json", "--out", tmp_path)
    assert json.loads(done.out)["rn_ohm"] == pytest.approx(1 / (1e-6 + 1e-7), rel=0.002)
