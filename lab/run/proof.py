"""The bench proves itself before a point's verdict stands. See docs/verdicts.md."""

import math
from collections.abc import Iterable
from contextlib import suppress

from instruments.chores import NAMES
from instruments.errors import SettingError
from instruments.roles import CAPACITORS, FAULTS, RESISTORS, Tester, Wiring
from lab.bench import ratings
from lab.bench.bench import Bench
from lab.errors import BenchError
from lab.recording.model import NOT_PASSED, PointResult
from lab.run.bare_bus import BareBus
from lab.run.preflight import by_hand
from lab.verdicts import rack_faults
from lab.verdicts.rack_faults import POLES, Alone, Poles

_HARMLESS = 0.01  # of a pole's own conductance
_FRESH_S = 600.0  # how long one proof serves points that keep failing
_MOST_VALUES = 8  # of one bank, at one point
_LEAST_SIGNAL = 100  # the bus voltage over the DAQ's accuracy
_TOO_LOW = "the pole voltages could not prove the rack, because the bus voltage was too low for the DAQ"


class RackFault(BenchError):
    """The rack is not what its bench file says, so the device was not judged."""


class Proof:
    """It keeps what it has seen, so that a run of passing points measures each bank only a few times."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._empty: Poles | None = None
        self._resistors: dict[tuple[str, float], Alone] = {}
        self._capacitors: dict[tuple[str, float], str] = {}
        self._welded: dict[str, bool] = {}
        self._bus = BareBus(bench, 0.0)
        self._renewed_s = -math.inf

    def is_due(self, result: PointResult) -> bool:
        """After a point that did not pass. After any other, if the rack was its reference and no person has
        to rebuild it. Poles that agree with theory are a proof in themselves.
        """
        bench, rack = self._bench, self._bench.rack
        if result.verdict not in NOT_PASSED:
            self._renewed_s = -math.inf
        if "rack" not in bench.file.devices or _is_tester(bench):
            return False
        if not (rack.energised and rack.is_reference) and not any(own.monitor for own in rack.energised):
            return False
        if result.verdict in NOT_PASSED:
            return True
        return rack.is_reference and not result.theory and not by_hand(bench.file)

    def prove(self, result: PointResult) -> str:
        """Raises RackFault, which names the part. Returns a warning if nothing could be proved.

        It leaves the monitor off the bus, and the rack as the point left it unless that is a person's work.
        """
        bench = self._bench
        wiring, switchings = bench.rack.wiring, len(bench.applied)
        try:
            warning = self._prove(result)
        finally:
            del bench.applied[switchings:]  # those were no conditions of the test
        if bench.rack.wiring != wiring and not by_hand(bench.file):
            bench.rack.restore(wiring)
        return warning

    def _prove(self, result: PointResult) -> str:
        bench, daq = self._bench, self._bench.file.settings("daq")
        volts, used = bench.circuit().voltage_v, list(bench.rack.energised)
        if volts < _LEAST_SIGNAL * daq.accuracy_v or not volts or math.isinf(daq.input_ohm):
            return _TOO_LOW if result.verdict in NOT_PASSED else ""
        blaming = result.verdict in NOT_PASSED
        if blaming and bench.now() - self._renewed_s > _FRESH_S:
            self._forget()
        self._bus.volts = volts
        against_theory = any(m.rule == "agreement" and m.verdict == "fail" for m in result.measurements)
        cause = self._resistive_fault(used, blaming, 0.0 if against_theory else _HARMLESS)
        if against_theory and self._bus.misreading:
            cause = self._bus.misreading
        cause = cause or self._capacitive_fault(used)
        if cause:
            raise RackFault(f"the rack is at fault, so the device was not judged: {cause}")
        return ""

    def _forget(self) -> None:
        self._empty, self._renewed_s, self._bus.misreading = None, self._bench.now(), ""
        for seen in (self._resistors, self._capacitors, self._welded):
            seen.clear()

    def _resistive_fault(self, used: list[Wiring], blaming: bool, harmless: float) -> str:
        input_ohm = self._bench.file.settings("daq").input_ohm
        empty = self._empty = self._empty or self._bus.at_rest({})
        for bank, ohm in _values(used, RESISTORS + FAULTS):
            self._measure(bank, ohm)
        if not self._resistors or not self._has_meter:  # something must give the scale
            for bank, ohm in self._largest_parts(RESISTORS)[:1]:
                self._measure(bank, ohm)
        banks = list(self._resistors.values())
        harmless_s = {
            pole: harmless * (1 / input_ohm + min(1 / _ohm(own, f"r{pole}") for own in used))
            for pole in POLES
        }
        pole = rack_faults.leaking_pole(empty, input_ohm, harmless_s)
        suspects = [f"r{pole}", f"fault_{pole}"] if pole else []
        suspects += [bank for bank, _ in _values(used, FAULTS) if blaming]
        for bank, ohm in self._largest_parts(dict.fromkeys(suspects)):
            if bank not in self._welded:
                self._welded[bank] = self._bus.at_rest({bank: ohm}, connected=False).differs_from(empty)
            if self._welded[bank]:
                return f"{NAMES[bank]} ({bank}) stays on the bus: {self._relay(bank)} is welded"
        if pole:
            stray = rack_faults.stray(pole, empty, banks, input_ohm)
            return (
                f"{stray}. Check the wiring, the DAQ's inputs, and the relays of the meter and the monitors"
            )
        if absent := rack_faults.absent_bank(empty, banks, input_ohm):
            if absent.shift(empty)[1] < 0:
                return f"{absent} is on the wrong pole. Check the rack's leads to the bus"
            return f"{absent} never reached the bus. Check {self._relay(absent.bank)}"
        return rack_faults.wrong_scale(empty, banks, input_ohm, min(harmless_s.values()))

    def _capacitive_fault(self, used: list[Wiring]) -> str:
        assert self._empty
        for bank, farad in _values(used, CAPACITORS):
            if (key := self._key(bank, farad)) not in self._capacitors:
                self._capacitors[key] = self._bus.capacitor(bank, farad, self._empty)
            if self._capacitors[key]:
                return f"{self._capacitors[key]}. Check its parts, and {self._relay(bank)}"
        return ""

    def _measure(self, bank: str, ohm: float) -> None:
        if (key := self._key(bank, ohm)) not in self._resistors:
            self._resistors[key] = self._bus.resistor(bank, ohm)

    @property
    def _has_meter(self) -> bool:
        return "meter" in self._bench.file.devices

    def _key(self, bank: str, value: float) -> tuple[str, float]:
        """A meter has verified each value, so one of each decade will do."""
        return bank, round(math.log10(value)) if self._has_meter else value

    def _largest_parts(self, banks: Iterable[str]) -> list[tuple[str, float]]:
        """For each of these banks that the rack has, and that stands the voltage."""
        bench, found = self._bench, []
        for bank in banks:
            with suppress(SettingError):
                value = max(bench.rack.driver.parts(bank), default=0.0)
                if value:
                    demand = ratings.Demand(self._bus.volts, values=((bank, value),))
                    ratings.check(bench.file, bench.rack.driver, demand)
                    found.append((bank, value))
        return found

    def _relay(self, bank: str) -> str:
        channel = getattr(getattr(self._bench.file.settings("rack"), bank, None), "connect", None)
        return "its connection" if channel is None else f"its relay {channel} (rack.{bank}.connect)"


def disowned(result: PointResult) -> PointResult:
    """The values stay, but none of them says anything of the device."""
    judged = {"verdict": "error", "note": "not judged: the rack is at fault"}
    measurements = [m if m.verdict == "info" else m.model_copy(update=judged) for m in result.measurements]
    return result.model_copy(update={"measurements": measurements, "rack_fault": True})


def _is_tester(bench: Bench) -> bool:
    try:
        return isinstance(bench.tester, Tester)
    except SettingError:
        return False


def _ohm(wiring: Wiring, bank: str) -> float:
    return wiring.values[bank] if bank in wiring.connected else math.inf


def _values(used: list[Wiring], banks: Iterable[str]) -> list[tuple[str, float]]:
    """Each bank's values under voltage, thinned out if there are many."""
    found = []
    for bank in banks:
        values = sorted({_ohm(wiring, bank) for wiring in used} - {math.inf})
        found += [(bank, value) for value in values[:: math.ceil(len(values) / _MOST_VALUES) or 1]]
    return found
