"""What pytest sees of a bench, and how one process stops the others."""

import math
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from instruments.errors import DeviceError
from lab.bench.bench import Bench
from lab.bench.states import State
from lab.errors import BENCH_FAULT
from lab.run.observer import RunObserver
from lab.run.plan import Step

STOP = "stop"  # a file in the run's folder, by which one process ends the run in all of them


def bench_fault(error: BaseException | None) -> BaseException | None:
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(bench_fault, error.exceptions)), None)
    return error if isinstance(error, BENCH_FAULT) and not isinstance(error, DeviceError) else None


class _StopFile(threading.Event):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path

    def is_set(self) -> bool:
        return super().is_set() or self._path.exists()


class Watch(RunObserver):
    """`fault` is what took the bench out of use. `applied` is the last voltage and monitor of this test."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.stop = folder, _StopFile(folder / STOP)
        self.fault: BaseException | None = None
        self.applied: dict[str, str | float] = {}
        self._bench: Bench | None = None

    def run_started(self, bench: Bench, steps: Sequence[Step], folder: Path) -> None:
        self._bench = bench

    def point_started(self, step: Step) -> None:
        self.applied = {"dut": "", "voltage_v": math.nan}

    def state_changed(self, state: State) -> None:
        """A test may catch a trip, but not before the trip has switched the bench off, which shows here."""
        if state is State.DISCHARGING:
            self.fault = self.fault or bench_fault(sys.exception())
        elif state is State.LIVE and self._bench:
            if self.fault:
                raise self.fault  # the supply is not on yet
            dut = self._bench.rack.wiring.monitor or ""
            self.applied = {"dut": dut, "voltage_v": self._bench.circuit().voltage_v}
