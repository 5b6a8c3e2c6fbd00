"""The thesis's campaign from the command to its files."""

import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest

from lab.api import open_run
from lab.cli import main
from tests.rig import quick_bench, quick_plan

pytestmark = pytest.mark.xdist_group("campaign")
EXTREMES = ["vp_max", "vp_min", "vn_max", "vn_min"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("campaign") / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IMDLAB_STATE", str(out.parent))
        assert main(["run", "--out", str(out)]) == 0
    return out


def test_the_twelve_points_match_the_reference_formulas(folder):
    assert sorted(path.name for path in folder.iterdir()) == [
        "junit.xml",
        "report.html",
        "results.csv",
        "run.h5",
    ]
    results = pd.read_csv(folder / "results.csv")
    assert ",".join(results) == (
        "point,dut,condition,voltage_v,quantity,unit,measured,uncertainty,expected,low,high,verdict,"
        "simulated,rp_ohm,rn_ohm,cy_f"
    )
    points = results.dropna(subset="dut").groupby(["dut", "condition", "voltage_v"])
    assert len(points) == 12
    for (dut, condition, volts), rows in points:
        found = rows.set_index("quantity").measured
        gp, gn = (1.1 if condition == "balanced" else 10.1), 1.1  # µS, with the DAQ's inputs
        g = 1 / 1.2 if dut == "switching" else 1 / 1.227
        lifts = (g * volts, 0) if dut == "switching" else (g * (volts / 2 + 35), g * (volts / 2 - 35))
        high, low = ((volts * gn + lift) / (gp + gn + g) for lift in lifts)
        assert list(found[EXTREMES]) == pytest.approx([high, low, high - volts, low - volts], abs=0.5)
        assert list(found[["tau_charge", "tau_discharge"]]) == pytest.approx(
            [2.18 / (gp + gn + g)] * 2, rel=0.01
        )
        assert found.touch_current_n == pytest.approx((volts - low) / 575, rel=0.002)
        assert found.touch_energy_n == pytest.approx(1.6e-3 / volts * (volts - low) ** 2 / 2, rel=0.004)
        assert found.imd_r == pytest.approx(1e6 / (gp + gn), rel=0.01)


def test_plain_h5py_reads_the_run(folder):
    with h5py.File(folder / "run.h5") as file:
        assert dict(file.attrs) == {"format": "imdlab-run", "format_version": 2, "simulated": True}
        point = file["points/pulse-balanced-800V"]
        vp = point["waveform/vp"]
        assert (vp.attrs["unit"], vp.compression, vp.chunks is not None) == ("V", "gzip", True)
        assert np.diff(point["waveform/time_s"]) == pytest.approx(0.001, rel=1e-3)
        assert set(point["can/id"]) >= {0x37, 0x38, 0x39, 0x3A, 0x100}
        assert point["readings/General/r"].attrs["unit"] == "ohm"
        assert {"plan-campaign.toml", "bench-1-sim.toml", "iso175.dbc"} <= set(file["settings"])


def test_the_api_gives_data_frames(folder):
    run, point = open_run(folder), "switching-balanced-600V"
    assert len(run.results()) == len(pd.read_csv(folder / "results.csv"))
    assert run.waveform(point).u.max() == pytest.approx(600, abs=0.2)
    readings = run.readings(point).query("signal == 'r'")
    assert np.isnan(readings.value.iloc[0])  # the board's "not available"
    assert 5 < readings.new.sum() < 15 < 600 < len(readings)
    assert len(run.frames(point).data[0]) == 8
    assert run.events().text.str.contains("discharge proved").sum() == 13


def test_the_reports_say_simulated_and_rebuild_from_the_run_file_alone(folder, imdlab, tmp_path):
    shutil.copy(folder / "run.h5", tmp_path)
    assert "SIMULATED" in imdlab("report", tmp_path).out
    for name in ("results.csv", "junit.xml", "report.html"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    assert (suite.get("name"), suite.get("tests"), suite.get("failures")) == (
        "campaign (simulated)",
        "12",
        "0",
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index(">PASS<") < page.index(">SIMULATED<") < page.index("exceeds 0.2 J")


def test_a_run_is_never_overwritten(folder, imdlab):
    before = (folder / "run.h5").read_bytes()
    done = imdlab("run", "--out", folder)
    assert (done.code, "never overwritten" in done.err) == (2, True)
    assert (folder / "run.h5").read_bytes() == before


@pytest.mark.slow
def test_the_thesis_rig_gives_the_thesiss_table_and_fails(imdlab, tmp_path, data):
    assert imdlab("run", "--bench", "thesis-rig", "--out", tmp_path).code == 1
    table = pd.read_csv(data / "thesis/measured-extremes.csv").melt(
        ["dut", "condition", "voltage_v"], var_name="quantity"
    )
    both = pd.read_csv(tmp_path / "results.csv").merge(table[table.value != 358.187])
    assert len(both) == 47
    assert (both.measured - both.value).abs().max() < 0.4


def test_a_wrong_reference_fails_the_monitor(imdlab, tmp_path):
    plan = quick_plan(tmp_path, 'dut = ["switching", "pulse"]\nvoltage_v = 600')
    done = imdlab(
        "run", plan, "--bench", quick_bench(tmp_path), "--fault", "wrong-reference", "--out", tmp_path / "run"
    )
    assert (done.code, "0 of 2 points passed" in done.out) == (1, True)


def test_a_wrong_rack_resistor_is_caught_before_energising(imdlab, tmp_path):
    done = imdlab("run", "--fault", "wrong-rack-resistor", "--out", tmp_path)
    assert (done.code, "Rp is set to 1 MΩ and the DMM reads 800" in done.err.replace("799.99", "800")) == (
        3,
        True,
    )
    assert not open_run(tmp_path).events().text.str.startswith("LIVE").any()


def test_a_seed_repeats_a_run_and_j1939_changes_nothing_but_the_frames(imdlab, tmp_path):
    plan, runs = quick_plan(tmp_path, 'dut = "pulse"\nvoltage_v = 600'), []
    for name, seed, protocol in (("a", 1, "standard"), ("b", 1, "j1939"), ("c", 2, "standard")):
        bench = quick_bench(tmp_path, f'monitors.pulse.protocol = "{protocol}"')
        assert imdlab("run", plan, "--bench", bench, "--seed", seed, "--out", tmp_path / name).code == 0
        runs.append((tmp_path / name / "results.csv").read_text())
    assert runs[0] == runs[1] != runs[2]
    assert 0x18FF01F4 in set(open_run(tmp_path / "b").frames("pulse-600V").id)


def test_touch_energy_fails_only_where_the_plan_says_so(imdlab, tmp_path):
    plan = quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = 1000\nfail_on_energy = [false, true]')
    assert imdlab("run", plan, "--bench", quick_bench(tmp_path), "--out", tmp_path / "run").code == 1
    lenient, strict = open_run(tmp_path / "run").points[:2]
    assert (lenient.verdict, len(lenient.findings)) == ("pass", 1)
    assert [found.quantity for found in strict.measurements if found.verdict == "fail"] == ["touch_energy_n"]
