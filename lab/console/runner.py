"""The console's main thread: it runs what a page orders, and watches the bench in between."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from lab.bench import stopping
from lab.bench.connection import Connection
from lab.bench.file import BenchFile
from lab.bench.lock import BenchLock
from lab.bench.signals import ENDING, Signals
from lab.bench.states import State
from lab.console.live_view import LiveView
from lab.console.progress import Progress
from lab.errors import BAD_INPUT, BENCH_FAULT, InputError, NotSafe
from lab.recording.store import Run
from lab.report import outcome
from lab.run.options import Options
from lab.run.plan import Plan
from lab.run.session import run_plan
from lab.twin.launch import site

TWIN_SPEED = 10
ABSENT_S = 30.0


class Runner:
    """`serve` belongs to the main thread, the only one that gets signals. Any thread may call the rest."""

    def __init__(self, file: BenchFile, finished: Callable[[Run], None]) -> None:
        self.file, self._finished = file, finished
        self.observer = LiveView(file)
        self._lock = None if file.runs_its_own_twin else BenchLock(file)
        self._signals, self._ordering, self._stop = Signals(), threading.Lock(), threading.Event()
        self._order: tuple[Plan, Options, LiveView] | None = None
        self._progress: Progress | None = None
        self._simulated, self._problem, self._seen_s = file.simulated, "", -ABSENT_S
        self._not_safe = self._watch_next = self._intruding = False

    @property
    def running(self) -> bool:
        return self._order is not None

    def start(self, plan: Plan, file: BenchFile, options: Options) -> None:
        with self._ordering:
            if self._order:
                raise InputError("A run is already going.")
            self._progress = Progress(plan, options.details)
            paced = _paced(file, (file.twin or {}).get("speed", TWIN_SPEED))
            self._order = plan, options, LiveView(paced, self._progress)

    def stop(self) -> None:
        with self._ordering:
            if self._order:
                self._order[2].stop.set()
            self._stop.set()

    def view(self) -> dict[str, Any]:
        self._seen_s = time.monotonic()
        running, observer, progress = self.running, self.observer, self._progress
        self._simulated |= observer.simulated
        return observer.view() | {
            "simulated": self._simulated,
            "running": running,
            "stopping": self._stop.is_set(),
            "problem": self._problem,
            "run": progress and progress.view(),
        }

    def serve(self) -> int:
        """Work until Ctrl-C or its kin, and return the exit code."""
        with suppress(KeyboardInterrupt), self._signals.caught(), _signalled() as signalled:
            while not signalled():
                if self._stop.is_set():
                    self._watch(force=True)
                elif self._order:
                    self._run(*self._order)
                elif self._watch_next and self._attended():
                    self._watch(force=False)
                else:
                    self._watch_next = False
                    self._read_latch()
                    time.sleep(0.05)
        return 3 if self._not_safe else 130

    def _run(self, plan: Plan, options: Options, observer: LiveView) -> None:
        assert observer.progress
        with self._sitting(observer):
            try:
                run = run_plan(plan, observer.file, options, observer)
            except Exception as error:
                verdict = "NOT STARTED" if observer.state is State.UNKNOWN else "BENCH ERROR"
                observer.progress.end(verdict, _message(error))
            else:
                message = run.info.message or outcome.tally(run)
                observer.progress.end(run.verdict, message, run.path.parent.name, run.info.warnings)
                self._not_safe = run.info.ending == "not-safe"
                self._watch_next = not self._not_safe
                if "supply" in self.file.needs_operator:  # or they are asked to switch off a second time
                    self._watch_next = False
                    self._stop.clear()
                self._finished(run)
        self._order = None

    def _watch(self, force: bool) -> None:
        """Switch off, prove the discharge, and go on measuring. Only `imdlab safe` clears a latch."""
        observer = LiveView(_paced(self.file, 1))
        with self._sitting(observer), ExitStack() as stack:
            try:
                connection = Connection(stack.enter_context(site(observer.file)), observer, self._signals)
                self._take(stack, connection, force)
                stack.enter_context(connection.made_safe())
                observer.connected(connection.bench)
            finally:
                if force:  # this attempt has served every STOP that came meanwhile
                    self._stop.clear()
            self._not_safe = False
            while self._attended() and not (self._order or self._stop.is_set() or self._read_latch()):
                connection.power.wait(0.1)

    def _take(self, stack: ExitStack, connection: Connection, force: bool) -> None:
        if lock := self._lock:
            stack.callback(lock.release)
            if not force:
                lock.take()
            elif not lock.acquire():
                self._intruding = True
                cause = "STOP was pressed at a console while another process held the bench"
                stopping.stop_holder(lock, connection.power.supply, cause)
                self._read_latch()
                stopping.wait_for_holder(lock, self.file.safety.discharge_s)
        self._read_latch()

    @contextmanager
    def _sitting(self, observer: LiveView) -> Iterator[None]:
        """Once the bench is given back, nothing is known of it."""
        self.observer, self._problem, self._watch_next = observer, "", False
        try:
            yield
        except Exception as error:
            self._problem = _message(error)
            self._not_safe |= isinstance(error, NotSafe)
        finally:
            self._simulated |= observer.simulated
            self._not_safe |= observer.state is State.LATCHED
            self.observer, self._intruding = LiveView(self.file), False
            self._read_latch()

    def _read_latch(self) -> str:
        latch = "another process holds the bench" * self._intruding
        try:
            if self._lock:
                self._lock.check_latch()
        except (NotSafe, OSError) as error:
            latch = str(error)
        self.observer.latch = latch
        return latch

    def _attended(self) -> bool:
        return time.monotonic() - self._seen_s < ABSENT_S


def _paced(file: BenchFile, speed: float) -> BenchFile:
    """A twin in this process is held to a pace that a person can follow."""
    return replace(file, twin={**(file.twin or {}), "speed": speed}) if file.runs_its_own_twin else file


def _message(error: Exception) -> str:
    return str(error) if isinstance(error, (*BAD_INPUT, *BENCH_FAULT, OSError)) else repr(error)


@contextmanager
def _signalled() -> Iterator[Callable[[], bool]]:
    """A run handles a signal itself and returns as usual. This tells that one came, whoever handled it."""
    reader, writer = socket.socketpair()

    def signalled() -> bool:
        try:
            return any(number in ENDING for number in reader.recv(4096))
        except BlockingIOError:
            return False

    with reader, writer:
        reader.setblocking(False)
        writer.setblocking(False)
        before = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            yield signalled
        finally:
            signal.set_wakeup_fd(before)
