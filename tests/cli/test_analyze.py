import json
from pathlib import Path

import numpy as np
import pytest

from tests.analysis.signals import Rig, acquired, periodic

RIG = Rig(800, 1e5, 1e6, 2.18e-6)
SWITCHING = ("--monitor", "switching", "--r-ref", "1,2 MΩ", "--r-input", "10M")


@pytest.fixture(autouse=True)
def _results_go_to_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def analyze(imdlab):
    def run(*arguments, code=0):
        done = imdlab("analyze", *arguments, "--json")
        assert done.code == code, done.err
        return json.loads(done.out, parse_constant=pytest.fail)

    return run


def recording(rig=RIG, header="time,vp,vn", signs=(1, 1), dwell_s=6):
    time_s = np.arange(8000) / 400
    vp, vn = acquired(time_s, periodic(time_s, rig.states, dwell_s), rig.bus_v, seed=0)
    np.savetxt(
        "poles.csv", np.c_[time_s, signs[0] * vp, signs[1] * vn], "%.4f", ",", header=header, comments=""
    )
    return "poles.csv"


def table(*rows):
    Path("table.csv").write_text("\n".join(["dut,condition,voltage_v,vp_max,vp_min,vn_max,vn_min", *rows]))
    return "table.csv"


def test_a_recording_is_identified_and_not_judged(analyze):
    result = analyze(recording(dwell_s=1.7), *SWITCHING)
    for name, unit, truth in (("rp", "ohm", 1e5), ("rn", "ohm", 1e6), ("cy", "f", 2.18e-6)):
        assert abs(result[f"{name}_{unit}"] - truth) < 4 * result[f"{name}_u_{unit}"] < 0.005 * truth
    assert result["tau_charge"] == pytest.approx(RIG.tau_s, rel=0.002)
    assert result["touch_current_n"] == pytest.approx((800 - RIG.states[1][0]) / 575, rel=1e-4)
    assert (result["verdict"], result["simulated"], result["diagnosis"]) == ("info", False, [])
    page = Path(result["report"]).read_text("utf-8")
    assert "<strong>NOT JUDGED</strong>" in page
    assert '"name":"Theory"' in page


def test_without_a_monitor_the_circuit_is_not_determined_and_nothing_is_overwritten(analyze, imdlab):
    result = analyze(recording())
    assert result["rp_ohm"] is None
    assert "--monitor" in result["undetermined"]["rp"]
    assert result["vp_max"] == pytest.approx(RIG.states[0][0], abs=0.05)
    assert "not determined" in imdlab("analyze", "poles.csv").out
    assert len(list(Path("results").iterdir())) == 2


def test_assumptions_are_stated(analyze):
    result = analyze(
        recording(header="t,a,b", signs=(1, -1)), "--monitor", "Switching", "--vp", "a", "--vn", 3
    )
    assert result["rn_ohm"] == pytest.approx(1 / 1.1e-6, rel=0.002)
    said = " ".join(result["warnings"] + result["findings"])
    assert all(text in said for text in ("magnitude", "--r-ref 1.2 MΩ", "--r-input"))


def test_a_recording_is_held_to_a_condition(analyze):
    assert analyze(recording(), *SWITCHING, "--condition", "unbalanced")["verdict"] == "pass"
    result = analyze(recording(Rig(800, 1e5, 1e6, 3e-6)), *SWITCHING, "--condition", "unbalanced", code=1)
    assert result["diagnosis"][0]["cause"] == "wrong capacitance"


def test_a_spice_export_is_marked_as_simulated(imdlab):
    done = imdlab("analyze", recording(header="time,V(p),V(n)"), "--vp", 2, "--vn", 3)
    assert "SIMULATED" in done.out


def test_the_thesis_table(analyze, data):
    result = analyze(data / "thesis/measured-extremes.csv", code=1)
    points = {point["point"]: point for point in result["points"]}
    # The thesis's section 4.2.1 and Table 4.14.
    assert points["pulse-balanced-800V"]["bias"] == pytest.approx(0.07, abs=0.001)
    worst = points["switching-balanced-1000V"]
    assert (worst["touch_current_p"], worst["touch_current_n"]) == pytest.approx((1.1254, 1.0724), abs=1e-4)
    assert (worst["touch_energy_p"], worst["touch_energy_n"]) == pytest.approx((0.3350, 0.3042), abs=1e-4)
    assert worst["deviation"]["vp_max"] == pytest.approx(
        647.1 - 1000 * (1.1 + 1 / 1.2) / (2.2 + 1 / 1.2), abs=0.1
    )
    assert [name for name, point in points.items() if "sum_at_max" in point["failed"]] == [
        "switching-balanced-600V"
    ]
    best = result["diagnosis"][0]
    assert "pulse monitor: negative lead open" in best["cause"]
    assert (best["fits"], best["indistinguishable_from"]) == (True, [])
    assert best["residual_rms_v"] < 0.1
    assert "do not sum to the bus voltage" in Path(result["report"]).read_text("utf-8")


def test_a_sound_table_passes_whatever_its_signs(imdlab):
    high, low = (final_v for final_v, _ in RIG.states)
    signed, magnitudes = (
        f"switching,unbalanced,800,{high},{low},{s * (high - 800)},{s * (low - 800)}" for s in (1, -1)
    )
    done = imdlab("analyze", table(signed, magnitudes))
    assert done.code == 0
    assert "PASS: 2 of 2" in done.out
    assert "In 1 rows" in done.out


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (recording, ("--monitor", "swiching"), "did you mean switching"),
        (recording, ("--monitor", "pulse", "--r-ref", "1M"), "--r-ref: the pulse method has no such part"),
        (recording, ("--r-ref", "1M"), "give --monitor"),
        (recording, ("--monitor", "switching", "--r-ref", "0"), "--r-ref: it must be above zero"),
        (recording, ("--monitor", "switching", "--r-input", "lots"), "--r-input: 'lots'"),
        (recording, ("--monitor", "pulse", "--condition", "wet"), "no point"),
        (lambda: recording(header="time,vn,vp"), (), "swapped"),
        (lambda: recording(header="time,a,b"), (), "--vp"),
        (lambda: table("bender,balanced,600,3,2,-1,-2"), (), "no monitor 'bender'"),
        (lambda: table("pulse,wet,600,3,2,-1,-2"), (), "--plan"),
        (lambda: table("pulse,balanced,600,2,3,-1,-2"), (), "vp_max is below vp_min"),
        (lambda: table("pulse,balanced,600,3,2,-1,-2"), ("--monitor", "pulse"), "--monitor does not apply"),
        (lambda: "absent.csv", (), "absent.csv"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(imdlab, make, options, cause):
    done = imdlab("analyze", make(), *options)
    assert (done.code, done.out) == (2, "")
    assert cause in done.err
    assert not Path("results").exists()
