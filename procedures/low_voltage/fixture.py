"""An electronic contactor on its fixture, as the procedure works them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from lab.api import Bench, BenchError, Capture, Estimate, InstrumentError, State, Table

GATES = ("pdsg", "dsg", "pchg", "chg", "efuse")
SWITCHES, LIVE_SWITCHES = ("reverse", "capacitor"), ("load", "overload")
_DIODE_V = 1.0
_LEAD_S = 0.01
_MEAN_S = 0.1  # whole periods of 50 and of 60 Hz


@dataclass(frozen=True)
class Observation:
    """What the contactor sent while it stood in one mode, and the current that the fixture's shunt saw."""

    capture: Capture
    current_a: Estimate

    @property
    def gates(self) -> tuple[float, ...]:
        """As last reported, in the order of `GATES`. NaN was not reported."""
        return tuple(float([math.nan, *self.capture.signal(gate).value][-1]) for gate in GATES)


class Fixture:
    """In the direction "charge" the supply and the loads change sides. The current here stays positive."""

    def __init__(self, bench: Bench, voltage_v: float, direction: str) -> None:
        self.bench, self.voltage_v, self.direction = bench, voltage_v, direction
        self.contactor = cast(Any, bench.monitor)
        self.parts = bench.instrument("fixture").settings
        self.digitizer = bench.instrument("digitizer")

    @contextmanager
    def energised(self, *loads: str) -> Iterator[None]:
        """It begins in Shutdown, with the capacitor empty. Every way out proves that discharged as well."""
        self._close({*loads, "reverse"} if self.direction == "charge" else {*loads})
        self._empty()
        try:
            with self.bench.energised(self.voltage_v):
                self.contactor.command("reset")
                self.enter("shutdown")
                yield
                self.enter("shutdown")  # so that every run tries the fixture's diode
        finally:
            if self.bench.state is State.SAFE:
                self._prove_capacitor()
        self._empty()

    def enter(self, mode: str) -> None:
        self.contactor.command(mode)
        self.bench.wait(self.contactor.settings.answer_s)

    def observe(self, duration_s: float = 0.0) -> Observation:
        self.digitizer.start(["current_a"], _MEAN_S, 1000 / _MEAN_S)
        capture = self.bench.capture(max(duration_s, _MEAN_S, self.contactor.settings.answer_s))
        amps = self.digitizer.fetch()["current_a"]
        mean_a = float(amps.mean())
        doubt_a = math.hypot(
            mean_a * self.digitizer.settings.accuracy / 3**0.5, amps.std() / len(amps) ** 0.5
        )
        return Observation(
            capture, Estimate(mean_a, doubt_a, "beyond the digitizer's range" * math.isnan(mean_a))
        )

    @contextmanager
    def digitized(self, duration_s: float, rate_hz: float, *channels: str) -> Iterator[Table]:
        """Record what the block sets off. The table is filled afterwards, and kept in the run."""
        samples: Table = {}
        end_s = self.digitizer.start(channels, _LEAD_S + duration_s, rate_hz)
        self.bench.wait(_LEAD_S)
        yield samples
        if self.bench.now() > end_s:
            raise BenchError(
                "the digitizer's record ended before the bench had switched: this computer is too busy"
            )
        self.bench.wait(end_s - self.bench.now())
        samples |= self.digitizer.fetch()
        self.bench.keep("digitizer", samples)

    def _close(self, wanted: set[str]) -> None:
        for name in (*SWITCHES, *LIVE_SWITCHES):
            if (name in wanted) != (name in self.bench.rack.wiring.switches):
                self.bench.rack.switch(name, name in wanted)

    def _empty(self) -> None:
        if "capacitor" in (closed := {*self.bench.rack.wiring.switches}):
            self._close(closed | {"load"})
            self.bench.wait(10 * self.parts.load_ohm * self.parts.load_f)
            self._close(closed)

    def _prove_capacitor(self) -> None:
        """The bench has proved the bus, and through the diode the capacitor. This finds an open diode."""
        try:
            self.digitizer.start(["capacitor_v"], 0)
            volts = float(np.abs(self.digitizer.fetch()["capacitor_v"]).max())
        except InstrumentError as error:
            self.bench.latch(f"the load capacitor cannot be measured: {error}")
        else:
            if not volts < self.bench.file.safety.safe_v + _DIODE_V:
                self.bench.latch(f"the load capacitor still holds {volts:.0f} V: check the fixture's diode")
            self.digitizer.context.log(f"load capacitor proved discharged: at most {volts:.1f} V")
