import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.importers.timebase import repair


def repaired(time_s):
    notes = []
    return *repair(np.array(time_s, float), [np.arange(len(time_s))], notes), notes


def test_runs_whose_clock_starts_again_are_laid_end_to_end():
    time_s, rows, restarts, notes = repaired([0, 1, 2, 3] * 3)
    assert time_s.tolist() == rows.tolist() == list(range(12))
    assert restarts == (4, 8) and "3 runs" in notes[0]


@pytest.mark.parametrize("stray", [-5, 100])
def test_one_stray_stamp_is_no_restart(stray):
    time_s, _, restarts, notes = repaired([0, 1, 2, 3, 4, stray, 6, 7, 8, 9])
    assert time_s.tolist() == sorted([0, 1, 2, 3, 4, stray, 6, 7, 8, 9])
    assert restarts == () and "sorted" in notes[0]


def test_stamps_cut_to_three_digits_come_back_to_within_half_a_sample():
    true_s = np.arange(-1000, 1000) * 25e-6
    time_s, _, _, notes = repaired([float(f"{t:.2e}") for t in true_s])
    assert time_s == pytest.approx(true_s, abs=25e-6 / 2) and "rounded" in notes[0]


def test_a_pause_between_coarse_stamps_is_kept():
    time_s, *_ = repaired(np.repeat([0, 1, 2, 50, 51, 52], 4))
    assert time_s[:8].tolist() == [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75]
    assert time_s[8:12].max() < 3 and time_s[12] == 50


def test_uneven_stamps_stay_as_they_are():
    time_s, _, _, notes = repaired([0, 1e-9, 0.5, 0.7, 9])
    assert time_s.tolist() == [0, 1e-9, 0.5, 0.7, 9] and not notes


@given(st.lists(st.integers(0, 8) | st.just(np.nan), min_size=2, max_size=30))
def test_any_stamps_give_a_rising_axis_and_lose_no_row_that_has_a_time(stamps):
    time_s, rows, _, notes = repaired(stamps)
    kept = np.arange(len(stamps))[rows]
    assert (np.diff(time_s) > 0).all() and len(kept) == len(time_s)
    if len(time_s) > 1:
        assert sorted(kept) == np.flatnonzero(np.isfinite(stamps)).tolist()
        assert notes or time_s.tolist() == stamps
