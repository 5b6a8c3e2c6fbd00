"""Keithley DMM6500 multimeter."""

import math

from instruments.driver import Reading
from instruments.links.scpi import ScpiDriver, flag, number, unquoted
from instruments.meters.keysight_3446x import ScpiMeterSettings

_FUNCTIONS = {"V": "VOLT:DC", "ohm": "RES", "F": "CAP"}
_TOP_RANGES = {"V": 1000.0, "ohm": 100e6, "F": 1e-3}


class KeithleyDmm6500(ScpiDriver):
    Settings = ScpiMeterSettings
    IDENTITY = r"Keithley Instruments.*,\s*MODEL DMM6500"
    MODELS = "a Keithley DMM6500"
    SURVEY = (":SENS:FUNC?", ":SENS:VOLT:RANG?", ":SENS:VOLT:INP?", ":SENS:RES:REL:STAT?")
    _is_reset = False

    def open(self) -> str:
        identity = super().open()
        if (language := self.query("*LANG?", str)) != "SCPI":
            raise self.error(f"its command set is {language[:20]!r}. Choose SCPI at its panel, and reboot it")
        self.errors()
        return identity

    def measure(self, unit: str, what: str = "", expected: float | None = None) -> Reading:
        function = _FUNCTIONS[unit]
        if unit == "V":
            self.park()
        else:
            self._choose(function)
            self.command(f":SENS:{function}:RANG:AUTO 1")
        self.command(f":SENS:{function}:REL:STAT 0")
        if self.read_back(f":SENS:{function}:REL:STAT?", flag, lambda relative: not relative):
            raise self.error("it still subtracts a relative offset")
        shown = self.query(":READ?", number)
        # Its code for an overload is 9.9e37. All beyond the top range counts as one too.
        return self.settings.reading(shown if abs(shown) <= 1.2 * _TOP_RANGES[unit] else math.nan, unit)

    def park(self) -> None:
        self._choose("VOLT:DC")
        self.command(":SENS:VOLT:RANG:AUTO 0;:SENS:VOLT:RANG 1000;:SENS:VOLT:INP MOHM10")
        range_v = self.read_back(":SENS:VOLT:RANG?", number, lambda found: found == 1000)
        impedance = self.read_back(":SENS:VOLT:INP?", str, lambda found: found == "MOHM10")
        if (range_v, impedance) != (1000, "MOHM10"):
            raise self.error("it is not on the 1000 V range with its 10 MΩ input")

    def _choose(self, function: str) -> None:
        if not self._is_reset:  # each function keeps the scaling, filter and unit that its last user left
            self.command("*RST")
            self._is_reset = True
        self.command(f':SENS:FUNC "{function}"')
        found = self.read_back(":SENS:FUNC?", unquoted, lambda found: found == function)
        if found != function:
            raise self.error(f"its function is {found[:20]!r} after it was set to {function}")
