"""The limits, the search, the formulas and the tracking rules, without a bench."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.driver import Reading
from lab.bench.capture import Signal
from lab.errors import InputError
from lab.verdicts.limits import profile
from procedures.qualification import courses, known_resistor, search, tracking
from procedures.qualification.tracking import Staircase

FORMULAS = (known_resistor.three_voltages, known_resistor.four_voltages, known_resistor.un_r100)


@pytest.mark.parametrize(
    ("name", "true", "allowed"),
    [
        ("gbt-34131", 50e3, (35e3, 65e3)),
        ("gbt-34131", 75e3, (60e3, 90e3)),
        ("gbt-34131", 1e6, (800e3, 1.2e6)),
        ("15-percent", 100e3, (85e3, 115e3)),
        ("nami", 100e3, (90e3, 110e3)),
        ("nami", 1e6, (math.nan, math.nan)),
        ("iso175", 40e3, (0, 40e3)),
        ("iso175", 100e3, (40e3, 100e3)),
        ("iso175", 10e6, (6.2e6, 10e6)),
        ("iso175", 11e6, (math.nan, math.nan)),
    ],
)
def test_the_profiles_are_their_sources(name, true, allowed):
    assert profile(name).reading_ohm(true) == pytest.approx(allowed, nan_ok=True)


@given(st.floats(30e3, 2e6))
def test_a_one_sided_monitor_responds_where_it_may_first_read_the_level(level):
    true = np.geomspace(level, 10e6, 400)
    possible = true[[profile("iso175").reading_ohm(ohm)[0] <= level for ohm in true]]
    assert profile("iso175").response_ohm(level) == pytest.approx((level, possible.max()), rel=0.02)


def searched(on, off, guesses):
    """A flag that comes at rung `on` and below, and goes above rung `off`."""
    path = [False]

    def probe(rung):
        assert 0 <= rung < 200
        path.append(rung <= (off if path[-1] else on))
        return path[-1]

    return search.edges(probe, 200, *guesses), len(path) - 1


@given(st.integers(0, 150), st.integers(0, 48), st.tuples(st.integers(0, 200), st.integers(0, 200)))
def test_the_search_finds_both_edges_from_any_guess(on, hysteresis, guesses):
    edges, steps = searched(on, on + hysteresis, guesses)
    assert [(edge.below, edge.above) for edge in edges] == [
        (on, on + 1),
        (on + hysteresis, on + hysteresis + 1),
    ]
    assert steps <= 36


def test_the_search_is_short_from_good_guesses_and_ends_for_a_stuck_flag():
    assert searched(70, 92, (71, 93))[1] <= 5
    assert searched(-1, -1, (71, 93))[0][0].below == -1
    assert searched(70, 999, (71, 93))[0][1].above == 200


def test_the_worked_example_of_un_r100():
    found = known_resistor.Readings(800, 615.385, 184.615, 158.416, 641.584, 80e3)
    assert [formula(found) for formula in FORMULAS] == pytest.approx([300e3] * 3, rel=1e-5)


@given(st.floats(5e4, 1e7), st.floats(1, 100), st.floats(5e4, 5e5), st.floats(1e6, 1e8))
def test_every_formula_gives_the_weaker_pole_whatever_the_meter_loads(weaker, ratio, r0, meter):
    def read(own, other):
        loaded = 1 / (1 / own + 1 / meter)
        return 800 * loaded / (loaded + other)

    strong, shunted = weaker * ratio, 1 / (1 / (weaker * ratio) + 1 / r0)
    volts = read(strong, weaker), read(weaker, strong), read(shunted, weaker), read(weaker, shunted)
    found = known_resistor.Readings(800, *volts, r0, meter)
    assert [formula(found) for formula in FORMULAS] == pytest.approx([weaker] * 3)
    assert known_resistor.three_voltages_as_printed(found) < weaker


def test_the_resistors_tolerance_reaches_the_result_and_a_dead_pole_gives_none():
    volts = {"bus": 800, "u1": 615.385, "u1_other": 184.615, "u2": 158.416, "u2_other": 641.584}
    readings = {name: Reading(value) for name, value in volts.items()}
    readings |= {"r0": Reading(80e3, 800), "meter_ohm": Reading(1e7)}
    assert known_resistor.estimate(FORMULAS[2], readings).u == pytest.approx(3e3 / math.sqrt(3), rel=1e-3)
    assert math.isnan(known_resistor.estimate(FORMULAS[2], readings | {"u2": Reading(0)}).value)


TRUE = Staircase(np.array([0.0, 10, 30]), np.array([1000.0, 50, 1000]))
TIME_S = np.arange(60.0)


def during(start_s, end_s, inside=1.0, outside=0.0):
    return Signal(TIME_S, np.where((start_s <= TIME_S) & (end_s > TIME_S), inside, outside), TIME_S >= 0)


@pytest.mark.parametrize(
    ("span_s", "false", "missed"),
    [((15, 40), 0, 0), ((16, 40), 0, 1), ((5, 35), 1, 0), ((12, 41), 1, 0), ((0, 0), 0, 1)],
)
def test_a_flag_may_lag_by_its_times_and_no_more(span_s, false, missed):
    assert tracking.false_flags(during(*span_s), TRUE, 115, 170, 5, 10) == false
    assert tracking.missed_flags(during(*span_s), TRUE, 85, 5) == missed


def test_a_brief_fault_without_a_flag_is_noticed():
    assert [tracking.unflagged_s(during(*span_s), TRUE, 85, 25) for span_s in ((0, 0), (35, 40))] == [20, 0]


@pytest.mark.parametrize(
    ("shown", "wrong_s"),
    [((15, 40, 50), []), ((17, 41, 50), [15, 16, 40]), ((12, 13, math.nan), [12, *range(15, 30)])],
)
def test_a_reading_may_lag_by_its_times_and_no_more(shown, wrong_s):
    assert TIME_S[tracking.outside(during(*shown, 1000), TRUE, TRUE, 5, 10)].tolist() == wrong_s


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,rp\n0,1M\n0,2M\n", "line 3: the time must be later"),
        ("time,rp\n0,1M\n5,0\n", "line 3: a resistance must be above zero"),
        ("time,rp,rn\n0,1M,\n", "line 2, column rn: the cell is empty"),
        ("time,volts\n0,1\n", "no column rp or rn"),
        ("time,rp\n", "no rows"),
    ],
)
def test_a_bad_course_names_its_line(text, cause, tmp_path):
    (path := tmp_path / "course.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        courses.load(path)
