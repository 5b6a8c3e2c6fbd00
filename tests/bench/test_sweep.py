import pytest

from tests import sweep


@pytest.mark.parametrize("number", range(2 * len(sweep.KINDS)))
def test_a_fault_leaves_no_live_bench_no_unsafe_act_and_no_false_pass(number):
    outcome = sweep.attempt(sweep.draw(number))
    assert not outcome.violations, outcome


def test_a_supply_that_ignores_every_write_is_switched_off_by_its_watchdog():
    outcome = sweep.attempt(sweep.Case(0, "ignored write", ("supply", "OUTP"), 3, lasting=True))
    assert outcome.injected
    assert (outcome.live, outcome.violations) == (False, [])
    assert outcome.exit_code == 3
