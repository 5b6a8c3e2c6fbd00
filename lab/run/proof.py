"""The bench proves itself before a point's verdict stands. See docs/verdicts.md."""

import math
from collections.abc import Iterable
from contextlib import suppress

from instruments.chores import NAMES
from instruments.driver import Reading
from instruments.errors import SettingError
from instruments.roles import CAPACITORS, FAULTS, RESISTORS, Tester, Wiring
from instruments.units import show
from lab.bench import ratings
from lab.bench.bench import Bench
from lab.errors import RackFault
from lab.recording.model import NOT_PASSED, PointResult
from lab.run.bare_bus import BareBus
from lab.run.preflight import by_hand
from lab.verdicts import decision, rack_faults
from lab.verdicts.rack_faults import POLES, Alone, Poles

_HARMLESS = 0.01  # of a pole's own conductance, at most
_FRESH_S = 600.0  # how long one proof serves points that keep failing
_MOST_VALUES = 8  # of one bank, at one point
_LEAST_SIGNAL = 100  # the bus voltage over the DAQ's accuracy
_UNPROVED = "the pole voltages could not prove the rack, because "


class Proof:
    """It keeps what it has seen, so that a run of passing points measures each bank only a few times."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._empty: Poles | None = None
        self._resistors: dict[tuple[str, float], Alone] = {}
        self._capacitors: dict[tuple[str, float], str] = {}
        self._welded: dict[str, bool] = {}
        self._pairs: dict[tuple[str, str, float], tuple[Poles, Reading, Reading]] = {}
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
        wiring, switchings, energised = bench.rack.wiring, len(bench.applied), len(bench.rack.energised)
        try:
            warning = self._prove(result)
        finally:
            del bench.applied[switchings:], bench.rack.energised[energised:]  # no conditions of the test
        if bench.rack.wiring != wiring and not by_hand(bench.file):
            bench.rack.restore(wiring)
        return warning

    def _prove(self, result: PointResult) -> str:
        bench, daq = self._bench, self._bench.file.settings("daq")
        volts, used = bench.circuit().voltage_v, list(bench.rack.energised)
        blaming = result.verdict in NOT_PASSED
        if math.isinf(daq.input_ohm):
            return _UNPROVED + "the bench file gives the DAQ's inputs no resistance"
        if volts < _LEAST_SIGNAL * daq.accuracy_v or not volts:
            return _UNPROVED + "the bus voltage was too low for the DAQ"
        if blaming and bench.now() - self._renewed_s > _FRESH_S:
            self._forget()
        self._bus.volts = volts
        against_theory = any(m.rule == "agreement" and m.verdict == "fail" for m in result.measurements)
        cause = self._resistive_fault(used, blaming, 0.0 if against_theory else _harmless(result))
        if cause and self._bus.is_driven():
            cause = "a monitor stays on the bus when none is chosen. Check the relays of rack.monitors"
        elif against_theory and self._bus.misreading:
            cause = self._bus.misreading
        cause = cause or self._capacitive_fault(used)
        if cause:
            raise RackFault(cause)
        return ""

    def _forget(self) -> None:
        self._empty, self._renewed_s, self._bus.misreading = None, self._bench.now(), ""
        for seen in (self._resistors, self._capacitors, self._welded, self._pairs):
            seen.clear()

    def _resistive_fault(self, used: list[Wiring], blaming: bool, harmless: float) -> str:
        input_ohm = self._inputs.value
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
        pole = rack_faults.leaking_pole(empty, self._inputs, harmless_s)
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
        wrong = rack_faults.wrong_scale(empty, banks, self._inputs, min(harmless_s.values()))
        if wrong or self._has_meter:
            return wrong
        causes = (self._unbalanced(bank, ohm, harmless) for bank, ohm in _values(used, RESISTORS + FAULTS))
        return next(filter(None, causes), "")

    def _unbalanced(self, bank: str, ohm: float, harmless: float) -> str:
        """Hold a bank to one of the other pole. If they differ, a third tells which of them is wrong."""
        others = [name for name in RESISTORS + FAULTS if name[-1] != bank[-1] and self._stands(name, ohm)]
        off = self._above(bank, others[0], ohm, harmless) if others else 0.0
        if not off:
            return ""
        if others[1:] and not self._above(bank, others[1], ohm, harmless):
            return ""  # the other is the wrong one, and this point did not need this value of it
        names = f"[rack.{bank}]" if others[1:] else f"[rack.{bank}] and [rack.{others[0]}]"
        return (
            f"{NAMES[bank]} ({bank}, set to {show(ohm, 'ohm')}) is {show(abs(off), '1', 2)} "
            f"{'above' if off > 0 else 'below'} the same value on the other pole. "
            f"Check the parts and the relays of {names}"
        )

    def _above(self, bank: str, other: str, ohm: float, harmless: float) -> float:
        key = (bank, other, ohm) if bank[-1] == "p" else (other, bank, ohm)
        if key not in self._pairs:
            self._pairs[key] = self._bus.pair(*key)
        off = rack_faults.imbalance(*self._pairs[key], self._inputs, harmless)
        return off if bank[-1] == "p" else 1 / (1 + off) - 1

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

    @property
    def _inputs(self) -> Reading:
        daq = self._bench.file.settings("daq")
        return Reading(daq.input_ohm, daq.input_ohm * daq.input_tolerance)

    def _key(self, bank: str, value: float) -> tuple[str, float]:
        """A meter has verified each value, so one of each decade will do."""
        return bank, round(math.log10(value)) if self._has_meter else value

    def _largest_parts(self, banks: Iterable[str]) -> list[tuple[str, float]]:
        """For each of these banks that the rack has, and that stands the voltage."""
        found = []
        for bank in banks:
            with suppress(SettingError):
                value = max(self._bench.rack.driver.parts(bank), default=0.0)
                if value and self._stands(bank, value):
                    found.append((bank, value))
        return found

    def _stands(self, bank: str, value: float) -> bool:
        """Whether the rack can make this value, and the bank is rated for the voltage."""
        try:
            demand = ratings.Demand(self._bus.volts, values=((bank, value),))
            self._bench.rack.driver.realise(bank, value)
            ratings.check(self._bench.file, self._bench.rack.driver, demand)
        except SettingError:
            return False
        return True

    def _relay(self, bank: str) -> str:
        channel = getattr(getattr(self._bench.file.settings("rack"), bank, None), "connect", None)
        return "its connection" if channel is None else f"its relay {channel} (rack.{bank}.connect)"


def disowned(result: PointResult) -> PointResult:
    """The values stay, but none of them says anything of the device."""
    judged = {"verdict": "error", "note": "not judged: the rack is at fault"}
    measurements = [m if m.verdict == "info" else m.model_copy(update=judged) for m in result.measurements]
    return result.model_copy(update={"measurements": measurements, "rack_fault": True})


def _harmless(result: PointResult) -> float:
    """The share by which the rack may be off without moving a verdict, or being worth a mention beside U."""
    shares = [
        max(decision.leeway(found), found.uncertainty / 2) / found.measured
        for found in result.measurements
        if found.unit == "ohm" and found.rule in ("guarded", "simple") and 0 < found.measured < math.inf
    ]
    return min([_HARMLESS, *shares])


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
