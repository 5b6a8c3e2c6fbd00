"""`imdlab analyze` on what a vehicle gives: a changing circuit, one pole, and the monitor's own readings."""

import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.analysis.signals import Rig, changing

TIME_S = np.arange(3600) / 100
BALANCED = Rig(800, 1e6, 1e6, 2.18e-6)
FAULT = {22.0: replace(BALANCED, rp_ohm=1e5)}
SWITCHING = ("--monitor", "switching", "--r-ref", "1.2M", "--r-input", "10M")


@pytest.fixture
def analyze(imdlab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(columns, *options, code=0):
        rows = np.column_stack([TIME_S, *columns.values()])
        np.savetxt("poles.csv", rows, "%.4f", ",", header=",".join(["time", *columns]), comments="")
        done = imdlab("analyze", "poles.csv", *SWITCHING, *options, "--json")
        assert done.code == code, done.err
        return done.err if code == 2 else json.loads(done.out, parse_constant=pytest.fail)

    return run


def poles(rigs=None):
    vp, noise = changing(TIME_S, {0: BALANCED} | (rigs or {})), np.random.default_rng(1).normal
    return {"Vp": noise(vp, 0.1), "Vn": noise(vp - 800, 0.1)}


def test_a_late_fault_gives_two_stretches_and_the_plots(analyze):
    result = analyze(poles(FAULT))
    rows = [[one[key] for key in ("start_s", "end_s", "rp_ohm", "rn_ohm")] for one in result["stretches"]]
    assert np.allclose(rows, [[0, 22, 1e6, 1e6], [22, 36, 1e5, 1e6]], rtol=0.003, atol=0.02)
    assert {"cy_f", "cy_u_f", "rp_u_ohm", "rn_u_ohm"} <= result["stretches"][0].keys()
    assert (result["rp_ohm"], result["explained"]) == (result["stretches"][1]["rp_ohm"], 1)
    assert any("The circuit changes at 2" in text for text in result["warnings"])
    page = Path(result["report"]).read_text("utf-8")
    assert all(title in page for title in ("Insulation over time", "Y capacitance over", "model leaves"))


@pytest.mark.parametrize(
    "rigs",
    [
        {35.0: Rig(800, 2e4, 2e4, 2.18e-6)},
        {17.0: FAULT[22], 17.1: BALANCED},
        {20.0: Rig(800, 2e6, 2e6, 2.18e-6)},
    ],
    ids=["late", "brief", "better"],
)
def test_a_circuit_that_changed_cannot_pass(analyze, rigs):
    assert analyze(poles(rigs), "--condition", "balanced", code=1)["verdict"] != "pass"


def test_a_fault_that_came_late_is_not_blamed_on_the_rig(analyze):
    result = analyze(poles(FAULT), "--condition", "balanced", code=1)
    assert (result["verdict"], result["diagnosis"]) == ("fail", [])


@pytest.mark.parametrize(("pole", "options"), [("Vp", ()), ("Vn", ("--vn", "Vn", "--u", "U"))])
def test_one_pole_and_the_bus(analyze, pole, options):
    both = poles({0: FAULT[22]})
    result = analyze({pole: both[pole], "U": both["Vp"] - both["Vn"]}, *options)
    assert (result["rp_ohm"], result["rn_ohm"]) == pytest.approx((1e5, 1e6), rel=0.005)


@pytest.mark.parametrize(
    ("bus_v", "options", "cause"),
    [
        (800, ("--vp", "Vp", "--vn", "U"), '--u "U"'),
        (-800, ("--u", "U"), "negative"),
        (100, ("--u", "U"), "one side of the chassis"),
        (800, ("--vp", "U", "--u", "U"), "both a pole and the bus"),
        (800, ("--reading", "U", "--device", "iso175"), "--can"),
    ],
)
def test_what_is_impossible_is_refused(analyze, bus_v, options, cause):
    assert cause in analyze({"Vp": poles()["Vp"], "U": np.full(TIME_S.size, bus_v)}, *options, code=2)


def test_a_monitor_that_misses_a_fault_parts_from_its_poles(analyze):
    blind = {"R_iso [kOhm]": np.full(TIME_S.size, 455)}
    result = analyze(poles(FAULT) | blind, "--reading", "R_iso", "--reading-delay", "5 s")
    lagging, wrong = result["readings"][0]["partings"]
    assert (lagging["lagging"], wrong["lagging"]) == (True, False)
    assert (lagging["start_s"], wrong["start_s"], wrong["end_s"]) == pytest.approx((22, 27, 36), abs=0.05)
    assert wrong["poles_ohm"] == pytest.approx(1 / 11.2e-6, rel=0.005)
    assert "The monitor against its own poles" in Path(result["report"]).read_text("utf-8")


@pytest.mark.parametrize(("kilohm", "code"), [(455, 0), (900, 1)])
def test_readings_from_a_can_log_are_judged(analyze, kilohm, code):
    data = struct.pack("<H", kilohm).hex() + "FE00000001FF"
    Path("bus.log").write_text("".join(f"({1000 + k / 2:.6f}) can0 037#{data}\n" for k in range(70)))
    options = "--condition", "balanced", "--can", "bus.log", "--device", "iso175"
    assert "it is -1000.000 s" in analyze(poles(), *options, code=2)
    result = analyze(poles(), *options, "--reading-shift", "-1000 s", code=code)
    assert result["readings"][0]["compared"] == 70
    assert result["failed"] == ["reading_agrees"] * code
