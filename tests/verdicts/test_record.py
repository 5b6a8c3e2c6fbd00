import csv
import math
from xml.etree import ElementTree

import pytest

from instruments.errors import DeviceError
from lab.api import Chart, Estimate, Record
from lab.recording.model import Heading
from lab.report import html
from tests.rig import run_procedure


@pytest.mark.parametrize(
    ("measured", "verdict", "marginal"),
    [
        (10, "pass", False),
        (10.001, "fail", False),
        (Estimate(9.9, 0.1), "inconclusive", False),
        (Estimate(10.1, 0.1), "inconclusive", False),
        (Estimate(10.3, 0.1), "fail", False),
        (Estimate(9.7, 0.1), "pass", False),
        (math.nan, "error", False),
        (None, "error", False),
        (math.inf, "fail", False),
    ],
)
def test_verdicts(measured, verdict, marginal):
    found = Record(Heading(id="p")).check("x", measured, "V", high=10)
    assert (found.verdict, found.marginal) == (verdict, marginal)


def test_nothing_absent_passes():
    record = Record(Heading(id="p"), {"a": "V", "b": "V"})
    record.check("a", 1, low=0)
    assert record.result().verdict == "error"
    assert Record(Heading(id="p")).result().verdict == "error"
    with pytest.raises(ValueError, match="no limits"):
        record.check("b", 1, low=math.nan)


def test_a_monitor_that_does_not_answer_fails_its_point_and_the_run_goes_on(tmp_path):
    def measure(bench, point, record):
        if point.voltage_v == 600:
            raise DeviceError("no reply")
        record.check("x", 1, "V", low=0)

    run, _ = run_procedure(tmp_path, measure, points='dut = "switching"\nvoltage_v = [600, 800]')
    assert (run.exit_code, [point.verdict for point in run.points]) == (1, ["fail", "pass"])


def test_users_text_stays_text(tmp_path):
    text = '=1+1</script><img src=x onerror="alert(1)">\x01'

    def measure(bench, point, record):
        record.check(text, 1, "V", low=2, note=text)
        record.finding(text)
        record.table(text, [{text: text}])
        record.plot(Chart(title=text, x=text), text, [text], [1], "bar")

    points = 'dut = "switching"\nvoltage_v = 800\ncondition = "@SUM(A1)"'
    run, _ = run_procedure(tmp_path, measure, points=points, details={"serial": text})
    html.write(run, tmp_path / "report.html")
    assert "<img src=x" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    with (tmp_path / "run/results.csv").open(newline="") as file:
        [row] = csv.DictReader(file)
    assert (row["quantity"], row["condition"]) == (f"'{text}", "'@SUM(A1)")
    assert "<img" in ElementTree.parse(tmp_path / "run/junit.xml").find(".//failure").get("message")
