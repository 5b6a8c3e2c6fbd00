"""The terminal, the exit code, JUnit, the CSV file and JSON agree, and none passes what was not checked."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.api import Estimate, open_run
from lab.bench.file import load_bench
from lab.recording.model import Measurement, PointResult, RunInfo
from lab.recording.store import Run
from lab.report import junit, outcome
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from lab.twin.emulators.monitors import bender_iso175
from procedures import campaign
from tests.procedures.qualifying import write_bench, write_plan
from tests.rig import quick_bench, quick_plan, run_procedure

VERDICT = st.sampled_from(["pass", "pass", "pass", "fail", "inconclusive", "error", "info"])
POINTS = st.lists(st.lists(VERDICT, min_size=1, max_size=2), min_size=1, max_size=3)
OTHER_UNIT = bender_iso175._FIXED | {b"\x1c": b"2"}
NO_LEAD_FLAGS = """
monitors.switching.dbc = "example_board"
monitors.switching.signals = { r = "R_Parallel", counter = "Counter" }
"""


@pytest.fixture(autouse=True)
def _no_page(monkeypatch):
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)  # it takes longer than the runs


def made(name, verdicts, **fields):
    found = [Measurement(quantity=f"q{n}", unit="", verdict=own) for n, own in enumerate(verdicts)]
    return PointResult(id=name, plan="plan", measurements=found, **fields)


@given(POINTS, st.lists(VERDICT, max_size=2), st.booleans(), st.booleans())
def test_no_summary_contradicts_its_verdict(tmp_path_factory, points, across, completed, skipped):
    results = [made(f"p{number}", own, finished=True) for number, own in enumerate(points)]
    results += [made("plan.summary", across, finished=True, summary=True)]
    ending, left = "completed" if completed else "killed", ["test_left"] if skipped else []
    info = RunInfo(plan="plan", bench="sim", decision_rule="guarded", ending=ending, skipped=left)
    run, path = Run(Path(), info, results), tmp_path_factory.getbasetemp() / "junit.xml"
    junit.write(run, path)
    suite, line = ElementTree.parse(path).find("testsuite"), outcome.verdict_line(run)
    clean = (suite.get("failures"), suite.get("errors")) == ("0", "0")
    assert clean == (run.exit_code == 0) == line.startswith("PASS")
    if clean:
        assert any(found.verdict == "pass" for _, found in run.rows()) and ": 0 of" not in line
    else:
        assert f"{len(points)} of {len(points)} points passed" not in line


@pytest.mark.parametrize(
    ("measure", "line"),
    [
        (lambda record: record.check("t", Estimate(29.9, 0.1), "s", high=30), "1 inconclusive"),
        (lambda record: record.info("t", 29, "s"), "1 not tested"),
    ],
)
def test_inconclusive_is_the_same_in_every_file(measure, line, tmp_path):
    run, _ = run_procedure(tmp_path, lambda bench, point, record: measure(record))
    assert outcome.verdict_line(run).startswith(f"INCONCLUSIVE: 0 of 1 points passed, {line}")
    assert run.exit_code == 1
    assert "would settle it" in ElementTree.parse(tmp_path / "run/junit.xml").find(".//failure").text
    with (tmp_path / "run/results.csv").open(newline="") as file:
        assert list(csv.DictReader(file))[-1]["verdict"] == "inconclusive"


def test_a_plan_called_drift_keeps_its_own_summary(tmp_path):
    procedure = SimpleNamespace(
        measure=lambda bench, point, record: record.check("u", 1, "V", high=2),
        conclude=lambda file, points, record: record.check("spread", 3, "V", high=2),
    )
    plan = load_plan(quick_plan(tmp_path).rename(tmp_path / "drift.toml"))
    plan = replace(plan, steps=tuple(replace(step, procedure=procedure) for step in plan.steps))
    run = run_plan(plan, load_bench(quick_bench(tmp_path)), Options(tmp_path / "run"))
    assert outcome.verdict_line(run).startswith("FAIL: a check across the points did not pass")


@pytest.mark.parametrize("options", [(), ("--dut", "switching")])
def test_a_point_that_the_user_asked_for_is_never_dropped(options, imdlab, tmp_path):
    plan = write_plan(tmp_path, "self-test", open_lead="chassis")
    done = imdlab(
        "run", plan, "--bench", write_bench(tmp_path, NO_LEAD_FLAGS), "--out", tmp_path / "r", *options
    )
    assert (done.code, "INCONCLUSIVE: 0 of 1 points passed" in done.out) == (1, True)
    assert "add `chassis_fault` to its signals" in done.out


def test_what_a_built_in_plan_leaves_out_for_one_monitor_is_said_everywhere(imdlab, tmp_path):
    bench = write_bench(tmp_path, NO_LEAD_FLAGS)
    done = imdlab("run", "self-test", "--dut", "switching", "--bench", bench, "--out", tmp_path / "run")
    assert "3 more points NOT TESTED" in done.out
    assert "3 more points NOT TESTED" in outcome.tally(open_run(tmp_path / "run"))
    assert len(ElementTree.parse(tmp_path / "run/junit.xml").findall(".//skipped")) == 3


def test_half_a_run_passes_in_no_front_and_resumes_on_the_record(imdlab, tmp_path, monkeypatch):
    measure, out = campaign.measure, tmp_path / "run"

    def until_the_second(bench, point, record):
        if point.voltage_v == 800:
            raise KeyboardInterrupt
        measure(bench, point, record)

    plan = quick_plan(tmp_path, 'dut = "pulse"\nvoltage_v = [600, 800]')
    with monkeypatch.context() as patch:
        patch.setattr(campaign, "measure", until_the_second)
        assert imdlab("run", plan, "--bench", quick_bench(tmp_path), "--out", out).code == 130
    assert "INTERRUPTED: the run did not complete; 1 of 2 points passed" in imdlab("recover", out).out
    done = imdlab("analyze", out, "--json", "--out", tmp_path / "again")
    assert (done.code, json.loads(done.out)["verdict"]) == (1, "inconclusive")

    monkeypatch.setattr(bender_iso175, "_FIXED", OTHER_UNIT)
    assert "the results are not those of one unit" in imdlab("run", "--resume", out).out
