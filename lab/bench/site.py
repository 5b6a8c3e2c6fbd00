"""Where a bench is: at real addresses in real time, or on a twin."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from typing import Any, Protocol

from instruments.driver import Clock, Prompt
from lab.bench.file import BenchFile


class BenchClock(Clock, Protocol):
    def linger(self, name: str, reply: futures.Future[Any], longest_s: float) -> bool:
        """Let time pass while an instrument owes a reply. Returns True once that has come."""

    def background(self, name: str, work: Callable[[float], None]) -> Callable[[], None]:
        """`spawn`, for work that blocks on the replies of the instrument `name`."""


class RealClock:
    def __init__(self) -> None:
        self._start_s = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._start_s

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))

    def linger(self, name: str, reply: futures.Future[Any], longest_s: float) -> bool:
        return bool(futures.wait([reply], longest_s).done)

    def background(self, name: str, work: Callable[[float], None]) -> Callable[[], None]:
        return self.spawn(work)

    def spawn(self, work: Callable[[float], None]) -> Callable[[], None]:
        # Python lets a busy thread run for 5 ms before another gets its turn: too long for a frame.
        sys.setswitchinterval(min(sys.getswitchinterval(), 0.0002))
        stopped = threading.Event()

        def repeat() -> None:
            while not stopped.is_set():
                work(0.05)

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()

        def stop() -> None:
            stopped.set()
            thread.join(2)

        return stop

    def schedule(self, work: Callable[[], float]) -> Callable[[], None]:
        due_s = self.now()

        def when_due(longest_wait_s: float) -> None:
            nonlocal due_s
            self.sleep(min(due_s - self.now(), longest_wait_s))
            if self.now() >= due_s:
                due_s = work()

        return self.spawn(when_due)


@dataclass(frozen=True)
class Site:
    """`act` has a twin do what a prompt asks of the operator, and returns what they would read.

    `twin` is the twin, where it runs inside this process; nobody else can reach such a bench.
    """

    file: BenchFile
    clock: BenchClock
    act: Callable[[Prompt], str] | None = None
    twin: Any = None

    @property
    def twin_is_operator(self) -> bool:
        return bool((self.file.twin or {}).get("operator"))
