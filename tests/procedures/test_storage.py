"""Limits and points are those of the storage note's Tables 1-1 and 6-1."""

import csv
import math

import pytest

from lab.run.plan import load_plan
from lab.twin.firmware import Firmware
from lab.twin.inputs import MeterInput


@pytest.fixture
def storage(imdlab, tmp_path):
    def run(*arguments, voltage_v=1500):
        (plan := tmp_path / "plan.toml").write_text(
            'procedure = "storage"\nbench = "storage"\n[[points]]\ndut = "single-switch"\n'
            f'profile = "gbt-34131"\nvoltage_v = {voltage_v}\ncy_f = "200n"\nrp_ohm = "50k"'
        )
        finished = imdlab("run", plan, "--out", tmp_path / "run", *arguments)
        table = tmp_path / "run" / "results.csv"
        rows = csv.DictReader(table.read_text("utf-8-sig").splitlines() if table.exists() else [])
        return finished, {row["quantity"]: row for row in rows}

    return run


def test_the_built_in_plan_has_the_points_of_the_note_and_passes(imdlab, tmp_path):
    points = [step.point for step in load_plan("storage").steps if step.point.voltage_v == 1500]
    table = {pair for ohm in (10e6, 50e3) for pair in ((ohm, ohm), (ohm, math.inf), (math.inf, ohm))}
    assert {(point.rp_ohm, point.rn_ohm) for point in points} == table
    assert {point.cy_f for point in points} == {200e-9}
    assert imdlab("run", "storage", "--out", tmp_path / "run").code == 0


def test_a_monitor_that_reads_high_fails(storage):
    finished, rows = storage("--fault", "reads-high")
    assert finished.code == 1
    assert (rows["imd_rp"]["verdict"], rows["imd_u"]["verdict"]) == ("fail", "pass")
    assert float(rows["imd_rp"]["high"]) == pytest.approx(65e3, rel=1e-3)


@pytest.mark.parametrize(
    ("voltage_v", "error_v", "verdict"),
    [
        (1500, 13, "pass"),  # the DMM's 0.1 % is an expanded uncertainty of 1.7 V
        (1500, 14, "inconclusive"),
        (1500, 17, "fail"),
        (400, -4.5, "pass"),
        (400, -5.5, "fail"),
        (400, math.nan, "error"),
    ],
)
def test_the_bus_voltage_is_held_to_5_volts_or_1_percent(voltage_v, error_v, verdict, storage, monkeypatch):
    def take(self, stretch, sound=Firmware.take):
        sound(self, stretch)
        self.values["u"] += error_v

    monkeypatch.setattr(Firmware, "take", take)
    finished, rows = storage(voltage_v=voltage_v)
    assert (finished.code, rows["imd_u"]["verdict"]) == (int(verdict != "pass"), verdict)


def test_a_wrong_divider_is_the_fault_of_the_bench(storage, monkeypatch):
    read = MeterInput.read
    monkeypatch.setattr(MeterInput, "read", lambda self: read(self) * (1.02 if self.function == "V" else 1))
    finished, _ = storage()
    assert (finished.code, "neither is a reference" in finished.out + finished.err) == (3, True)


def test_a_dmm_without_a_divider_is_refused(storage):
    finished, _ = storage("--bench", "topologies")
    assert (finished.code, "the DMM (range_v, divider) would get up to 1500 V" in finished.err) == (2, True)
