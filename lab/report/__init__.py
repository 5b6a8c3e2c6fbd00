"""Reports made from a run: HTML, CSV and JUnit."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lab.recording.store import Run

NAMES = ("results.csv", "junit.xml", "report.html")


def write_reports(run: "Run", folder: Path) -> None:
    from lab.report import html, junit, table

    for module, name in zip((table, junit, html), NAMES, strict=True):
        module.write(run, folder / name)
