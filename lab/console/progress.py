"""How far a run has come, in words for the page."""

import time
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import Any

from lab.recording.model import NOT_PASSED, PointResult
from lab.report import wording
from lab.run.plan import Plan, Step

_SHOWN_POINTS = 20
_SHOWN_FAILURES = 3


class Progress:
    def __init__(self, plan: Plan, details: Mapping[str, str]) -> None:
        self._facts: dict[str, Any] = {
            "title": plan.title,
            "details": {name: text for name, text in details.items() if text},
            "total": len(plan.steps),
            "done": 0,
        }
        self._points: deque[dict[str, Any]] = deque(maxlen=_SHOWN_POINTS)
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
        failed = [wording.sentence(m) for m in result.measurements if m.verdict in NOT_PASSED]
        remarks = [text for text in (result.problem, *failed[:_SHOWN_FAILURES]) if text]
        remarks += [f"and {len(failed) - _SHOWN_FAILURES} more"] * (len(failed) > _SHOWN_FAILURES)
        self._points.appendleft({"id": result.id, "verdict": result.verdict, "remarks": remarks})
        self._verdicts[result.verdict] += 1
        self._done_s += self._planned_s.pop(result.id, 0)
        if self._done_s:  # the pace so far covers settling, handling and the twin's speed
            pace = (time.monotonic() - self._started_s) / self._done_s
            self._ends_s = time.monotonic() + pace * sum(self._planned_s.values())
        self._update(done=self._facts["done"] + 1, points=list(self._points), counts=dict(self._verdicts))

    def end(self, verdict: str, message: str, report: str = "") -> None:
        """`report` names the folder that has one."""
        self._ends_s = None
        self._update(verdict=verdict, message=message, report=report, point="")

    def view(self) -> dict[str, Any]:
        ends_s = self._ends_s
        return self._facts | {"left_s": ends_s and max(round(ends_s - time.monotonic()), 0)}

    def _update(self, **facts: Any) -> None:
        self._facts = self._facts | facts  # a new table, so that another thread never sees half a change
