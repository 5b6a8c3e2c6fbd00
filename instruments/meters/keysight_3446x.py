"""Keysight 34461A and 34465A multimeters."""

from pydantic import Field

from instruments.driver import Reading
from instruments.links.scpi import ScpiDriver, ScpiSettings, flag, number, unquoted
from instruments.roles import MeterSettings
from instruments.units import Second

_FUNCTIONS = {"V": "VOLT", "ohm": "RES", "F": "CAP"}


class ScpiMeterSettings(ScpiSettings, MeterSettings):
    timeout_s: Second = Field(5.0, gt=0)  # autoranging a capacitor takes seconds


class Keysight3446x(ScpiDriver):
    Settings = ScpiMeterSettings
    IDENTITY = r"(Keysight|Agilent) Technologies,\s*3446[15]A"
    MODELS = "a Keysight 34461A or 34465A"
    SURVEY = ("FUNC?", "VOLT:IMP:AUTO?")

    def open(self) -> str:
        identity = super().open()
        self.errors()
        return identity

    def measure(self, unit: str, what: str = "", expected: float | None = None) -> Reading:
        if unit == "V":
            self.park()
        else:
            self._configure(_FUNCTIONS[unit])
        return self.settings.reading(self.query("READ?", number), unit)

    def park(self) -> None:
        self._configure("VOLT", ":DC 1000")
        self.command("VOLT:IMP:AUTO OFF")
        if self.read_back("VOLT:IMP:AUTO?", flag, lambda automatic: not automatic):
            raise self.error("its input is not at 10 MΩ")

    def _configure(self, function: str, detail: str = "") -> None:
        self.command(f"CONF:{function}{detail}")
        found = self.read_back("FUNC?", unquoted, lambda found: found == function)
        if found != function:
            raise self.error(f"its function reads back as {found[:20]!r}, not {function}")
