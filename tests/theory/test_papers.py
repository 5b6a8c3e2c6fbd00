"""The theory against the papers' tables, to the printed digits."""

import csv

import numpy as np
import pytest

from lab.theory import precharge
from lab.theory.circuit import Circuit, settling_s, without_parallel
from lab.theory.methods import declare
from lab.theory.quantities import EXTREMES, derived, predict
from lab.theory.touch import cy_limit_f
from tests.theory.monitors import TABLES

# Peak current and energy of the positive pole, then of the negative pole.
TABLE_4_14 = {
    ("pulse", "balanced", 600): (0.45108, 0.0898, 0.61284, 0.1553),
    ("switching", "balanced", 600): (0.62293, 0.1713, 0.64336, 0.1827),
    ("pulse", "balanced", 800): (0.59829, 0.1183, 0.81377, 0.2189),
    ("switching", "balanced", 800): (0.90014, 0.2679, 0.85789, 0.2433),
    ("pulse", "balanced", 1000): (0.74555, 0.1470, 1.01470, 0.2723),
    ("switching", "balanced", 1000): (1.12540, 0.3350, 1.07240, 0.3042),
    ("pulse", "unbalanced", 600): (0.10272, 0.0047, 0.94654, 0.3913),
    ("switching", "unbalanced", 600): (0.17604, 0.0137, 0.94044, 0.3904),
    ("pulse", "unbalanced", 800): (0.13627, 0.0061, 1.26120, 0.5218),
    ("switching", "unbalanced", 800): (0.23470, 0.0182, 1.25380, 0.5198),
    ("pulse", "unbalanced", 1000): (0.16983, 0.0076, 1.57580, 0.6527),
    ("switching", "unbalanced", 1000): (0.29341, 0.0228, 1.56710, 0.6496),
}
TABLE_3_5 = {600: 2.67e-6, 800: 2.00e-6, 1000: 1.60e-6}


@pytest.fixture(scope="module")
def measured(data):
    with (data / "thesis" / "measured-extremes.csv").open() as table:
        return {
            (row["dut"], row["condition"], int(row["voltage_v"])): {
                name: float(row[name]) for name in EXTREMES
            }
            for row in csv.DictReader(table)
        }


@pytest.mark.parametrize(
    ("read_ohm", "known_ohm", "kiloohm", "digit"),
    [(878e3, 20e6, 1014.8, 0.1), (810e3, 10e6, 978.15, 0.01), (80e3, 20e6, 88.38, 0.01)],
)
def test_table_3_4(read_ohm, known_ohm, kiloohm, digit):
    """The thesis cuts 88.389 off at 88.38, so allow one last digit."""
    assert without_parallel(read_ohm, known_ohm, 1.1) / 1e3 == pytest.approx(kiloohm, abs=digit)


def test_table_3_5():
    assert {volts: round(cy_limit_f(volts), 8) for volts in TABLE_3_5} == TABLE_3_5


@pytest.mark.parametrize(
    ("name", "rp_ohm", "printed_s"),
    [("switching", 1e6, 0.769), ("switching", 1e5, 0.184), ("pulse", 1e6, 0.774), ("pulse", 1e5, 0.184)],
)
def test_table_4_4(name, rp_ohm, printed_s):
    """The thesis cuts off here too: the last value is 0.18451 s."""
    found = predict(Circuit(800, rp_ohm, 1e6, 2.18e-6), declare(TABLES[name] | {"sense_n_ohm": "open"}))
    assert printed_s <= found["tau_charge"] == found["tau_discharge"] < printed_s + 0.0006


@pytest.mark.parametrize("point", TABLE_4_14, ids=str)
def test_table_4_14(point, measured):
    dut, condition, voltage_v = point
    current_p, energy_p, current_n, energy_n = TABLE_4_14[point]
    extremes, cy_f = measured[point], TABLE_3_5[voltage_v]
    found = derived(extremes, voltage_v, cy_f)
    assert float(f"{found['touch_current_p']:.5g}") == current_p
    assert float(f"{found['touch_current_n']:.5g}") == current_n
    assert round(found["touch_energy_p"], 4) == energy_p
    if dut == "pulse" and (condition == "unbalanced" or voltage_v == 600):
        # The thesis takes these four energies from the smaller magnitude.
        assert found["touch_energy_n"] > energy_n + 0.003
        found = derived(extremes | {"vn_min": extremes["vn_max"]}, voltage_v, cy_f)
    assert round(found["touch_energy_n"], 4) == energy_n


@pytest.mark.parametrize(("dut", "percent"), [("pulse", 7), ("switching", 15)])
def test_bias_of_section_4_2_1(dut, percent, measured):
    assert round(100 * derived(measured[dut, "balanced", 800], 800, 2e-6)["bias"]) == percent


def test_contactor_paper():
    time_s = np.arange(6) * 22.09e-3
    assert precharge.tau_s(47, 470e-6) == pytest.approx(22.09e-3)
    assert precharge.duration_s(47, 470e-6, 0.9933) == pytest.approx(0.110, abs=1e-3)
    assert precharge.largest_ohm(0.11045, 470e-6, 0.9933) == pytest.approx(47, rel=2e-3)
    table_4 = [1.362, 0.501, 0.184, 0.068, 0.025, 0.009]
    assert precharge.current_a(time_s, 64, 47, 470e-6).round(3).tolist() == table_4
    table_3_mended = [0, 40.46, 55.34, 60.81, 62.83, 63.57]
    assert precharge.load_v(time_s, 64, 47, 470e-6).round(2).tolist() == table_3_mended


def test_storage_note_settling():
    assert [round(settling_s(1, share)) for share in (0.63, 0.86, 0.95, 0.98, 0.99)] == [1, 2, 3, 4, 5]
    assert round(settling_s(1, 0.995), 1) == 5.3
