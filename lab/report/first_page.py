"""The first page: which device, tested against what, by whom and when, and with what result."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import PureWindowsPath

from instruments.units import counted
from lab.recording.store import Run
from lab.report import equipment, findings, outcome
from lab.report.checks import Check, sentence
from lab.report.equipment import NOT_RECORDED
from lab.report.model import Cell, Fact

_TONES = {"PASS": "pass", "FAIL": "fail", "NOT SAFE": "fail", "NOT JUDGED": "info"}
_OPTIONAL = {"customer": "Customer", "ambient": "Ambient", "notes": "Notes"}
_SHOWN_APART = {"lab", "address", "operator", "serial", "firmware", "file", "held to", *_OPTIONAL}


def verdict(run: Run) -> Cell:
    return Cell(run.verdict, _TONES.get(run.verdict, "error"))


def summary(run: Run, checks: Sequence[Check]) -> list[str]:
    counts = Counter(check.found.verdict for check in checks if check.point.finished)
    words = {"pass": "passed", "fail": "failed", "inconclusive": "inconclusive", "error": "without a result"}
    lines = [sentence(outcome.tally(run).removeprefix(f"{outcome.INCOMPLETE}; "))]
    if told := [f"{counts[name]} {word}" for name, word in words.items() if counts[name]]:  # type: ignore[index]
        lines.append(f"{counted(counts.total() - counts['info'], 'check')}: {', '.join(told)}.")
    lines += _by_device(run)
    if run.info.ending != "completed":
        cause = sentence(run.info.message) or "Its process was killed, or could not record."
        lines.append(f"This run is incomplete. {cause}")
    return lines


def _by_device(run: Run) -> list[str]:
    """Where several were tested and not all is well, the reader must see which one it is."""
    passed: dict[str, list[bool]] = {}
    for point in run.points:
        if point.dut and not point.summary and point.verdict != "info":
            passed.setdefault(point.dut, []).append(point.verdict == "pass")
    if len(passed) < 2 or len({all(own) for own in passed.values()}) < 2:
        return []
    return [
        f"Points passed: {', '.join(f'{sum(own)} of {len(own)} by {dut}' for dut, own in passed.items())}."
    ]


def warnings(run: Run, checks: Sequence[Check], rack_verified: bool | None) -> list[str]:
    found = list(run.info.warnings)
    if rack_verified is False and run.info.rack_verified is None:  # format 1 had no such warning
        found.append("the rack is unverified: no meter checked its values")
    unjudged = sum(point.verdict == "info" and not point.summary for point in run.points)
    if unjudged and run.verdict == "PASS" and run.info.bench and not run.info.decision_rule:
        found.append(
            f"nothing was checked at {counted(unjudged, 'point')}. The earlier imdlab that made this run "
            "gave it a PASS all the same, and this report keeps that verdict"
        )
    overdue = [own.name for own in equipment.instruments(run.info) if equipment.is_overdue(own, run.info)]
    if overdue and not any("calibration" in text for text in found):
        found.append(f"the calibration was overdue for: {'; '.join(overdue)}")
    if marginal := sum(check.verdict.text == "pass (marginal)" for check in checks):
        found.append(f"{counted(marginal, 'check')} passed by less than the expanded uncertainty")
    if run.info.faults:
        found.append(f"defects were put into the twin on purpose: {', '.join(run.info.faults)}")
    return [sentence(text) for text in found]


def facts(run: Run, details: Mapping[str, str], rule: str) -> list[Fact]:
    info = run.info
    devices = [own for own in equipment.instruments(info) if own.is_device]
    models = {own.name: own.model for own in devices}
    unheard = {point.dut: "" for point in run.points if point.dut not in ("", *models)}
    listed = "; ".join(f"{model} ({name})" if model else name for name, model in (models | unheard).items())
    points = counted(sum(not point.summary for point in run.points), "point")
    found = {
        "Device": Cell(listed) if listed else None,
        "Serial number": _declared(details.get("serial"), {own.name: own.serial for own in devices}),
        "Firmware": _declared(details.get("firmware"), {own.name: own.firmware for own in devices}),
        "Recording": Cell(PureWindowsPath(details["file"]).name) if "file" in details else None,
        "Tested against": Cell(
            f"The plan “{info.plan}”, {points}, on the bench “{info.bench}”"
            if info.bench
            else sentence(details.get("held to", "nothing: the recording was only analysed")).rstrip(".")
        ),
        "Decision rule": Cell(rule),
        "Tested by": Cell(details["operator"]) if "operator" in details else NOT_RECORDED,
        "Tested on" if info.bench else "Analysed on": Cell(
            ", resumed on ".join(_moment(own) for own in (info.started, *info.resumed))
        ),
    }
    found |= {label: Cell(details[name]) for name, label in _OPTIONAL.items() if name in details}
    found["Findings"] = findings.for_first_page(run)
    found |= {sentence(name)[:-1]: Cell(text) for name, text in details.items() if name not in _SHOWN_APART}
    return [Fact(label, value) for label, value in found.items() if value]


def _declared(typed: str | None, reported: Mapping[str, str]) -> Cell:
    """What the operator typed, and what the devices say of themselves where that is something else."""
    if typed:
        heard = [f"{text} ({name})" for name, text in reported.items() if text and text != typed]
        return Cell(typed, note=f"The device itself reports {'; '.join(heard)}" if heard else "")
    if not any(reported.values()):
        return NOT_RECORDED
    if len(reported) == 1:
        return Cell(next(iter(reported.values())))
    return Cell("; ".join(f"{text or NOT_RECORDED.text} ({name})" for name, text in reported.items()))


def _moment(text: str) -> str:
    return f"{datetime.fromisoformat(text):%Y-%m-%d at %H:%M %Z}".strip() if text else "an unknown day"
