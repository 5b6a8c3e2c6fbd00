"""Chroma 19057 hipot tester, as the supply of a withstand bench.

It has no watchdog. Its own test time ends a test that nobody watches, so that time is never 0 (endless).
"""

import math

from instruments.errors import SettingError
from instruments.links.scpi import ScpiDriver, ScpiSettings, number
from instruments.roles import Hipot, Outcome, SupplySettings, SupplyStatus
from instruments.units import Ratio, show

_PASS = 116
_FAILURES = {
    49: "the current exceeded its limit",
    51: "an arc",
    52: "the current exceeded its limit",
    55: "the current was beyond the tester's range",
    66: "the resistance was below its limit",
}
_UNJUDGED = {
    **dict.fromkeys((54, 70), "its voltmeter was over range"),
    **dict.fromkeys((53, 62, 63), "its contact check failed"),
    **dict.fromkeys((61, 77), "a ground fault"),
    **dict.fromkeys((112, 113), "it was stopped"),
    71: "its meter was over range",
    114: "it cannot test",
    115: "it was still testing",
}


class TesterSettings(ScpiSettings, SupplySettings):
    """`contact_check` needs the leads of the HV CONTACT and LOW CONTACT terminals on the device."""

    accuracy: Ratio = 0.027  # at 1500 V: 1 % of the setting and 0.5 % of 5 kV
    contact_check: bool = False


class Chroma19057(ScpiDriver):
    Settings = TesterSettings
    IDENTITY = r"Chroma[^,]*,\s*19057"
    MODELS = "a Chroma 19057"
    SURVEY = ("FUNC?", "SAFE:SNUM?", "SAFE:STAR:OFFS?", "SAFE:PRES:RJUD?", "SAFE:RES:LAST?")
    has_watchdog = False
    _test: Hipot | None = None
    _outcome: Outcome | None = None
    _started = False

    @staticmethod
    def check(test: Hipot) -> None:
        ohms = test.unit == "ohm"
        for name, value, unit, lowest, highest in (
            ("voltage", test.voltage_v, "V", 100, 5000 if ohms else 12000),
            ("limit", test.limit, test.unit, *((1e6, 50e9) if ohms else (1e-7, 0.01))),
            ("ramp", test.ramp_s, "s", 0.1, 999),
            ("test time", test.duration_s, "s", 0.3, 999),
        ):
            if not lowest <= value <= highest:
                span = f"{show(lowest, unit)} to {show(highest, unit)}"
                raise SettingError(f"the tester's {name} goes from {span}, so not to {show(value, unit)}")
        if test.voltage_v % 10:
            raise SettingError(
                f"the tester's voltage has steps of 10 V, so it cannot be {test.voltage_v:g} V"
            )

    def choose(self, test: Hipot) -> None:
        self.check(test)
        self._test, self._outcome, self._started = test, None, False

    def prepare(self, volts: float) -> None:
        test, self._test = self._test, None
        if test is None or test.voltage_v != volts:
            raise SettingError("this bench's supply is a hipot tester, which runs only `withstand`")
        if volts > self.settings.max_v:
            raise SettingError(f"{volts:g} V is more than the tester's {self.settings.max_v:g} V")
        self._clear()
        step = f"SAFE:STEP1:{'IR' if test.unit == 'ohm' else 'DC'}"
        values = {":LIM": test.limit, ":TIME:RAMP": test.ramp_s, ":TIME": test.duration_s}
        values[":TIME:FALL"] = 0
        if test.unit == "A":
            values |= {":TIME:DWEL": 0, ":LIM:LOW": 0, ":LIM:ARC": max(test.limit, 0.001)}
            values[":HVCC"] = int(self.settings.contact_check)
        else:
            values |= {":LIM:HIGH": 0, ":RANG:AUTO": 1}
        self.command(f"{step} {volts:.11g}")
        self.expect("SAFE:SNUM?", int, 1)  # a step that does not exist yet answers no query
        self.expect(f"{step}?", number, volts)
        for header, value in values.items():
            self._set(step + header, value)
        self._set("SAFE:PRES:RJUD", 1)  # or a breakdown on the way up would not switch off

    def switch_on(self) -> None:
        new_failures = _FAILURES.keys() - {self.query("SAFE:RES:LAST?", int)}
        self.write("SAFE:STAR")
        # A dead short ends the test at once. The code of an earlier test is no sign of that.
        self._started = self._becomes(True) or self.query("SAFE:RES:LAST?", int) in new_failures
        if not self._started:
            causes = "; ".join(self.errors()) or "check its own interlock"
            raise self.error(f"the test did not start ({causes})")

    def switch_off(self) -> None:
        self.write("SAFE:STOP")
        if not self._becomes(False):
            raise self.error("it goes on testing")

    def status(self) -> SupplyStatus:
        """Once it has stopped, its voltmeter says nothing of the charge that is left."""
        if self.query("SAFE:STAT?", _running):
            return SupplyStatus(True, self.query("SAFE:FETC? OMET", number))
        if self._started:
            self.outcome()  # before SAFE:STOP, which also acknowledges a failure
        return SupplyStatus(False, None)

    def outcome(self) -> Outcome:
        if not self._started:
            return Outcome(None, "it did not start", math.nan, math.nan, math.nan)
        if self._outcome is None:
            code = self.query("SAFE:RES:LAST?", int)
            passed = True if code == _PASS else False if code in _FAILURES else None
            text = "passed" if passed else (_FAILURES | _UNJUDGED).get(code, f"result code {code}")
            meters = [self.query(f"SAFE:RES:ALL:{meter}?", number) for meter in ("OMET", "MMET", "TIME")]
            self._outcome = Outcome(passed, text, *meters)
        return self._outcome

    def _clear(self) -> None:
        self.write("SAFE:RES:AREP OFF")  # unasked results would answer queries. Only RS-232 knows this
        self.errors()
        self.command("FUNC GEN")
        self.expect("FUNC?", str, "GENERAL")
        self.command("SAFE:STAR:OFFS OFF")  # a stored offset would be taken off every leakage current
        self.expect("SAFE:STAR:OFFS?", number, 0.0)
        for step in range(self.query("SAFE:SNUM?", int), 0, -1):
            self.command(f"SAFE:STEP{step}:DEL")
        self.expect("SAFE:SNUM?", int, 0)  # or an old step's values could pass for the new one's

    def _set(self, header: str, value: float) -> None:
        self.command(f"{header} {value:.11g}")
        self.expect(f"{header}?", number, value, within=abs(value) * 1e-5)

    def _becomes(self, running: bool) -> bool:
        return self.read_back("SAFE:STAT?", _running, lambda found: found == running) == running


def _running(reply: str) -> bool:
    return {"RUNNING": True, "STOPPED": False}[reply]
