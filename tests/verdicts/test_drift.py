import math
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.errors import InputError
from lab.recording.model import Heading, Measurement, PointResult, RunInfo
from lab.recording.store import Run
from lab.run.plan import load_plan
from lab.verdicts import baseline, drift
from lab.verdicts.allowance import allowance, read_rules
from lab.verdicts.record import Record
from tests.rig import quick_plan


def found(value, unit="ohm", u=math.nan, quantity="x", verdict="pass", **more):
    return Measurement(quantity=quantity, unit=unit, measured=value, uncertainty=u, verdict=verdict, **more)


def point(*measurements, name="a"):
    return PointResult(id=name, plan="p", finished=True, measurements=list(measurements))


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    path = tmp_path_factory.mktemp("drift") / "baseline.toml"

    def compare(before, now, rules=""):
        info = RunInfo(plan="p", planned=[Heading(id=now.id)], fingerprints={"plan": ""}, ending="completed")
        baseline.write(baseline.of_run(Run(path, info, [before])), path)
        record = Record(Heading(id="drift"))
        drift.compare(record, drift.attach(info, path, True), read_rules(tomllib.loads(rules), path), [now])
        return record.result(summary=True)

    return compare


@pytest.mark.parametrize(
    ("before", "within", "beyond", "rules"),
    [
        (found(1000), found(1009), found(989), ""),
        (found(1000, u=3), found(1024, u=4), found(1026, u=4), ""),  # 3 × 5 and 10
        (found(25e3), found(26e3), found(27e3), 'x = "1 % + 1 kΩ + 5 s"'),
        (found(15, "s"), found(20, "s"), found(20.2, "s"), '"*" = "1 % + 1 kΩ + 5 s"'),
        (found(15, "°C"), found(17, "°C"), found(17.1, "°C"), "p.x = 2"),
        (found(1e-5, "1"), found(-0.009, "1"), found(0.011, "1"), ""),
        (found(0, "V"), found(0.019, "V", low=-2, high=2), found(0.021, "V", low=-2, high=2), ""),
        (found(math.inf), found(math.inf), found(5e7), ""),
        (found(5e7), found(5e7), found(math.inf), ""),
        (found(0, ""), found(0, ""), found(1, ""), ""),
        (found(100), found(104), found(106), '"p.*" = "50 %"\nx = "5 %"\n"other.x" = 0'),
        (found(100), found(200, verdict="info"), found(200), '"*" = "1 %"'),
        (found(100), found(101, verdict="info"), found(200, verdict="info"), 'x = "1 %"'),
    ],
)
def test_drift_is_a_change_beyond_uncertainty_and_allowance(compared, before, within, beyond, rules):
    assert compared(point(before), point(within), rules).verdict == "pass"
    result = compared(point(before), point(beyond), rules)
    assert result.verdict == "fail" and result.measurements[-1].quantity == "a.x"


def test_what_either_side_lacks_is_said(compared):
    before, now = point(found(1), found(2, quantity="old")), point(found(1), found(3, quantity="new"))
    result = compared(before, now, "typo = 1")
    assert result.verdict == "error" and result.measurements[0].quantity == "a.old"
    assert "a.new" in result.findings[1] and "typo" in result.findings[2]
    assert compared(before, now, "old = false").verdict == "pass"


@given(st.text(min_size=1), st.text(), st.text(), st.floats(allow_nan=False))
def test_any_value_agrees_with_its_own_baseline(compared, name, quantity, unit, value):
    own = point(found(value, unit, quantity=quantity), name=name)
    result = compared(own, own)
    assert result.verdict == "pass" and result.measurements[0].measured == 1


@pytest.mark.parametrize("value", ['"much"', "-1", "true", '"1 % +"', "[1]", "inf", '"open"'])
def test_a_bad_allowance_is_named(tmp_path, value):
    with pytest.raises(InputError, match=r"plan\.toml: drift\.imd_r: .* is not an allowance"):
        load_plan(quick_plan(tmp_path, f'dut = "pulse"\nvoltage_v = 600\n[drift]\nimd_r = {value}'))


def test_a_suite_keeps_the_allowances_of_its_plans(tmp_path):
    quick_plan(tmp_path, 'dut = "pulse"\nvoltage_v = 600\n[drift]\nimd_r = "5 %"')
    (tmp_path / "suite.toml").write_text('include = ["plan.toml", "campaign"]\ndrift."*" = "2 %"')
    rules = load_plan(tmp_path / "suite.toml").drift
    assert [allowance(rules, plan, "imd_r", True).ratio for plan in ("plan", "campaign")] == [0.05, 0.02]


def test_the_shipped_baseline_is_of_the_nightly_suite_as_it_stands():
    path = Path(__file__).parents[2] / "results/baseline-nightly-sim.toml"
    shipped = baseline.parse(baseline.read_text(path), path)
    assert shipped.simulated and "faults" not in shipped.provenance
    points = {name for name in shipped.points if not name.endswith(".summary")}
    assert points == {step.id for step in load_plan("nightly").steps}, "renew it: see docs/nightly.md"
