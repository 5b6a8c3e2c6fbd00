"""How far a run has come, in words for the page."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lab.recording.model import NOT_PASSED, Measurement, PointResult
from lab.report import names, numbers
from lab.run.plan import Plan, Step

_SHOWN_POINTS = 30  # of those that passed, and as many of those that did not
_SHOWN_FAILURES = 3


class Progress:
    def __init__(self, plan: Plan, details: Mapping[str, str]) -> None:
        self._facts: dict[str, Any] = {
            "title": plan.title,
            "details": {name: text for name, text in details.items() if text},
            "total": len(plan.steps),
            "done": 0,
        }
        self._points: list[dict[str, Any]] = []
        self._verdicts = Counter[str]()
        self._planned_s: dict[str, float] = {}
        self._done_s = self._started_s = 0.0
        self._ends_s: float | None = None

    def begin(self, steps: Sequence[Step]) -> None:
        self._planned_s = {step.id: step.point.demand().duration_s for step in steps}
        self._update(done=self._facts["total"] - len(steps))

    def reach(self, step: Step) -> None:
        self._started_s = self._started_s or time.monotonic()
        self._update(point=step.id)

    def judge(self, result: PointResult) -> None:
        failed = [_remark(m) for m in result.measurements if m.verdict in NOT_PASSED]
        remarks = [text for text in (result.problem, *failed[:_SHOWN_FAILURES]) if text]
        remarks += [f"and {len(failed) - _SHOWN_FAILURES} more"] * (len(failed) > _SHOWN_FAILURES)
        newest = {"id": result.id, "verdict": result.verdict, "remarks": remarks}
        self._points = _latest([newest, *self._points])
        self._verdicts[result.verdict] += 1
        self._done_s += self._planned_s.pop(result.id, 0)
        if self._done_s:  # the pace so far covers settling, handling and the twin's speed
            pace = (time.monotonic() - self._started_s) / self._done_s
            self._ends_s = time.monotonic() + pace * sum(self._planned_s.values())
        self._update(done=self._facts["done"] + 1, points=self._points, counts=dict(self._verdicts))

    def end(self, verdict: str, message: str, report: str = "", warnings: Sequence[str] = ()) -> None:
        """`report` names the folder that has one."""
        self._ends_s = None
        self._update(verdict=verdict, message=message, report=report, warnings=list(warnings), point="")

    def view(self) -> dict[str, Any]:
        ends_s = self._ends_s
        return self._facts | {"left_s": ends_s and max(round(ends_s - time.monotonic()), 0)}

    def _update(self, **facts: Any) -> None:
        self._facts = self._facts | facts  # a new table, so that another thread never sees half a change


def _latest(points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """However many points pass after it, one that did not stays in the list."""
    seen, kept = Counter[bool](), []
    for point in points:
        passed = point["verdict"] not in NOT_PASSED
        seen[passed] += 1
        if seen[passed] <= _SHOWN_POINTS:
            kept.append(point)
    return kept


def _remark(found: Measurement) -> str:
    limit = numbers.limits(found)
    text = f"{names.in_words(found.quantity)}: {numbers.result(found)}"
    if limit and not math.isnan(found.measured):
        text += f", should be {limit}"
    return f"{text} ({found.note})" if found.note else text
