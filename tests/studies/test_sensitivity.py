import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.studies.sensitivity import errors, grid_ohm, worst_counts
from lab.studies.settings import Sensitivity
from tests.benchmarks.sensitivity import loop, pulse_point, switching_point


@pytest.mark.parametrize("method", ["switching", "pulse"])
def test_tables_4_9_and_4_12(method, study, tmp_path, data):
    study("sensitivity", "--method", method)
    assert (tmp_path / "study.csv").read_text() == (data / "thesis" / f"rn-error-{method}.csv").read_text()


def test_table_4_8(study):
    out, _ = study("sensitivity")
    for row in ("1 -1 % -1 % 0 0", "2 -1 % +1 % 64 0", "3 +1 % -1 % 0 0", "4 +1 % +1 % 0 0"):
        assert row in out


def test_table_4_11_has_a_tie_wherever_the_poles_are_equal():
    settings = Sensitivity(method="pulse")
    found = errors(settings, np.array(settings.resistance_ohm))
    assert worst_counts(found).tolist() == [[28, 8], [0, 0], [28, 8], [0, 0]]
    assert np.diag(found[0]) == pytest.approx(np.diag(found[2]))


def test_the_surfaces():
    axis_ohm = grid_ohm(Sensitivity())
    assert (axis_ohm.size, axis_ohm[0], axis_ohm[-1]) == (781, 100e3, 4e6)
    switching, pulse = (100 * errors(Sensitivity(method=name), axis_ohm) for name in ("switching", "pulse"))
    assert round(switching[1].max()) == round(switching[1, 0, -1]) == 3586
    assert switching[1, [0, -1], [0, -1]].round(2).tolist() == [4.56, 25.09]
    assert round(pulse[2].max(), 2) == 25.80
    # The thesis's prose gives the extremes of case 2, where its table is case 3.
    assert (round(pulse[1].max(), 2), round(pulse[1].min(), 5)) == (25.29, 0.00017)


@given(st.lists(st.floats(1e5, 4e6), min_size=1, max_size=5))
def test_the_arrays_equal_the_thesis_equations_point_by_point(axis):
    for method, point in (("switching", switching_point), ("pulse", pulse_point)):
        found = errors(Sensitivity(method=method), np.array(axis))
        assert found == pytest.approx(np.array(loop(point, axis)), rel=1e-7, abs=1e-9)


def test_options_reach_the_result(study):
    _, rows = study("sensitivity", "--r-ref", "1,2 MΩ", "--error", "0.5 %", "--case", 3, "--resistance", "1M")
    assert rows == [
        {"rp_ohm": "1000000", "1000000": f"{100 * switching_point(1e6, 1e6, 1.005, 0.995, rm=1.2e6):.3f}"}
    ]
    _, rows = study(
        "sensitivity", "--method", "pulse", "--voltage", "1kV", "--pulse-voltage", 35, "--error", 2
    )
    assert rows[1]["50000"] == f"{100 * pulse_point(20e3, 50e3, 1.02, 0.98, u=1000, us=35):.3f}"


@pytest.mark.parametrize("options", [("--pole", "p"), ("--error", "0")])
def test_where_the_bias_cancels_no_case_is_the_worst(options, study):
    out, rows = study("sensitivity", *options)
    assert {cell for row in rows for name, cell in row.items() if name != "rp_ohm"} == {"0.000"}
    assert out.count(" 0 64 0 % 0 %") == 4
