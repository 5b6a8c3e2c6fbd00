"""Waiting on a monitor: for readings that belong to the present circuit, and for its flags."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field, model_validator

from instruments.errors import DeviceError
from instruments.units import Second
from lab.analysis.estimate import Estimate
from lab.bench.bench import Bench
from lab.bench.capture import Capture, Signal
from lab.bench.file import BenchFile
from lab.run import settling
from lab.run.cycle import Cycle, Pace, find_cycle, slower_results
from lab.run.point import Point
from lab.run.reference import resolution
from lab.verdicts.limits import Limit, NamedProfile, Profile, maker, profile, rule

_CYCLES: WeakKeyDictionary[Bench, dict[str, Cycle]] = WeakKeyDictionary()  # by monitor, once for each run
_LAGS_S: WeakKeyDictionary[Bench, dict[str, float]] = WeakKeyDictionary()  # the longest that was seen


class MonitorPoint(Point):
    """`duration_s` is the longest wait for a steady reading. `settle_s` is added to each such wait.

    `cycle_s` is the monitor's cycle, should the poles show none. `clearing_s` is how long it may take to
    follow a rise of the insulation.
    """

    STEP_S: ClassVar[float] = 30.0  # what a settled reading takes, for the estimate of a plan's duration

    dut: str = Field(min_length=1)
    profile: NamedProfile | None = None
    settle_s: Second = 0.0
    cycle_s: Second | None = Field(None, gt=0, allow_inf_nan=False)
    clearing_s: Second | None = None

    @model_validator(mode="after")
    def _profile_applies(self) -> "MonitorPoint":
        if self.profile and self.voltage_v < self.profile.from_v:
            raise ValueError(f"the profile applies from {self.profile.from_v:g} V")
        return self

    def limit(self, file: BenchFile, name: str) -> Limit:
        """The point's own field of that name, or else what the maker declares, or else the default."""
        own = getattr(self, name, None)
        if own is not None:
            return Limit(value=own, source="the plan")
        return maker(file.settings(f"monitors.{self.dut}").driver).limits.get(name) or rule(name)

    def reports(self, file: BenchFile, name: str) -> bool:
        """Whether the monitor is set up to send a signal. A driver that does not say may send any."""
        signals = getattr(file.settings(f"monitors.{self.dut}"), "signals", None)
        return signals is None or name in signals

    def makers_profile(self, file: BenchFile) -> Profile:
        return profile(maker(file.settings(f"monitors.{self.dut}").driver).profile)

    def profile_on(self, file: BenchFile) -> Profile:
        return self.profile or self.makers_profile(file)


@dataclass(frozen=True)
class Watch:
    bench: Bench
    point: MonitorPoint
    capture: Capture

    @property
    def cycle_s(self) -> float:
        """The monitor's cycle. The first use in a run waits for the poles to show it."""
        known = _CYCLES.setdefault(self.bench, {})
        return (known.get(self.bench.dut) or self.pace().cycle).seconds

    def pace(self) -> Pace:
        """Find the cycle anew, on the circuit as it stands, to switch at a chosen moment of it."""
        since_s = max(self.capture.start_s, self.bench.rack.switched_s)
        cycle = find_cycle(self.bench, self.capture, since_s, self.point.duration_s, self.point.cycle_s)
        if cycle.edges and self.sends("counter"):
            cycle = slower_results(self.bench, self.capture, cycle, since_s, self.point.duration_s) or cycle
        _CYCLES.setdefault(self.bench, {})[self.bench.dut] = cycle
        return Pace(self.bench, self.capture, cycle)

    @property
    def heartbeat(self) -> str:
        """The signal by which the monitor is heard: its reading, or else a flag."""
        return next(
            (name for name in ("r", "alarm", "warning") if self.point.reports(self.bench.file, name)), "r"
        )

    def settled(self, changed_s: float | None = None, count: int = 2) -> float:
        """Wait until `count` measurements of the changed circuit agree. Returns when the first of them came.

        A monitor that keeps wandering is judged on its latest. One without a reading gets two cycles.
        """
        cycle_s = self.cycle_s
        since_s = self.capture.start_s if changed_s is None else changed_s
        since_s += cycle_s + self.point.settle_s
        patience_s = max(self.point.duration_s - cycle_s, (count + 2) * cycle_s)
        self.bench.wait(max(since_s - self.bench.now(), 0))
        if self.heartbeat != "r":
            self.bench.wait(max(since_s + cycle_s - self.bench.now(), 0))
            self.bench.wait(patience_s, until=lambda: self.sends(self.heartbeat))
            return self.last_s(self.heartbeat)

        def steady() -> bool:
            return math.isfinite(self.steady_s(since_s, cycle_s, count))

        if not steady():
            self.bench.wait(patience_s, until=steady)
        if len(time_s := settling.results(self.capture.signal("r"), since_s, cycle_s).time_s):
            return float(time_s[-count:][0])
        if not self.sends("r"):
            raise DeviceError(
                "the monitor sent nothing: check its power, the relay that connects it, "
                "and its signals in the bench file"
            )
        raise DeviceError(f"the monitor's measurement counter stood still for {patience_s:g} s")

    def steady_s(self, since_s: float, cycle_s: float, count: int = 2) -> float:
        """Without waiting: when the first of the last `count` measurements came, or NaN if they disagree."""
        found = settling.results(self.capture.signal("r"), since_s, cycle_s)
        if len(found.value) < count:
            return math.nan
        steady = settling.is_steady(found.value, count, resolution(self.bench, "r", found.value[-1]))
        return float(found.time_s[-count]) if steady else math.nan

    def fresh_s(self) -> float:
        """From when on the reading cannot be a slow monitor's memory of the point before.

        Call it once the reading is steady. One that has moved is new, and shows how long the monitor takes.
        """
        shown, start_s = self.capture.signal("r"), self.capture.start_s
        lags_s = _LAGS_S.setdefault(self.bench, {})
        if not len(shown.value) or math.isnan(shown.value[0]):  # it remembers nothing
            return start_s
        last, ratio = shown.value[-1], rule("settling").value
        moved = ~np.isclose(shown.value, last, ratio, 1.5 * resolution(self.bench, "r", last))
        longest_s = self.point.limit(self.bench.file, "clearing_s").value
        if moved[0]:
            took_s = float(shown.time_s[moved][-1]) - start_s
            lags_s[self.bench.dut] = max(lags_s.get(self.bench.dut, 0.0), took_s)
        return start_s + min(lags_s.get(self.bench.dut, longest_s), longest_s)

    def await_phase(self, origin_s: float, phase: float) -> None:
        """Wait for a share of the monitor's cycle, counted from one of its measurements."""
        cycle_s = self.cycle_s
        self.bench.wait((origin_s + phase * cycle_s - self.bench.now()) % cycle_s)

    def sends(self, name: str) -> bool:
        return bool(len(self.capture.signal(name).value))

    def latest(self, name: str) -> float:
        return float(self._required(name).value[-1])

    def flag(self, name: str) -> bool:
        if math.isnan(value := self.latest(name)):
            raise DeviceError(f"the monitor reports its `{name}` as not available")
        return bool(value)

    def last_s(self, name: str) -> float:
        return float(self._required(name).time_s[-1])

    def first(self, name: str, value: float, since_s: float) -> float:
        """When a flag was first sent with a value; infinity if it was not."""
        signal = self.capture.signal(name)
        return float(
            signal.time_s[(signal.value == value) & (signal.time_s >= since_s)].min(initial=math.inf)
        )

    def time_to(self, name: str, value: float, since_s: float, timeout_s: float) -> float:
        """Wait for a flag to have a value. Returns how long after `since_s` it came, or infinity."""

        def came() -> bool:
            return math.isfinite(self.first(name, value, since_s))

        if not came():
            self.bench.wait(max(since_s + timeout_s - self.bench.now(), 0), until=came)
        return self.first(name, value, since_s) - since_s

    def frame_s(self, name: str) -> float:
        time_s = self.capture.signal(name).time_s
        return float(np.median(np.diff(time_s))) if len(time_s) > 1 else math.nan

    def timed(self, name: str, seconds: float) -> Estimate:
        """A time that ends at a frame is late by up to one frame period, or more where frames were lost."""
        signal, late_s = self.capture.signal(name), self.frame_s(name)
        gaps_s = np.diff(signal.time_s)[np.abs(np.diff(signal.value)) > 0]
        if gaps_s.max(initial=0) > 1.5 * late_s:
            late_s = float(gaps_s.max())
        return Estimate(seconds, late_s / math.sqrt(3))

    def _required(self, name: str) -> Signal:
        if not self.sends(name):
            raise DeviceError(f"the monitor sent no `{name}`: add it to its signals in the bench file")
        return self.capture.signal(name)


@contextmanager
def watching(bench: Bench, point: MonitorPoint) -> Iterator[Watch]:
    """Energise and record. The monitor's own readings show when the circuit has settled."""
    bench.rack.is_reference = True
    with bench.energised(point.voltage_v, settle=False), bench.recording() as capture:
        yield Watch(bench, point, capture)
