"""Quantities as people type them (`1M`, `4k7`, `2,18 µF`) and as they like to read them."""

import math
import re
import unicodedata
from functools import partial
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_SPELLINGS = {
    "ohm": "ohms?|Ω|(?-i:R)",
    "F": "F|farads?",
    "V": "V ?DC|V|volts?",
    "A": "A|amps?",
    "W": "W",
    "J": "J",
    "s": "seconds?|sec|s",
    "Hz": "Hz",
}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([-+]?\d{1,3}))?\s*(.*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def parse(value: object, unit: str) -> float:
    """Return `value` in the SI base unit `unit`; "1" is a ratio, which may be typed as a percentage."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if math.isnan(value):
            raise ValueError("nan is not a number")
        return float(value)
    text = unicodedata.normalize("NFKC", str(value)).strip().replace("−", "-")
    if unit == "ohm" and text.lower() in ("open", "inf", "infinity", "∞", "nc", "ol"):
        return math.inf
    text = re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", text)
    text = re.sub(r"^(\d+)([pnuμkKM])(\d+)", r"\1.\3\2", text)
    if match := _NUMBER.fullmatch(text):
        digits, exponent, suffix = match.groups()
        if _THOUSANDS.fullmatch(digits):
            whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
            raise ValueError(f"{value!r} is ambiguous: write {whole} or {decimal}")
        if (power := _power(suffix, unit)) is not None:
            return float(f"{digits.replace(',', '.')}e{int(exponent or 0) + power}")
    example = {"ohm": "100k or 1 MΩ", "F": "2.18uF", "1": "0.05 or 5 %"}.get(unit, f"2.5 {unit}")
    raise ValueError(f"{value!r} is not a value such as {example}")


def _power(suffix: str, unit: str) -> int | None:
    if unit == "1":
        return {"": 0, "%": -2, "ppm": -6}.get(suffix)
    prefix = re.sub(rf"\s*(?i:{_SPELLINGS.get(unit, re.escape(unit))})$", "", suffix)
    return 6 if prefix.lower() == "meg" else _PREFIXES.get(prefix)


def show(value: float | None, unit: str, digits: int = 4) -> str:
    """Format a value in SI base units for people, such as `2.18 µF`."""
    if value is None or math.isnan(value):
        return "invalid"
    if math.isinf(value):
        return "open" if unit == "ohm" else f"{'-' if value < 0 else ''}∞"
    if unit == "1":
        return f"{value * 100:.{digits}g} %"
    if unit not in _SPELLINGS:
        return f"{value:.{max(digits, 6)}g} {unit.replace('ohm', 'Ω')}".strip()
    value = float(f"{value:.{digits}g}")
    step = min(max(math.floor(math.log10(abs(value)) / 3), -4), 3) if value else 0
    if (unit in "Vs" and step > 0) or (unit in "VAJs" and 0.1 <= abs(value) < 1):
        step = 0
    prefix = ("p", "n", "µ", "m", "", "k", "M", "G")[step + 4]
    return f"{value / 1000**step:.{max(digits, 6)}g} {prefix}{unit.replace('ohm', 'Ω')}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _typed(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(parse, unit=unit))


_SIZE = Field(ge=0, allow_inf_nan=False)
Ohm = Annotated[float, _typed("ohm"), Field(gt=0)]
Farad = Annotated[float, _typed("F"), _SIZE]
Volt = Annotated[float, _typed("V"), _SIZE]
Ampere = Annotated[float, _typed("A"), _SIZE]
Watt = Annotated[float, _typed("W"), _SIZE]
Joule = Annotated[float, _typed("J"), _SIZE]
Second = Annotated[float, _typed("s"), _SIZE]
Hertz = Annotated[float, _typed("Hz"), Field(gt=0, allow_inf_nan=False)]
Ratio = Annotated[float, _typed("1"), _SIZE]


class Model(BaseModel):
    """A table of a TOML file: frozen, and a misspelt field is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")
