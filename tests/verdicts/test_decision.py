"""The decision rule, on numbers alone."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.api import Estimate, Record
from lab.recording.model import Heading
from lab.verdicts.decision import decide
from procedures.qualification.worst_phase import WorstPhase

NUMBERS = st.floats(-100, 100)


@given(NUMBERS, st.floats(0, 50), NUMBERS, st.floats(0, 100))
def test_more_uncertainty_never_decides_more(value, u, low, span):
    simple = decide(Estimate(value, u), low, low + span, "simple")
    assert simple == decide(Estimate(value), low, low + span, "guarded")
    assert decide(Estimate(value, u), low, low + span, "guarded") in (simple, "inconclusive")


def test_a_device_on_its_limit_passes_as_rarely_as_the_normal_table_says():
    readings = np.random.default_rng(0).normal(10, 0.1, 20_000)
    verdicts = [decide(Estimate(value, 0.1), 0, 10, "guarded") for value in readings]
    for verdict in ("pass", "fail"):
        assert verdicts.count(verdict) / len(verdicts) == pytest.approx(0.0228, abs=0.003)


@pytest.mark.parametrize("found", [Estimate(0.9, -0.1), Estimate(5, math.inf), Estimate(math.inf, math.inf)])
def test_a_senseless_uncertainty_lets_nothing_pass(found):
    assert decide(found, 1, math.inf, "guarded") == "inconclusive"


def test_an_inconclusive_check_says_what_would_settle_it():
    found = Record(Heading(id="p")).check("t", Estimate(29.7, 0.5), "s", high=30, remedy="try more phases")
    assert "under 0.3 s would settle it: try more phases" in found.note
    found = Record(Heading(id="p"), rule="simple").check("t", Estimate(29.7, 0.5), "s", high=30)
    assert (found.verdict, found.rule, found.marginal) == ("pass", "simple", True)


@pytest.mark.parametrize(
    ("found", "verdict"),
    [(Estimate(778e3, 160e3), "inconclusive"), (Estimate(990e3, 10e3), "pass"), (Estimate(1e5, 1e3), "fail")],
)
def test_agreement_with_theory_needs_a_small_uncertainty(found, verdict):
    band = {"expected": 1e6, "low": 0.99e6 - 4 * found.u, "high": 1.01e6 + 4 * found.u}
    assert Record(Heading(id="p")).agree("rp", found, "ohm", **band, most_uncertainty=1e5).verdict == verdict


@given(st.floats(0, 1), st.integers(1, 3), st.floats(0, 20), st.integers(1, 12))
def test_the_search_never_claims_less_than_the_worst_moment(offset, results, delay_s, trials):
    """The monitor has evenly spaced deadlines, anywhere in its cycle, and answers `delay_s` after one."""
    cycle_s, search = 12.0, WorstPhase((0.0, 0.5), 0.015)
    for _ in range(trials):
        phase = search.next_phases(cycle_s, 4)[0]
        search.trials.append((phase, delay_s + (offset - phase) % (1 / results) * cycle_s))
    worst_s = delay_s + cycle_s / results
    assert search.slowest_s - 1e-9 <= worst_s <= search.slowest_s + search.missed_s(cycle_s) + 1e-9
    assert search.unexplained_s(cycle_s) < 1e-9


def test_trials_that_the_phase_cannot_explain_widen_the_uncertainty():
    search = WorstPhase((0.0, 0.5), 0.015, trials=[(0.1, 25.0), (0.2, 15.0), (0.6, 20.0)])
    assert search.unexplained_s(10) == pytest.approx(9)
    assert search.missed_s(10) == pytest.approx(5 + 9)
