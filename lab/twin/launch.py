"""Find a bench's site: start its twin in virtual time, or use the addresses in its file."""

import itertools
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from typing import Any

from instruments.links.can_link import CanSettings
from lab.bench.file import TWIN_BUS, BenchFile
from lab.bench.site import RealClock, Site
from lab.config import validated
from lab.errors import InputError
from lab.twin import control
from lab.twin.background import Background
from lab.twin.bus import TWINS
from lab.twin.server import Server
from lab.twin.settings import TwinSettings
from lab.twin.twin import Twin

_NUMBERS = itertools.count()


class VirtualClock:
    """Time passes only while the runner sleeps, and then as fast as the twin can follow."""

    def __init__(self, twin: Twin, server: Server) -> None:
        self._twin, self._server = twin, server
        self._work: list[Callable[[float], None]] = []
        self._backgrounds: list[Background] = []

    def now(self) -> float:
        return self._twin.now_s

    def sleep(self, seconds: float) -> None:
        if (real_s := seconds / self._twin.settings.speed) > 0:
            time.sleep(real_s)
        end_s, ended = self.now() + seconds, False
        while not ended:
            dues_s = [own.due_s for own in self._backgrounds]
            next_s = min([end_s, *(due_s for due_s in dues_s if due_s is not None)])
            with self._twin.lock:
                self._server.drain()  # what was written before the sleep must act before it
                self._twin.advance(next_s)
            ended = next_s >= end_s
            for own in self._backgrounds:
                own.proceed(begin=ended)
        for work in self._work:
            work(0)

    def linger(self, name: str, reply: futures.Future[Any], longest_s: float) -> bool:
        """Time passes only for a reply that the twin holds back, and not for the time that threads take."""
        while not reply.done():
            self._server.drain()
            due_s = self._server.reply_due_s(name)
            if due_s is not None:
                self.sleep(min(due_s - self.now(), longest_s))
                return False
            futures.wait([reply], 0.005)
        return True

    def background(self, name: str, work: Callable[[float], None]) -> Callable[[], None]:
        own = Background(self._server, name, work)
        self._backgrounds.append(own)

        def stop() -> None:
            self._backgrounds.remove(own)
            while own.due_s is not None:
                self.sleep(own.due_s - self.now())
                own.proceed(begin=False)
            own.close()

        return stop

    def spawn(self, work: Callable[[float], None]) -> Callable[[], None]:
        self._work.append(work)
        return partial(self._work.remove, work)

    def schedule(self, work: Callable[[], float]) -> Callable[[], None]:
        stopped = threading.Event()

        def run() -> None:
            if not stopped.is_set():
                self._twin.send_at(work(), run)

        with self._twin.lock:
            self._twin.send_at(self.now(), run)
        return stopped.set


@contextmanager
def site(file: BenchFile, seed: int = 0, faults: Iterable[str] = ()) -> Iterator[Site]:
    if not file.runs_its_own_twin:
        if faults:
            raise InputError(
                f"--fault needs a simulated bench. {file.name} is real, or served: see `sim serve`"
            )
        address = validated(TwinSettings, file.twin or {}, file.path, "twin").control
        yield Site(file, RealClock(), partial(control.act, address) if address else None)
        return
    twin = Twin(file, seed, faults)
    server, stopped = Server(twin), threading.Event()
    TWINS[channel := f"twin{next(_NUMBERS)}"] = twin
    file = file.at(server.resources(), CanSettings(interface=TWIN_BUS, channel=channel))

    def serve() -> None:
        while not stopped.is_set():
            server.wait(0.02)
            server.drain()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield Site(file, VirtualClock(twin, server), twin.act, twin)
    finally:
        stopped.set()
        thread.join()
        server.close()
