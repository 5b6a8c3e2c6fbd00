"""What fails nothing, but the reader must not miss. The first page has as much of it as fits."""

from collections.abc import Sequence

from lab.recording.store import Run
from lab.report import names, points
from lab.report.checks import Check, numbered, spans
from lab.report.model import Block, Cell, Column, Table

_MOST_LETTERS, _MOST_FINDINGS = 500, 4


def for_first_page(run: Run) -> Cell | None:
    places, shown = _places(run), _foremost(run)
    if not places:
        return None
    lines = [text + _where(places[text], run) for text in shown]
    if rest := len(places) - len(shown):
        lines.append(f"The section “Findings” has {rest}{' more' if shown else ''}.")
    return Cell("\n".join(lines))


def blocks(run: Run, checks: Sequence[Check]) -> list[Block]:
    """All the findings, unless the first page has them all, and what was found across a plan's points."""
    places = _places(run)
    found: list[Block] = []
    if len(_foremost(run)) < len(places):
        rows = [[Cell(text), Cell(spans(own) or "all")] for text, own in places.items()]
        found.append(Table([Column("Finding", 5), Column("Points", 1, right=True)], rows))
    for point in (point for point in run.points if point.summary):
        found += points.tables(point)
        if rows := [points.row(check) for check in checks if check.point.id == point.id]:
            found.append(Table(points.COLUMNS, rows, f"Across all points: {point.plan}"))
    return found


def _places(run: Run) -> dict[str, list[int]]:
    """The numbers of each finding's points. First what spans a plan, and has none; then the commonest."""
    numbers = numbered(run)
    places: dict[str, list[int]] = {}
    for point in run.points:
        for text in point.findings:
            places.setdefault(names.within(text), []).extend([] if point.summary else [numbers[point.id]])
    return dict(sorted(places.items(), key=lambda item: (bool(item[1]), -len(item[1]))))


def _foremost(run: Run) -> list[str]:
    shown: list[str] = []
    for text in _places(run):
        if len(shown) < _MOST_FINDINGS and sum(map(len, shown)) + len(text) <= _MOST_LETTERS:
            shown.append(text)
    return shown


def _where(numbers: list[int], run: Run) -> str:
    if not numbers or len(numbered(run)) == 1:
        return ""
    return f" ({'Points' if len(set(numbers)) > 1 else 'Point'} {spans(numbers)})"
