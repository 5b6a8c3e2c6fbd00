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

    def close(self) -> None:
        if self.identity:
            with suppress(InstrumentError):
                self.write("SYST:LOCK OFF")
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
            if not abs((found := self.query(f"{header}?", number)) - value) <= 5 * rating / _STEPS:
                raise self.error(f"{header} reads back as {found:g}, not {value:g}")

    def switch_on(self) -> None:
        self.write("OUTP ON")
        if not self._output_becomes(True):
            causes = [*self.status().alarms, *self.errors()]  # in this order: SYST:ERR? erases alarms
            raise self.error(f"the output did not come on ({'; '.join(causes) or 'it gives no cause'})")

    def switch_off(self) -> None:
        failure = self.error("the output stays on")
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
        self.write("SYST:LOCK ON")
        if (owner := self.query("SYST:LOCK:OWN?", str)) != "REMOTE":
            raise self.error(f"remote control is {owner[:20]!r}. Allow it at the panel and leave the menu")

    def _arm_watchdog(self) -> None:
        timeout = str(self.settings.watchdog_s)
        wanted = [(header, "OFF") for header in _NO_RESTART]
        if self.query("SYST:COMM:MON:TIM?", str) != timeout:
            # A running period would keep its old length.
            wanted += [("SYST:COMM:MON:ACT", "OFF"), ("SYST:COMM:MON:TIM", timeout)]
        for header, value in [*wanted, ("SYST:COMM:MON:ACT", "ON")]:
            if self.query(f"{header}?", str) != value:  # these are stored, so write them only when needed
                self.command(f"{header} {value}")
                if (found := self.query(f"{header}?", str)) != value:
                    raise self.error(f"{header} reads back as {found[:20]!r}, not {value}")

    def _output_becomes(self, on: bool) -> bool:
        for _ in range(6):
            if self.query("OUTP?", flag) == on:
                return True
            self.context.clock.sleep(0.05)
        return False


def _status(reply: str) -> SupplyStatus:
    condition, event, output, volts = reply.split(";")
    bits, on = int(condition) | int(event), flag(output)
    alarms = [name for bit, name in _ALARMS.items() if bits >> bit & 1]
    if on and not int(condition) & _REMOTE:
        alarms.append("remote control was lost")
    return SupplyStatus(on, number(volts), tuple(alarms))
