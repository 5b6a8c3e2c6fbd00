"""The bench, as a procedure or a test uses it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from instruments.driver import Prompt, Reading
from instruments.errors import SettingError
from instruments.links.sender import CyclicFrame
from instruments.roles import Monitor, Table, Tester, Wiring
from lab.bench import ratings
from lab.bench.acquisition import Acquisition
from lab.bench.capture import Capture, Conditions
from lab.bench.monitor_power import Feed
from lab.bench.operator import Operator
from lab.bench.power import Power
from lab.bench.rack import Rack
from lab.bench.site import Site
from lab.bench.states import State
from lab.bench.trial import Trial
from lab.errors import BenchError
from lab.theory.circuit import Circuit, Load, parallel, tau_s
from lab.theory.methods import Method

T = TypeVar("T")
_SETTLING_TAUS = 10


class Bench:
    """Let time pass with `wait`, never with `time.sleep`: the guardian takes that for a hang."""

    def __init__(
        self, site: Site, drivers: dict[str, Any], power: Power, data: Acquisition, operator: Operator
    ):
        self.site, self.file = site, site.file
        self.identities: dict[str, str] = {}
        self.applied: list[dict[str, float]] = []  # at each switching on of this point
        self.rack = Rack(drivers.get("rack"), drivers.get("meter"), power, data.log, self._check_ratings)
        self._drivers, self._power, self._data, self._operator = drivers, power, data, operator
        self._feed = Feed(site.file, drivers, self.rack, power, data, site.clock)
        self._dut = ""
        self._volts = 0.0

    @property
    def state(self) -> State:
        return self._power.state

    @property
    def monitor(self) -> Monitor:
        return self._drivers[f"monitors.{self._in_use()}"]

    @property
    def tester(self) -> Tester:
        """To choose a hipot test and to read its outcome. `energised` is what runs it."""
        if not isinstance(supply := self._drivers["supply"], Tester):
            raise SettingError("the bench's [supply] is not a hipot tester")
        return supply

    @property
    def method(self) -> Method:
        """The measuring circuit that the bench file declares for the monitor in use. It may have none."""
        return self.file.method(self._in_use())

    @property
    def dut(self) -> str:
        """The name of the monitor in use, or "" for none."""
        return self._dut

    @property
    def readings(self) -> dict[str, float]:
        """The last value of each of the monitor's signals, however old."""
        return self._data.readings

    def instrument(self, name: str) -> Any:
        """The driver of `[instruments.NAME]`."""
        if f"instruments.{name}" not in self._drivers:
            raise SettingError(f"the bench file has no [instruments.{name}]")
        return self._drivers[f"instruments.{name}"]

    def use(self, dut: str) -> float:
        """Connect and power a monitor, or none for "". Returns when that happened."""
        if dut == self._dut:
            return math.nan
        ratings.check(self.file, self._drivers.get("rack"), ratings.Demand(0, dut))
        if self.state is not State.SAFE:
            raise BenchError(f"the bench is {self.state}: monitors are swapped only when it is discharged")
        self.release_monitor()
        self.rack.choose(dut or None)
        return self._start(dut) if dut else self.now()

    def power_cycle(self) -> float:
        """Switch the monitor off and on, which undoes what was written to it. Returns when it came on."""
        dut = self._in_use()
        ratings.check(self.file, self._drivers.get("rack"), ratings.Demand(0, dut, power_cycle=True))
        by_its_poles = self._feed.table(dut) is None
        if by_its_poles and self.state is not State.SAFE:
            raise SettingError(f"a power cycle under voltage needs monitors.{dut}.power in the bench file")
        self.release_monitor()
        if by_its_poles:
            self.rack.choose(None)
        self._feed.prove_off(dut)
        if by_its_poles:
            self.rack.choose(dut)
        return self._start(dut)

    def frame(self, message: str) -> CyclicFrame:
        """One of the frames that are sent to the monitor, to change, pause or spoil it."""
        if not hasattr(monitor := self.monitor, "frame"):
            raise SettingError(f"monitors.{self._dut} is not on CAN, so it is sent no frames")
        return monitor.frame(message)

    def release_monitor(self) -> None:
        """Put back all that was written to the monitor, and take its power away."""
        monitor, self._data.monitor, self._dut = self._data.monitor, None, ""
        self._data.readings.clear()
        try:
            if monitor:
                monitor.stop()
        finally:
            self._feed.switch_off()

    @contextmanager
    def energised(self, volts: float, settle: bool = True) -> Iterator[None]:
        """Every way out of this block switches off and proves the discharge.

        With `settle`, it begins once the poles have forgotten the switching on.
        """
        if self.state is not State.SAFE:
            raise BenchError(f"the bench is {self.state}, and can only be energised from SAFE")
        if not volts >= 0:
            raise SettingError(f"{volts} V is not a bus voltage")
        self._volts = volts
        self._check_ratings(self.rack.wiring)
        self.rack.confirm()
        self.applied.append({"voltage_v": volts} | _insulation(self.rack.wiring))
        try:
            self._power.switch_on(volts)
            if settle:
                self.wait(self.settling_s())
            yield
        finally:
            self._power.make_safe()
        self._power.check_obeyed()

    def settling_s(self) -> float:
        """An unknown monitor counts as none: its resistors can only make the poles faster."""
        circuit, method = self.circuit(), self.file.methods.get(self._dut)
        return _SETTLING_TAUS * (method.slowest_s(circuit) if method else tau_s(circuit, Load()))

    def now(self) -> float:
        """The one clock of samples, frames and switching times."""
        return self.site.clock.now()

    def wait(self, seconds: float, until: Callable[[], bool] | None = None) -> bool:
        """Let time pass. Returns True as soon as `until` does, and False if the time ran out."""
        return self._power.wait(seconds, until)

    def compute(self, function: Callable[..., T], *arguments: Any) -> T:
        """For an analysis under voltage: the bench is guarded meanwhile. Give it arrays, not the bench."""
        return self._power.waiting.attend("analysis", partial(function, *arguments))

    @contextmanager
    def recording(self, analysed: bool = True) -> Iterator[Capture]:
        """Capture what happens inside the block. If `analysed`, it is marked for `imdlab analyze`."""
        assert self._data.journal
        known = Conditions(
            self.file.methods.get(self._dut), self.tolerances(), self.file.settings("daq").accuracy_v
        )
        capture = Capture(self._data.journal, self.now(), known)
        try:
            yield capture
            self.wait(0)
        finally:
            capture.finish(self.now())
            if analysed:
                self._data.keep("capture", {"start_s": capture.start_s, "end_s": capture.end_s})

    def capture(self, duration_s: float) -> Capture:
        with self.recording() as capture:
            self.wait(duration_s)
        return capture

    def keep(self, instrument: str, samples: Table) -> None:
        """Put a further instrument's samples into the run, under `instruments/NAME` of the point."""
        self._data.keep("data", {}, {f"instruments/{instrument}": samples})

    def latch(self, cause: str) -> None:
        """For charge that was found where the DAQ does not look. It raises NotSafe."""
        self._power.latch(cause)

    def trial(self) -> Trial:
        """For commissioning."""
        return Trial(self.site, self._power, self._data)

    def read_meter(self) -> Reading:
        """The voltage where `rack.meter_to` put the DMM."""
        if self.rack.wiring.meter not in ("vp", "vn", "u"):
            raise BenchError("the DMM is not on the bus: call rack.meter_to before energising")
        return self._drivers["meter"].measure("V", self.rack.wiring.meter)

    def ask(self, prompt: Prompt) -> str:
        return self._operator.ask(prompt)

    def circuit(self, point: Any = None) -> Circuit:
        """The circuit as it stands, with inserted faults and the DMM, at the point's or the last voltage."""
        rp, rn, cy = self._branches()
        volts = self._volts if point is None else point.voltage_v
        return Circuit(volts, rp.value, rn.value, cy.value, self.file.settings("daq").input_ohm)

    def tolerances(self) -> dict[str, float]:
        """How far each field of `circuit` may be off, as a ratio, by the bench's declared accuracy."""
        branches = zip(("rp_ohm", "rn_ohm", "cy_f"), self._branches(), strict=True)
        found = {name: x.tolerance / x.value if 0 < x.value < math.inf else 0.0 for name, x in branches}
        return found | {"voltage_v": self.file.settings("supply").accuracy}

    def tidy(self) -> None:
        """Between points: be safe, and undo what the procedure wrote to the monitor."""
        if self.state is not State.SAFE:
            self._power.make_safe()
        if self._dut:
            self.monitor.restore()

    def _start(self, dut: str) -> float:
        self._feed.switch_on(dut)
        powered_s = self.now()
        monitor = self._data.monitor = self._drivers[f"monitors.{dut}"]
        self.identities[f"monitors.{dut}"] = monitor.start()
        if hasattr(monitor, "keep_asking"):  # for values that it sends only on request
            monitor.keep_asking()
        self._dut = dut
        return powered_s

    def _branches(self) -> tuple[Reading, Reading, Reading]:
        poles = []
        for pole in "pn":
            parts = [part for bank in (f"r{pole}", f"fault_{pole}") if (part := self.rack.known(bank))]
            if self.rack.wiring.meter == f"v{pole}":
                parts.append(Reading(self.file.settings("meter").input_ohm))
            ohm = float(parallel(math.inf, *(part.value for part in parts)))
            poles.append(Reading(ohm, sum(part.tolerance * (ohm / part.value) ** 2 for part in parts)))
        parts = [part for bank in ("cp", "cn") if (part := self.rack.known(bank))]
        return poles[0], poles[1], Reading(sum(p.value for p in parts), sum(p.tolerance for p in parts))

    def _check_ratings(self, wiring: Wiring) -> None:
        values = tuple((bank, wiring.values[bank]) for bank in wiring.connected)
        demand = ratings.Demand(self._volts, self._dut, values, (wiring.meter,) if wiring.meter else ())
        ratings.check(self.file, self._drivers.get("rack"), demand)

    def _in_use(self) -> str:
        if not self._dut:
            raise SettingError("no monitor is in use: give the point a `dut`, or call bench.use(NAME)")
        return self._dut


def _insulation(wiring: Wiring) -> dict[str, float]:
    """Rp, Rn and Cy as they were asked of the rack, or nothing if it was asked for none of them."""
    values = {bank: wiring.values[bank] for bank in wiring.connected & {"rp", "rn", "cp", "cn"}}
    if not values:
        return {}
    rp_ohm, rn_ohm = values.get("rp", math.inf), values.get("rn", math.inf)
    return {"rp_ohm": rp_ohm, "rn_ohm": rn_ohm, "cy_f": values.get("cp", 0) + values.get("cn", 0)}
