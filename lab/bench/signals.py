"""Ctrl-C and its kin end a run once, and never interrupt the switching off."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

ENDING = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, n)
]


class Signals:
    def __init__(self) -> None:
        self.shielded = 0
        self._seen = False
        self._deferred = ""

    @contextmanager
    def caught(self) -> Iterator[None]:
        """The first signal raises KeyboardInterrupt; later ones find the run already ending."""
        main = threading.current_thread() is threading.main_thread()
        # A signal that is ignored stays so: under nohup a run is meant to outlive its terminal.
        wanted = [n for n in ENDING if main and (n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN)]
        before = {number: signal.signal(number, self._handle) for number in wanted}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def shield(self) -> Iterator[None]:
        """Hold a signal back until the next call of `check`."""
        self.shielded += 1
        try:
            yield
        finally:
            self.shielded -= 1

    @property
    def raised(self) -> bool:
        """A signal has come, and its KeyboardInterrupt was raised."""
        return self._seen and not self._deferred

    def interrupt(self, cause: str) -> None:
        if not self._seen:
            self._seen, self._deferred = True, cause
        self.check()

    def check(self) -> None:
        if self._deferred and not self.shielded:
            cause, self._deferred = self._deferred, ""
            raise KeyboardInterrupt(cause)

    def _handle(self, number: int, _: object) -> None:
        self.interrupt("Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name)
