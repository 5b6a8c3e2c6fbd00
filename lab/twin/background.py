"""Work that blocks on an instrument's replies, in virtual time."""

from collections.abc import Callable
from concurrent import futures

from lab.twin.server import Server


class Background:
    """It runs in a thread of its own, but only while time stands still, so a run can be repeated exactly."""

    def __init__(self, server: Server, name: str, work: Callable[[float], None]) -> None:
        self._server, self._name, self._work = server, name, work
        self._thread = futures.ThreadPoolExecutor(1)
        self._running: futures.Future[None] | None = None

    @property
    def due_s(self) -> float | None:
        """When the reply will come that it waits for."""
        return self._server.reply_due_s(self._name) if self._running else None

    def proceed(self, begin: bool) -> None:
        """Let it run until it is done, or waits for a reply that the twin holds back."""
        if begin and not self._running:
            self._running = self._thread.submit(self._work, 0)
        while self._running and self.due_s is None:
            if futures.wait([self._running], 0.001).done:
                running, self._running = self._running, None
                running.result()

    def close(self) -> None:
        self._thread.shutdown(wait=False)
