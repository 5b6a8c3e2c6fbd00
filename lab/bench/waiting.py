"""Waiting for a slow instrument, while the thread that guards the bench goes on guarding it."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

from lab.bench.site import BenchClock

T = TypeVar("T")
_Jobs = SimpleQueue[tuple[Callable[[], Any], Future[Any]]]
_IDLE: list[_Jobs] = []  # one for each thread that waits for work. A call that hangs keeps its thread
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_IDLE.clear)


class Waiting:
    """`busy` names the instruments that owe a reply. Nothing else may be asked of them meanwhile."""

    def __init__(self, clock: BenchClock, tend: Callable[[], float]) -> None:
        self.busy: list[str] = []
        self._clock, self._tend = clock, tend
        self._guard = threading.current_thread()

    def attend(self, name: str, call: Callable[[], T]) -> T:
        """Run `call` in a thread of its own. A trip or a STOP does not wait for its end."""
        if threading.current_thread() is not self._guard:
            return call()
        result = in_thread(call)
        self.busy.append(name)
        try:
            while True:
                if self._clock.linger(name, result, self._tend()):
                    return result.result()
        finally:
            self.busy.pop()


def in_thread(call: Callable[[], T]) -> Future[T]:
    """In an idle thread if there is one, since starting a thread costs more than most replies."""
    result: Future[T] = Future()
    try:
        jobs = _IDLE.pop()
    except IndexError:
        jobs = SimpleQueue()
        threading.Thread(target=_work, args=(jobs,), daemon=True).start()
    jobs.put((call, result))
    return result


def _work(jobs: _Jobs) -> None:
    while True:
        _do(*jobs.get())
        _IDLE.append(jobs)


def _do(call: Callable[[], T], result: Future[T]) -> None:
    try:
        result.set_result(call())
    except BaseException as error:
        result.set_exception(error)
