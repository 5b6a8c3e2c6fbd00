"""What the console says is applied, and what it says that a monitor should read."""

import math
from types import SimpleNamespace

import pytest

from lab.bench.states import State
from lab.console.applied import applied
from lab.console.marks import Marks
from lab.console.readings import Readings
from tests.rig import run_procedure

LEVELS = SimpleNamespace(level_ohm={"alarm": 80e3, "warning": 400e3}.get, level_of="parallel")


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    found = {}

    def measure(bench, point, record):
        bench.rack.set(rp_ohm=10e6, cy_f=2e-7, faults=True)
        found["off"] = applied(bench, LEVELS, False)
        with bench.energised(800, settle=False):
            found["sound"] = applied(bench, LEVELS, True)
            bench.rack.insert(n_ohm=100e3)
            found["fault"] = applied(bench, LEVELS, True)
        bench.rack.switch("lift_chassis", True)
        found["lifted"] = applied(bench, LEVELS, True)

    run_procedure(tmp_path_factory.mktemp("applied"), measure)
    return found


def test_the_reference_includes_the_fault_and_the_daqs_inputs(seen):
    assert seen["sound"].parts == {"Rp": "10 MΩ", "Rn": "open", "Cy": "200 nF"}
    assert [seen["sound"].should[name] for name in ("rp", "rn", "alarm", "warning")] == [5e6, 10e6, 0, 0]
    assert seen["fault"].should["r"] == pytest.approx(1e6 / 10.3, rel=1e-3)


def test_a_flag_within_its_hysteresis_and_a_lifted_lead_have_no_right_answer(seen):
    assert (seen["fault"].should["warning"], "alarm" in seen["fault"].should) == (1, False)
    assert (seen["lifted"].fault, seen["lifted"].should) == ("100 kΩ on −, chassis lead open", {})
    assert seen["off"].should == {}


def test_the_supply_is_off_only_under_a_safe_banner(seen):
    states = State.SAFE, State.DISCHARGING, State.LIVE
    assert [seen["off"].view(state)["parts"]["Supply"] for state in states] == ["off", "?", "?"]
    assert seen["sound"].view(State.LIVE)["parts"]["Supply"] == "800 V"


@pytest.mark.parametrize(
    ("heard", "rows"),
    [
        ({"r": 90e3, "r_uncorrected": 101e3}, [("at most 100 kΩ", "-10.0 %"), ("100 kΩ", "+1.0 %")]),
        ({"r": math.nan}, [("100 kΩ", "")]),
        ({"r": math.inf}, [("100 kΩ", "")]),
        ({"alarm": 0.0}, [("ON", "")]),
    ],
)
def test_each_reading_stands_beside_its_reference(heard, rows):
    readings = Readings()
    readings.take(heard, 0)
    found = readings.rows({"r": 100e3, "r_uncorrected": 100e3, "alarm": 1})
    assert [(row["should"], row["off_by"]) for row in found] == rows


def test_marks_follow_changes_and_leave_with_the_window():
    marks = Marks()
    for now_s, text in enumerate(["a", "a", "", "b", "c", "c"]):
        marks.set("fault", text, now_s)
    assert [(own["text"], own["from_s"], own["to_s"]) for own in marks.view(10, 7)] == [
        ("b", -7, -6),
        ("c", -6, 0),
    ]
