"""What the first page must tell a reader who reads no further."""

from lab.report.compose import compose
from lab.report.model import Band
from tests.report.made import check, point, stored


def first_page(folder, points, **info):
    report = compose(stored(folder, points, **info))
    return report, {fact.label: fact.value.text for fact in report.facts}


def test_agreement_with_theory_is_not_taken_for_a_limit_of_safety(tmp_path):
    energy = check("touch_energy_p", 0.4, unit="J", low=0.39, high=0.41, rule="agreement")
    points = [point(name, energy, check(), findings=["It exceeds 0.2 J."]) for name in "ab"]
    report, facts = first_page(tmp_path, [*points, point("c", findings=["x" * 600])])
    rows = [row.text if isinstance(row, Band) else row[0].text for row in report.answer[0].rows]
    assert rows[:2] == ["Specified limits", "Time from the fault to the alarm"]
    assert "not a limit for safety" in rows[2] and rows[3] == "Touch energy, positive pole"
    assert facts["Findings"] == "It exceeds 0.2 J. (Points 1–2)\nThe section “Findings” has 1 more."
    assert report.sections[0].blocks[0].rows[1][0].text == "x" * 600


def test_it_says_which_of_two_devices_failed(tmp_path):
    late = check(measured=31, verdict="fail", source="ours")
    points = [point("a", late, dut="bms"), point("b", check(source="theirs"), dut="bender")]
    report, _ = first_page(tmp_path, points)
    assert report.summary[-1] == "Points passed: 0 of 1 by bms, 1 of 1 by bender."
    assert report.answer[0].rows[0][0].text == "Time from the fault to the alarm (bms) [1]"


def test_an_old_pass_without_a_check_keeps_its_verdict_and_gets_a_warning(tmp_path):
    report, _ = first_page(tmp_path, [point("a", check(verdict="info", rule=""))], decision_rule="")
    assert report.verdict.text == "PASS" and "Nothing was checked at 1 point" in report.warnings[0]


def test_an_overdue_calibration_stands_beside_the_verdict(tmp_path):
    files = {"bench-1-a.toml": "rack.rn.calibration_due = 2026-02-28\nrack.rp.calibration_due = 2026-03-01"}
    report, _ = first_page(tmp_path, None, files=files, identities={"rack": "rp: A,B,1,2; rn: A,B,3,4"})
    assert report.warnings == ["The calibration was overdue for: Rack, Rn."]
