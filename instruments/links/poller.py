"""Asking a slow instrument again and again, away from the thread that guards the bench."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from instruments.driver import Context

T = TypeVar("T")
_STEP_S = 0.05
_LONGEST_REST_S = 5.0


class Poller:
    """It calls `job` every `period_s`. `failure` is what the last call raised, if anything.

    The longer the job keeps failing, the more seldom it is tried.
    """

    def __init__(self, context: Context, period_s: float, job: Callable[[], None]) -> None:
        self.failure: Exception | None = None
        self._context, self._period_s, self._job = context, period_s, job
        self._calls: deque[tuple[Callable[[], object], Future]] = deque()
        self._due_s, self._failed_s = -math.inf, math.inf
        self._may_wait_s = 0.0
        self._stop: Callable[[], None] | None = None

    def start(self) -> None:
        self._stop = (self._context.background or self._context.clock.spawn)(self._work)

    def stop(self) -> None:
        stop, self._stop = self._stop, None
        if stop:
            stop()

    def call(self, request: Callable[[], T]) -> T:
        """Make a request between two jobs. The bench stays guarded until its answer has come."""
        answer: Future[T] = Future()
        self._calls.append((request, answer))
        while not answer.done():
            self._context.wait(_STEP_S)
        return answer.result()

    def pause(self, seconds: float) -> None:
        """For a job or a request that must leave a short gap on its line."""
        if self._may_wait_s:
            time.sleep(seconds)

    def _work(self, longest_wait_s: float) -> None:
        self._may_wait_s = longest_wait_s
        while self._calls:
            request, answer = self._calls.popleft()
            try:
                answer.set_result(request())
            except Exception as error:
                answer.set_exception(error)
        now_s = self._context.clock.now()
        if now_s < self._due_s - 1e-6:
            self.pause(min(self._due_s - now_s, longest_wait_s))
            return
        self._due_s = now_s + self._period_s
        try:
            self._job()
        except Exception as error:  # it would end this thread unnoticed
            self.failure = error
            self._failed_s = min(self._failed_s, now_s)
            self._due_s += min((now_s - self._failed_s) / 4, _LONGEST_REST_S)
        else:
            self.failure, self._failed_s = None, math.inf
