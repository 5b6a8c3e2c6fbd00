"""Elektro-Automatik EA-PS 10000 high-voltage supply."""

from contextlib import suppress

from pydantic import Field

from instruments.errors import InstrumentError, SettingError
from instruments.links.scpi import ScpiDriver, ScpiSettings, flag, number
from instruments.roles import SupplySettings, SupplyStatus
from instruments.units import Ampere

_ALARMS = {
    0: "overvoltage protection",
    1: "overcurrent protection",
    2: "overpower protection",
    3: "overtemperature",
    13: "power failure",
    14: "master-slave protection",
}
_REMOTE = 1 << 10
_STEPS = 26214
# Each of these is AUTO on some supplies, which keeps the output on or brings it back by itself.
_NO_RESTART = ("POW:STAG:AFT:REM", "SYST:CONF:OUTP:REST", "SYST:ALAR:ACT:PFA", "SYST:ALAR:ACT:OTEM")


class EaSettings(ScpiSettings, SupplySettings):
    current_limit_a: Ampere = Field(0.1, gt=0)


class EaPs10000(ScpiDriver):
    Settings = EaSettings
    IDENTITY = r"Elektro-Automatik.*,\s*(EA-)?PS[IB]? ?1\d{4}"
    MODELS = "an EA-PS 10000"
    GAP_S = 0.01
    IDLE_S = 3.0
    SURVEY = (
        *("SYST:NOM:VOLT?", "SYST:NOM:CURR?", "SYST:NOM:POW?", "SYST:LOCK:OWN?", "VOLT?", "VOLT:PROT?"),
        *("VOLT:LIM:HIGH?", "CURR?", "POW?", "SYST:COMM:MON:ACT?", "SYST:COMM:MON:TIM?"),
        *(f"{header}?" for header in _NO_RESTART),
    )
    has_watchdog = True
    _in_control = False  # this driver has taken remote control, so it must hand it back
    _watchdog_before: tuple[str, str] | None = None  # its action and its time

    def close(self) -> None:
        if self._in_control:
            with suppress(InstrumentError):
                self._hand_back()
        super().close()

    def prepare(self, volts: float) -> None:
        settings = self.settings
        rated_v, rated_a, rated_w = (self.query(f"SYST:NOM:{x}?", number) for x in ("VOLT", "CURR", "POW"))
        if volts > min(rated_v, settings.max_v):
            raise SettingError(f"{volts:g} V is more than the supply's {min(rated_v, settings.max_v):g} V")
        self._take_control()
        self._arm_watchdog()
        amps = settings.current_limit_a
        for header, value, rating in (
            ("VOLT:LIM:LOW", 0, rated_v),
            ("VOLT", 0, rated_v),  # a limit cannot be moved past the set value
            ("VOLT:LIM:HIGH", min(settings.max_v, rated_v), rated_v),
            ("VOLT:PROT", min(volts * 1.05 + 5, rated_v * 1.1), rated_v),
            ("CURR", amps, rated_a),
            ("CURR:PROT", min(amps * 2, rated_a * 1.1), rated_a),
            ("POW", min(volts * amps * 1.2 + rated_w / 1000, rated_w), rated_w),
            ("VOLT", volts, rated_v),
        ):
            self.command(f"{header} {value:.6g}")
            self.expect(f"{header}?", number, value, within=5 * rating / _STEPS)

    def switch_on(self) -> None:
        self.write("OUTP ON")
        if not self._output_becomes(True):
            causes = [*self.status().alarms, *self.errors()]  # in this order: SYST:ERR? erases alarms
            raise self.error(f"the output did not come on ({'; '.join(causes) or 'it gives no cause'})")

    def switch_off(self) -> None:
        failure = self.error("the output stays on")
        self._in_control = True
        # Leaving remote control is a second way: "state after remote" is OFF.
        for messages in (["SYST:LOCK ON", "OUTP OFF"], ["SYST:LOCK ON", "OUTP OFF", "SYST:LOCK OFF"]):
            try:
                for message in messages:
                    self.write(message)
                if self._output_becomes(False):
                    return
            except InstrumentError as error:
                failure = error
        raise failure

    def status(self) -> SupplyStatus:
        return self.query("STAT:QUES:COND?;STAT:QUES?;OUTP?;MEAS:VOLT?", _status)

    def _take_control(self) -> None:
        if alarms := self.status().alarms:
            self.context.log(f"acknowledged the supply's earlier alarm: {', '.join(alarms)}")
        self.errors()
        self._in_control = True
        self.write("SYST:LOCK ON")
        owner = self.read_back("SYST:LOCK:OWN?", str, lambda owner: owner == "REMOTE")
        if owner != "REMOTE":
            slow = f"If it is only slow, raise acts_within_s from {self.settings.acts_within_s:g} s"
            raise self.error(
                f"remote control is {owner[:20]!r}. Allow it at the panel, leave the menu. {slow}"
            )

    def _hand_back(self) -> None:
        """The supply stores its watchdog, which would cut the next program off. A live output keeps it."""
        self._in_control = False
        if not self.query("OUTP?", flag):
            self._restore_watchdog()
        self.write("SYST:LOCK OFF")

    def _restore_watchdog(self) -> None:
        now = self._watchdog()
        action, timeout = self._watchdog_before or self._without_ours(*now)
        if (action, timeout) != now:
            self.write("SYST:LOCK ON")  # a watchdog that expired has ended remote control
            self.expect("SYST:LOCK:OWN?", str, "REMOTE")
            self._store("SYST:COMM:MON:ACT", "OFF")
            self._store("SYST:COMM:MON:TIM", timeout)
            self._store("SYST:COMM:MON:ACT", action)

    def _watchdog(self) -> tuple[str, str]:
        return self.query("SYST:COMM:MON:ACT?", str), self.query("SYST:COMM:MON:TIM?", str)

    def _without_ours(self, action: str, timeout: str) -> tuple[str, str]:
        """A watchdog that is on, with our own time, was left by a run that was killed."""
        return ("OFF" if timeout == str(self.settings.watchdog_s) else action), timeout

    def _arm_watchdog(self) -> None:
        timeout = str(self.settings.watchdog_s)
        action, found = self._watchdog()
        self._watchdog_before = self._watchdog_before or self._without_ours(action, found)
        for header in _NO_RESTART:
            self._store(header, "OFF")
        if found != timeout:
            self._store("SYST:COMM:MON:ACT", "OFF")  # a running period would keep its old length
            self._store("SYST:COMM:MON:TIM", timeout)
        self._store("SYST:COMM:MON:ACT", "ON")

    def _store(self, header: str, value: str) -> None:
        """These go to the supply's permanent memory, so they are written only when needed."""
        if self.query(f"{header}?", str) != value:
            self.command(f"{header} {value}")
            self.expect(f"{header}?", str, value)

    def _output_becomes(self, on: bool) -> bool:
        return self.read_back("OUTP?", flag, lambda found: found == on) == on


def _status(reply: str) -> SupplyStatus:
    condition, event, output, volts = reply.split(";")
    bits, on = int(condition) | int(event), flag(output)
    alarms = [name for bit, name in _ALARMS.items() if bits >> bit & 1]
    if on and not int(condition) & _REMOTE:
        alarms.append("remote control was lost")
    return SupplyStatus(on, number(volts), tuple(alarms))
