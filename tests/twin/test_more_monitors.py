"""The monitors of the bench `topologies`: against ngspice, against the true resistances, and end to end."""

import csv
import math

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from lab.bench.file import load_bench
from lab.run.plan import load_plan
from lab.twin.network import CHASSIS, Capacitor, Resistor
from lab.twin.part import Part
from lab.twin.twin import Twin
from tests import spice
from tests.theory.monitors import DWELL_S, NETLISTS, TABLES

BOTH_POLES = ["single-switch", "dual-switch", "switched-divider"]
NAMES = [*BOTH_POLES, "passive-divider", "ac-injection", "pulse-offline"]
INPUT_OHM = 10e6
ohms = st.floats(4.7, 6.7).map(lambda power: 10**power)


@pytest.fixture(scope="module")
def bench():
    return load_bench("topologies")


class Insulation(Part):
    def elements(self):
        *poles_ohm, cy_f = self.settings
        for pole, ohm in zip("pn", poles_ohm, strict=True):
            yield from (Resistor(pole, CHASSIS, ohm), Capacitor(pole, CHASSIS, cy_f / 2, pole))


def bus_v(name):
    return 0 if name == "pulse-offline" else 1000


def started(file, name, *rack, faults=()):
    twin = Twin(file, faults=faults)
    twin.parts["insulation"] = Insulation(twin, "insulation", rack)
    twin.selected = {name}
    twin.parts["supply"].drive(bus_v(name))
    twin.advance(1e-9)
    return twin


def readings(file, name, *rack, faults=()):
    twin = started(file, name, *rack, faults=faults)
    twin.advance(max(2.1 * file.methods[name].cycle_s, 5))
    return twin.parts[f"monitors.{name}"].firmware.values


def seen_ohm(*poles_ohm):
    return 1 / sum(1 / ohm + 1 / INPUT_OHM for ohm in poles_ohm)


@pytest.mark.parametrize("name", NAMES)
def test_within_a_thousandth_of_the_swing_in_ngspice(name, tmp_path):
    table = {"version": 1, "extends": "topologies", "monitors": {name: {"circuit": TABLES[name]}}}
    (tmp_path / "bench.toml").write_text(tomli_w.dumps(table))
    rack, time_s = (3e5, 1e6, 1e-6), np.linspace(6.01, 7.99, 40) * DWELL_S
    run = spice.simulate(spice.bus(bus_v(name), *rack, INPUT_OHM) + NETLISTS[name], time_s[-1], step_s=2e-3)
    twin, found_v = started(load_bench(tmp_path / "bench.toml"), name, *rack), []
    for moment_s in time_s:
        twin.advance(moment_s)
        found_v.append(twin.volts("p"))
    expected_v = run.at("p", time_s)
    assert found_v == pytest.approx(expected_v, abs=1e-3 * max(np.ptp(expected_v), 1))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "passive-divider"])
@settings(max_examples=6)
@given(ohms, ohms, st.sampled_from([2e-7, 2.18e-6]))
def test_each_estimates_what_its_method_can_see(bench, name, rp_ohm, rn_ohm, cy_f):
    found = readings(bench, name, rp_ohm, rn_ohm, cy_f)
    assert found["r"] == pytest.approx(seen_ohm(rp_ohm, rn_ohm), rel=0.05)
    poles_ohm = [seen_ohm(rp_ohm), seen_ohm(rn_ohm)] if name in BOTH_POLES else [math.nan] * 2
    assert [found["rp"], found["rn"]] == pytest.approx(poles_ohm, rel=0.05, nan_ok=True)


@pytest.mark.parametrize("name", NAMES)
def test_a_wrong_resistor_inside_shows_in_the_reading(bench, name):
    right, wrong = (readings(bench, name, 3e5, 1e6, 2e-7, faults=f)["r"] for f in ((), ["wrong-reference"]))
    assert abs(wrong / right - 1) > 0.05


def test_the_passive_divider_misses_a_symmetric_fault(bench):
    one_pole = readings(bench, "passive-divider", math.inf, 20e3, 1e-6)
    assert one_pole["alarm"] and 20e3 < one_pole["rn"] < 22e3  # the DAQ's other input offsets some of it
    both_poles = readings(bench, "passive-divider", 20e3, 20e3, 1e-6)
    assert both_poles["r"] > 1e9 and not (both_poles["alarm"] or both_poles["warning"])
    assert readings(bench, "dual-switch", 20e3, 20e3, 1e-6)["alarm"]


def run(imdlab, folder, points):
    plan = {"version": 1, "procedure": "campaign", "bench": "topologies", "points": points}
    (folder / "plan.toml").write_text(tomli_w.dumps(plan))
    done = imdlab("run", folder / "plan.toml", "--out", folder / "run")
    with (folder / "run" / "results.csv").open(encoding="utf-8-sig") as file:
        return done.code, list(csv.DictReader(file))


def test_the_last_campaign_point_of_each_monitor_passes(imdlab, tmp_path):
    points = {step.point.dut: step.point for step in load_plan("topologies-campaign").steps}
    shorter = [
        point.model_dump(exclude_none=True) | {"duration_s": min(point.duration_s, 25)}
        for point in points.values()
    ]
    code, rows = run(imdlab, tmp_path, shorter)
    assert code == 0
    assert {row["dut"] for row in rows if (row["quantity"], row["verdict"]) == ("imd_r", "pass")} == {*NAMES}


def test_the_campaign_fails_the_passive_divider_on_a_balanced_fault(imdlab, tmp_path):
    point = {"dut": "passive-divider", "voltage_v": 800, "rp_ohm": "50k", "rn_ohm": "50k", "duration_s": 5}
    code, rows = run(imdlab, tmp_path, [point])
    assert (code, [row["quantity"] for row in rows if row["verdict"] == "fail"]) == (1, ["imd_r"])
