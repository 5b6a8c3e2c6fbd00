"""Which charts go where. The page has room for every point's; paper takes those that tell the most."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from lab.recording.model import NOT_PASSED, PointResult
from lab.recording.store import Run
from lab.report import charts, waveforms
from lab.report.checks import numbered
from lab.report.conditions import Event
from lab.report.figure import Figure

_MOST_FOR_A_PLAN = 4


@dataclass(frozen=True)
class Illustrations:
    """`of_points` goes by the point's id. `for_paper` is a choice from it."""

    across_points: list[Figure]
    of_points: dict[str, list[Figure]]
    for_paper: list[Figure]


def gathered(run: Run, events: Mapping[str, list[Event]]) -> Illustrations:
    # That a recording's circuit stayed the same is a result, so its flat charts are shown too.
    drawn = [
        own
        for own in charts.declared(run.points)
        if own.point == "recording" or charts.says_more_than_a_table(own.figure)
    ]
    numbers = numbered(run)
    points = [point for point in run.points if not point.summary]
    recorded = {point.id: waveforms.figure(run, point, events.get(point.id, [])) for point in points}
    declared = {point.id: [own.figure for own in drawn if own.point == point.id] for point in points}
    of_points = {name: [*filter(None, [recorded[name]]), *declared[name]] for name in recorded}
    chosen = []
    for plan in dict.fromkeys(point.plan for point in points):
        candidates = []
        for point in _most_telling(point for point in points if point.plan == plan):
            # A waveform says little unless it has a theory to meet, or a failure to explain.
            telling = point.theory or point.verdict in ("fail", "error") or len(points) == 1
            own = of_points[point.id] if telling else declared[point.id]
            candidates += [(place, point.id, figure) for place, figure in enumerate(own)]
        candidates.sort(key=lambda candidate: candidate[0])
        chosen += sorted(candidates[:_MOST_FOR_A_PLAN], key=lambda candidate: numbers[candidate[1]])
    for_paper = [replace(figure, note=f"Point {numbers[name]}, {name}") for _, name, figure in chosen]
    return Illustrations([own.figure for own in drawn if not own.point], of_points, for_paper)


def _most_telling(points: Iterable[PointResult]) -> list[PointResult]:
    """Those that did not pass come first, and a new monitor or condition before a repeat of one."""
    seen = Counter[tuple[bool, str, str]]()
    ranked = []
    for point in points:
        kind = point.verdict not in NOT_PASSED, point.dut, point.condition
        ranked.append(((kind[0], seen[kind]), point))
        seen[kind] += 1
    return [point for _, point in sorted(ranked, key=lambda pair: pair[0])]
