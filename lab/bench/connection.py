"""Taking a bench, making it safe, and giving it back."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from instruments.daqs.interlock import Interlocked
from instruments.driver import Context
from instruments.links.can_link import CanLink
from lab.bench.acquisition import Acquisition
from lab.bench.bench import Bench
from lab.bench.guardian import Guardian
from lab.bench.lock import BenchLock
from lab.bench.operator import Operator
from lab.bench.power import Power
from lab.bench.signals import Signals
from lab.bench.site import Site
from lab.bench.states import BenchObserver, State
from lab.errors import NotSafe


class Connection:
    """Creating one touches no instrument, so that a plan can be checked against its drivers first."""

    def __init__(
        self,
        site: Site,
        observer: BenchObserver,
        signals: Signals,
        trace: Callable[[str, str, str], None] = lambda name, event, text: None,
    ) -> None:
        file, clock = site.file, site.clock
        self.data = data = Acquisition(clock, None)
        self.power = power = Power(file.safety, clock, data, observer, signals)
        self.can = CanLink(file.can, clock) if file.can else None
        operator = Operator(site, observer, power, data)
        parts = site.twin.parts if site.twin else {}
        self.drivers: dict[str, Any] = {}
        for name, device in file.devices.items():
            library = getattr(parts.get(name), "library", None)
            attend = partial(power.waiting.attend, name)
            context = Context(
                name,
                clock,
                self._wait,
                operator.ask,
                data.log,
                self.can,
                library,
                attend,
                partial(trace, name),
                partial(clock.background, name),
            )
            self.drivers[name] = device.driver(device.settings, context)
        if loop := self.drivers.get("interlock"):
            self.drivers["daq"] = Interlocked(self.drivers["daq"], loop, clock, file.safety.silence_s)
        self.bench = Bench(site, self.drivers, power, data, operator)
        self._signals = signals
        power.supply = self.drivers["supply"]
        if site.twin is None:
            power.lock = BenchLock(file)
            if "supply" not in file.needs_operator:
                power.guardian = Guardian(file.source, file.settings("supply"))

    @contextmanager
    def locked(self) -> Iterator[None]:
        lock = self.power.lock
        if lock:
            lock.take()
        try:
            if lock:
                lock.check_latch()
            self.power.obeys_latch = True
            yield
        finally:
            if lock:
                lock.release()

    @contextmanager
    def made_safe(self) -> Iterator[None]:
        """Connect only what it takes to switch off and to prove the discharge, and do both."""
        with ExitStack() as stack:
            try:
                self._open(stack, "supply")
                if not self.drivers["supply"].needs_operator:
                    with suppress(Exception):  # make_safe tries again, and reports it
                        self.power.supply.switch_off()
                if self.can:
                    self.bench.identities["can"] = self.can.open()
                    stack.callback(self.can.close)
                    self.data.listen(self.can)
                self._open(stack, "daq")
            except Exception as error:
                raise NotSafe(
                    f"DANGER: the bench could not be proved safe, so treat it as live: {error}"
                ) from error
            self.data.daq = self.drivers["daq"]
            self.power.make_safe()
            yield

    @contextmanager
    def opened(self) -> Iterator[Bench]:
        with self.made_safe(), ExitStack() as stack:
            for name in self.drivers:
                if name not in ("supply", "daq") and not name.startswith("monitors."):
                    self._open(stack, name)
            try:
                self.bench.rack.release()
                yield self.bench
            except BaseException:
                self._leave(quietly=True)
                raise
            self._leave(quietly=False)

    def _leave(self, quietly: bool) -> None:
        """A failure to tidy up is an error, unless it would hide the error that ended the run."""
        with self._signals.shield(), ExitStack() as stack:
            if self.power.guardian:
                stack.callback(self.power.guardian.close)
            if self.power.state not in (State.SAFE, State.LATCHED):
                self.power.make_safe()
            steps: list[Callable[[], None]] = [self.bench.release_monitor]
            if self.power.state is State.SAFE:
                steps.append(self.bench.rack.release)
            for step in steps:
                try:
                    step()
                except Exception as error:
                    if not quietly:
                        raise
                    self.data.keep("warning", {"text": f"the bench was not tidied up: {error}"})

    def _open(self, stack: ExitStack, name: str) -> None:
        stack.callback(self._close, name)
        self.bench.identities[name] = self.drivers[name].open()

    def _close(self, name: str) -> None:
        with self._signals.shield():
            self.drivers[name].close()

    def _wait(self, seconds: float) -> None:
        self.power.wait(seconds)
