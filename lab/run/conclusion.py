"""The checks that span points: each procedure's own, and then drift from the baseline."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path

from lab.bench.file import BenchFile
from lab.recording.model import Heading, PointResult, RunInfo
from lab.run.plan import Plan, Step
from lab.verdicts import drift
from lab.verdicts.baseline import DRIFT
from lab.verdicts.record import Record


@contextmanager
def summary(
    name: str, summary_id: str, results: dict[str, PointResult], keep: Callable[[PointResult], None]
) -> Iterator[Record]:
    record = Record(Heading(id=summary_id, plan=name))
    yield record
    for text in record.warnings:  # a summary is kept as a whole, and leads the report
        record.finding(f"Warning: {text}.")
    result = record.result(summary=True)
    if result.measurements or result.findings or result.tables or result.traces or result.id in results:
        keep(result)
        results[result.id] = result


def conclude(
    plan: Plan,
    file: BenchFile,
    info: RunInfo,
    results: dict[str, PointResult],
    summary: Callable[[str, str], AbstractContextManager[Record]],
) -> None:
    """`summary` adds what it is given to `results`."""
    parts: dict[tuple[str, Path], list[Step]] = {}
    for step in plan.steps:
        parts.setdefault((step.plan, step.path), []).append(step)
    planned = {step.id for step in plan.steps}
    taken = {DRIFT, *planned}
    for (name, _), steps in parts.items():
        procedure = steps[0].procedure
        if not hasattr(procedure, "conclude"):
            continue
        others = planned - {step.id for step in steps}  # a file in another folder may have the same name
        points = [p for p in results.values() if p.plan == name and not p.summary and p.id not in others]
        summary_id = _free_id(name, taken)
        taken.add(summary_id)
        if points:
            with summary(name, summary_id) as record:
                record.rule = replace(plan, steps=tuple(steps)).decision_rule
                procedure.conclude(file, points, record)
    with summary("drift", DRIFT) as record:
        judged = [result for result in results.values() if not result.rack_fault]
        drift.compare(record, info, plan.drift or {}, judged)


def _free_id(name: str, taken: set[str]) -> str:
    """Two results with one id would replace each other, and the one that is lost may be the failure."""
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    ids = (f"{own}.summary" for own in itertools.chain([name], numbered))
    return next(own for own in ids if own not in taken)
