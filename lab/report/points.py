"""Each point with its conditions and results."""

import math
from collections.abc import Mapping, Sequence

from lab.recording.model import NOT_PASSED, PointResult
from lab.recording.store import Run
from lab.report import conditions, names, numbers
from lab.report.checks import Check, sentence, verdict_cell
from lab.report.figure import Figure
from lab.report.model import Cell, Column, Point, Points, Table, Text

COLUMNS = [
    Column("Quantity", 7),
    Column("Result", 3.6, right=True),
    Column("Expected", 2.2, right=True),
    Column("Limit", 3.6, right=True),
    Column("Verdict", 2.3, right=True),
]


def each(
    run: Run,
    checks: Sequence[Check],
    events: Mapping[str, list[conditions.Event]],
    figures: Mapping[str, list[Figure]],
) -> Points:
    """`events` and `figures` go by the point's id."""
    own_checks: dict[str, list[Check]] = {}
    for check in checks:
        own_checks.setdefault(check.point.id, []).append(check)
    points = [point for point in run.points if not point.summary]
    untested = run.untested
    opened = next((point for point in points if point.verdict in NOT_PASSED), points[0] if points else None)
    listed = []
    for number, point in enumerate(points, 1):
        own = own_checks.get(point.id, [])
        whole = [check.found for check in own if check.found.quantity == "point"]
        verdict = verdict_cell("inconclusive" if point.id in untested else point.verdict)
        listed.append(
            Point(
                number=number,
                id=point.id,
                conditions=conditions.in_words(point, events.get(point.id, [])),
                verdict=verdict if point.finished else Cell("not finished", "error"),
                remarks=[Text(sentence(found.note), found.verdict) for found in whole],
                rows=[row(check) for check in own if check.found.quantity != "point"],
                tables=tables(point),
                figures=figures.get(point.id, []),
                opened=point is opened,
            )
        )
    return Points(COLUMNS, listed)


def row(check: Check) -> list[Cell]:
    found = check.found
    absent = found.verdict == "info" and math.isnan(found.measured)
    return [
        Cell(check.name, note=sentence(found.note)),
        Cell(numbers.result(found), "quiet" if absent else ""),
        Cell(numbers.expected(found)),
        Cell(numbers.limits(found)),
        check.verdict,
    ]


def tables(point: PointResult) -> list[Table]:
    found = []
    for title, rows in point.tables.items():
        if keys := list(dict.fromkeys(key for own in rows for key in own)):
            cells = [[Cell(own.get(key, "")) for key in keys] for own in rows]
            found.append(Table([Column(names.plain(key)) for key in keys], cells, title))
    return found
