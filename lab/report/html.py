"""`report.html`: one offline page that leads with the verdict."""

from collections import Counter
from pathlib import Path

from lab.recording.store import Run
from lab.report import charts, outcome, waveforms, wording
from lab.report.page import write_page


def write(run: Run, path: Path) -> None:
    rows = list(run.rows())
    points = [point for point in run.points if not point.summary]
    findings: dict[str, list[str]] = {}
    for point in points:
        for text in point.findings:
            findings.setdefault(text, []).append(point.id)
    write_page(
        path,
        "report.html",
        title=f"{run.verdict}{' (simulated)' * run.info.simulated}: {run.info.title or run.info.plan}",
        run=run,
        wording=wording,
        outcome=outcome,
        inconclusive=[(point, found) for point, found in rows if found.verdict == "inconclusive"],
        points=points,
        summaries=[point for point in run.points if point.summary],
        checks=Counter(found.verdict for _, found in rows),
        failed=[
            (point, found) for point, found in rows if found.verdict in ("fail", "error") and point.finished
        ],
        marginal=[(point, found) for point, found in rows if found.marginal and found.verdict == "pass"],
        findings=findings,
        figures=charts.figures(run.points),
        waveforms={point.id: waveforms.figure(run, point) for point in points},
        events=run.events().itertuples(),
    )
