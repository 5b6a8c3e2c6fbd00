"""The checks that span points: each procedure's own, and then drift from the baseline."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from lab.bench.file import BenchFile
from lab.recording.model import Heading, PointResult, RunInfo
from lab.run.plan import Plan
from lab.verdicts import drift
from lab.verdicts.record import Record


@contextmanager
def summary(
    name: str, results: dict[str, PointResult], keep: Callable[[PointResult], None]
) -> Iterator[Record]:
    yield (record := Record(Heading(id=f"{name}.summary", plan=name)))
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
    summary: Callable[[str], AbstractContextManager[Record]],
) -> None:
    """`summary` adds what it is given to `results`."""
    for name, step in {step.plan: step for step in plan.steps}.items():
        points = [result for result in results.values() if result.plan == name and not result.summary]
        if points and hasattr(step.procedure, "conclude"):
            with summary(name) as record:
                record.rule = step.point.decision_rule
                step.procedure.conclude(file, points, record)
    with summary("drift") as record:
        drift.compare(record, info, plan.drift or {}, list(results.values()))
