"""A hand-held meter, whose readings a person types."""

import math
import re

from instruments.chores import chore
from instruments.driver import Driver, Prompt, Reading
from instruments.errors import InstrumentError
from instruments.roles import MeterSettings
from instruments.units import Ratio, parse, show

_TRIES = 5
_PLAUSIBLE = 1.25  # a reading further than this factor from the expected one is questioned
_FUNCTIONS = {"ohm": "resistance", "F": "capacitance"}
_PLACES = {"vp": "the positive pole to chassis", "vn": "the negative pole to chassis", "u": "the bus"}
_EXAMPLES = {"ohm": "47.3 k or 2.21 M", "F": "470 n or 2.21 u", "V": "-431.7"}
_OVERLOAD = re.compile(r"[-.]?\s*(?:[o0]\.?\s?l\.?\s*\S{0,5}|open|over(?:load)?|inf|∞)", re.IGNORECASE)


class ManualMeterSettings(MeterSettings):
    volts_accuracy: Ratio = 0.005
    ohms_accuracy: Ratio = 0.01
    farads_accuracy: Ratio = 0.02


def typed(text: str, unit: str) -> float:
    """A display as someone copied it, in SI base units. An overload is NaN."""
    if _OVERLOAD.fullmatch(text := text.strip()):
        return math.nan
    value = parse(text.replace(",", "."), unit)  # no display groups thousands, so a comma is a decimal one
    return value if math.isfinite(value) else math.nan


class ManualMeter(Driver):
    """It never guesses a prefix: a doubtful reading counts once it has been typed twice."""

    Settings = ManualMeterSettings
    needs_operator = True
    _in_volts = False

    def measure(self, unit: str, what: str = "", expected: float | None = None) -> Reading:
        if unit == "V":
            request = f"Without touching the meter or its leads, read the volts of {_PLACES.get(what, what)}."
        else:
            request, self._in_volts = f"Measure the {_FUNCTIONS[unit]} of {what}.", False
        text, doubted = request, None
        for _ in range(_TRIES):
            answer = self.context.ask(Prompt(text, unit, touch=unit != "V", action={"read": unit}))
            try:
                shown = typed(answer, unit)
            except ValueError:
                text = f"{answer[:40]!r} is not a reading such as {_EXAMPLES[unit]}, or OL. {request}"
                continue
            reading = self.settings.reading(shown, unit)
            if repr(shown) == doubted or not (doubt := self._doubt(reading.value, unit, what, expected)):
                return reading
            text, doubted = f"{doubt} {request}", repr(shown)
        raise InstrumentError(f"meter: no usable reading of {what} was typed in {_TRIES} tries")

    def park(self) -> None:
        if not self._in_volts:
            self.context.ask(chore("Set the meter to DC volts, on auto range.", function="V"))
            self._in_volts = True

    def _doubt(self, value: float, unit: str, what: str, expected: float | None) -> str:
        said = "an overload" if math.isnan(value) else show(value, unit, 6)
        if expected == math.inf:
            return "" if math.isnan(value) else f"You typed {said}, but open leads show OL."
        if expected:
            if 1 / _PLAUSIBLE <= value / expected <= _PLAUSIBLE:
                return ""
            decades = abs(math.log10(value / expected)) if value / expected > 0 else 0
            hint = "Type the prefix too (m is milli, M is mega)" if decades > 2.5 else "Look again"
            return f"You typed {said}, but about {show(expected, unit)} is expected. {hint}."
        if unit == "V" and not abs(value) <= 1.1 * self.settings.range_v * self.settings.divider:
            return f"You typed {said}, which is beyond the meter's range. Look again."
        if unit == "V" and (value > 1 if what == "vn" else value < -1):
            return f"You typed {said}, but the other sign is expected. Type the sign too."
        return ""
