"""`report.html`: the report as one offline page, whose charts can be zoomed."""

from pathlib import Path

from lab.recording.store import Run
from lab.report.compose import compose
from lab.report.model import Report
from lab.report.page import write_page


def write(run: Run, path: Path) -> None:
    write_report(compose(run), path)


def write_report(report: Report, path: Path) -> None:
    verdict = f"{report.verdict.text} (simulated)" if report.simulated else report.verdict.text
    write_page(path, "report.html", title=f"{verdict}: {report.title}", report=report)
