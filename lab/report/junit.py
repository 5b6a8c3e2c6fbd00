"""`junit.xml`: a test case for each point, with its values and limits as properties."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree as xml

from lab.files import replacing
from lab.recording.model import NOT_PASSED, Measurement
from lab.recording.store import Run
from lab.report import outcome, wording
from lab.report.table import number

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def properties(found: Measurement) -> Iterator[tuple[str, str]]:
    yield found.quantity, number(found.measured)
    numbers = {name: number(getattr(found, name)) for name in ("uncertainty", "expected", "low", "high")}
    words = {"unit": found.unit, "verdict": found.verdict, "source": found.source, "rule": found.rule}
    for name, text in (numbers | words | {"marginal": "true" * found.marginal}).items():
        if text not in ("", "inf", "-inf"):
            yield f"{found.quantity}.{name}", text


def write(run: Run, path: Path) -> None:
    info = run.info
    name = f"{info.plan} (simulated)" if info.simulated else info.plan
    root = xml.Element("testsuites")
    suite = _add(root, "testsuite", name=name, timestamp=info.started[:19])
    verdict = [("verdict", run.verdict), ("decision rule", outcome.decision_rule(run))]
    warnings = [("warning", text) for text in info.warnings]
    _add_properties(suite, [*wording.provenance(info).items(), *verdict, *warnings])
    rows: dict[str, list[Measurement]] = {}
    for point, found in run.rows():
        rows.setdefault(point.id, []).append(found)
    for point in (point for point in run.points if point.id in rows):
        case = _add(suite, "testcase", classname=point.plan, name=point.id, time=f"{point.duration_s:.3f}")
        _add_properties(case, [pair for found in point.measurements for pair in properties(found)])
        if bad := [wording.sentence(found) for found in rows[point.id] if found.verdict in NOT_PASSED]:
            _add(case, "error" if point.verdict == "error" else "failure", message=bad[0]).text = _clean(
                "\n".join(bad)
            )
    for skipped in info.skipped:
        case = _add(suite, "testcase", classname=info.plan, name=skipped)
        _add(case, "failure", message="pytest skipped or deselected this test. Running it would settle it")
    for left_out in info.left_out:
        case = _add(suite, "testcase", classname=info.plan, name=left_out)
        _add(case, "skipped", message=f"not tested, for what {info.dut} lacks")
    if info.ending != "completed":
        _add(
            _add(suite, "testcase", classname=info.plan, name="run"),
            "error",
            message=info.message or run.verdict,
        )
    for attribute, tag in (("tests", "testcase"), ("failures", "*/failure"), ("errors", "*/error")):
        suite.set(attribute, str(len(suite.findall(tag))))
    suite.set("skipped", str(len(info.left_out)))
    xml.indent(root)
    with replacing(path) as draft:
        xml.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)


def _add_properties(parent: xml.Element, pairs: list[tuple[str, str]]) -> None:
    listed = _add(parent, "properties")
    for name, text in pairs:
        _add(listed, "property", name=name, value=text)


def _add(parent: xml.Element, tag: str, **attributes: str) -> xml.Element:
    return xml.SubElement(parent, tag, {name: _clean(text) for name, text in attributes.items()})


def _clean(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
