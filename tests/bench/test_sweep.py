import os

import pytest

from tests import branches, sweep
from tests.saboteur import KINDS, Case


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the sweep forks")
def test_no_kind_of_fault_leaves_a_live_bench_an_unsafe_act_or_a_false_pass():
    outcomes = branches.outcomes(Case(0), sweep.draw(Case(0), len(KINDS)))
    assert {outcome.case.kind for outcome in outcomes if outcome.injected} == set(KINDS)
    assert [outcome for outcome in outcomes if outcome.violations] == []
    [forked] = [outcome for outcome in outcomes if outcome.case.kind == "alarm"]
    assert sweep.attempt(forked.case) == forked


def test_a_supply_that_ignores_every_write_is_switched_off_by_its_watchdog():
    outcome = sweep.attempt(Case(0, "response", False, "ignored write", ("supply", "OUTP"), 3, lasting=True))
    assert (outcome.injected, outcome.exit_code, outcome.live, outcome.violations) == (True, 3, False, [])
    assert "It went off only later" in outcome.message


def test_the_sweep_sees_a_bench_that_is_left_live(monkeypatch):
    monkeypatch.setattr("lab.bench.power.Power._command_off", lambda power: None)
    monkeypatch.setattr("lab.bench.discharge.prove", lambda *given: "")
    assert {"left live in silence", "called SAFE while live"} <= set(sweep.attempt(Case(0)).violations)
