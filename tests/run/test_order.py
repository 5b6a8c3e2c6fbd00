import itertools

from hypothesis import given
from hypothesis import strategies as st

from lab.run.order import least_handling
from lab.run.plan import Step
from lab.run.point import Point

LEVELS = {"dut": ["a", "b"], "cy_f": [1e-6, 2e-6], "rn_ohm": [1e5, 1e6], "rp_ohm": [1e4, 1e5, 1e6]}
SWEEP = [
    Step(f"{values}{volts}", "plan", None, Point(voltage_v=volts, **dict(zip(LEVELS, values, strict=True))))
    for volts in (600, 800)
    for values in itertools.product(*LEVELS.values())
]


def changes(steps, names):
    pairs = itertools.pairwise(step.point for step in steps)
    return sum(getattr(a, name) != getattr(b, name) for a, b in pairs for name in names)


@given(st.permutations(SWEEP))
def test_a_sweep_takes_the_least_handling_there_can_be(steps):
    ordered = least_handling(steps)
    assert sorted(step.id for step in ordered) == sorted(step.id for step in steps)
    assert changes(ordered, LEVELS) == 23  # of 24 settings, each but the first needs a change
    assert changes(ordered, ["dut"]) == 1


def test_plans_keep_their_order_and_each_begins_with_the_monitor_that_is_there():
    steps = [Step(plan + dut, plan, None, Point(voltage_v=1, dut=dut)) for plan in "21" for dut in "ab"]
    assert [step.id for step in least_handling(steps)] == ["2a", "2b", "1b", "1a"]
