"""A fault of the rack ends the run with exit code 3 and the name of the part. It never fails the monitor."""

import pytest

from tests.procedures.qualifying import attempt, found, qualify

QUICK = {"rp_ohm": "200k", "rn_ohm": "1M", "clearing_s": 2}
TIMED = {"response_s": 4, "clearing_s": 4, "timeout_s": 5, "phases": 1}
NO_METER = "meter = false\n"


@pytest.mark.parametrize(
    ("procedure", "point", "bench", "named"),
    [
        ("response-time", TIMED, "twin.stuck = { 2017 = false }", "relay 2017 (rack.fault_p.connect)"),
        ("response-time", TIMED | {"pole": "both"}, "twin.stuck = { 2037 = false }", "relay 2037"),
        ("accuracy", QUICK, 'twin.stray_p_ohm = "2M"', "positive pole, of about 2 MΩ"),
        ("accuracy", QUICK, 'twin.stray_n_ohm = "20M"', "negative pole, of about 20 MΩ"),  # it would pass
        ("accuracy", QUICK, 'twin = { stray_p_ohm = "2M", stray_n_ohm = "2M" }', "each pole, of about 2 MΩ"),
        ("accuracy", QUICK, "twin.stuck = { 1037 = false }", "(rn, set to 1 MΩ) never reached the bus"),
        ("accuracy", QUICK, "twin.stuck = { 2017 = true }", "relay 2017 (rack.fault_p.connect) is welded"),
        ("accuracy", QUICK, "twin.stuck = { 3017 = false }", "(cp, set to 100 nF) never reached the bus"),
        ("accuracy", QUICK, "twin.stuck = { 4012 = true }", "a monitor stays on the bus"),
        ("accuracy", QUICK, "twin.swapped_poles = true", "is on the wrong pole"),
        ("accuracy", QUICK, NO_METER + 'twin.parts.rn = { 1M = "0.7M" }', "acts on the poles as 70"),
        ("accuracy", QUICK, NO_METER + 'twin.parts.rp = { 200k = "204k" }', "relays of [rack.rp]"),
    ],
)
def test_the_rack_is_named_and_the_monitor_is_not_judged(procedure, point, bench, named, tmp_path):
    run = attempt(tmp_path, procedure, point, bench=bench)
    assert (run.exit_code, run.verdict) == (3, "BENCH ERROR")
    assert named in run.info.message
    assert {found.verdict for _, found in run.rows()} <= {"error", "info"}


def test_a_stray_that_is_small_but_tips_the_verdict_is_the_racks_fault(tmp_path):
    """It lowers the reading by 0.8 %, so a monitor that reads 3 % high would pass a limit of 2.7 %."""
    point = QUICK | {"rn_ohm": "500k", "rp_ohm": "500k", "profile": {"bands": [{"ratio": "2.7 %"}]}}
    run = attempt(tmp_path, "accuracy", point, fault="drift", bench='twin.stray_p_ohm = "55M"')
    assert (run.exit_code, "stray resistance on the positive pole" in run.info.message) == (3, True)


def test_an_unverified_rack_of_5_percent_cannot_tell(tmp_path):
    """The monitor reads 17.6 % high, and the rack's parts are 4 % low."""
    bench = """
        rack = { rp.tolerance = "5 %", rn.tolerance = "5 %" }
        twin.parts = { rp = { 200k = "192k" }, rn = { 1M = "0.96M" } }
        twin.monitors.switching.r_ref_ohm = "1.02M"
    """
    run = qualify(tmp_path, "accuracy", QUICK, QUICK | {"decision_rule": "simple"}, bench=NO_METER + bench)
    assert [point.verdict for point in run.points[:2]] == ["inconclusive", "pass"]
    assert "have a meter verify the rack" in found(run)["imd_r"].note
    assert (run.exit_code, run.info.rack_verified) == (1, False)


def test_the_daqs_inputs_are_part_of_the_references_uncertainty(tmp_path):
    run = qualify(tmp_path, "accuracy", rp_ohm="open", rn_ohm="open", bench='daq.input_tolerance = "6 %"')
    assert found(run)["imd_r"].uncertainty == pytest.approx(5e6 * 0.06 / 3**0.5, rel=0.05)


@pytest.mark.parametrize(
    ("point", "why"), [({"prove_rack": False}, "prove_rack = false"), ({"voltage_v": 20}, "too low")]
)
def test_a_rack_that_was_not_proved_is_a_warning(point, why, tmp_path):
    run = qualify(tmp_path, "accuracy", QUICK | point, dut="pulse")
    assert [why in text for text in run.info.warnings] == [True]


@pytest.mark.parametrize(
    ("bench", "fault", "said"),
    [
        ("twin.stuck = { 4011 = false }", None, ["the poles show no sign that switching measures"]),
        ("twin.stuck = { 4031 = true }", None, ["switching reports an open positive lead"]),
        ("", "reads-high", []),
    ],
)
def test_a_failure_that_an_open_lead_would_explain_has_a_warning(bench, fault, said, tmp_path):
    run = qualify(tmp_path, "accuracy", QUICK, bench=bench, fault=fault, duration_s=25)
    assert (run.verdict, [text.partition(",")[0] for text in run.info.warnings]) == ("FAIL", said)
