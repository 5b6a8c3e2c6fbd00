"""Waiting for a slow instrument, while the thread that guards the bench goes on guarding it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from lab.bench.site import BenchClock

T = TypeVar("T")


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
    result: Future[T] = Future()

    def work() -> None:
        try:
            result.set_result(call())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return result
