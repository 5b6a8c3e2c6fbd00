"""Column names and units as instruments and people write them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

_POWERS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "milli": -3, "micro": -6, "nano": -9, "": 0}
_POWERS |= {"k": 3, "kilo": 3, "meg": 6, "mega": 6, "g": 9}
_BASES = {
    "s": r"s|secs?|seconds?|sekunden?",
    "V": r"(?:v|volts?)(?: ?(?:dc|ac|rms))?",
    "A": r"a|(?:a |amps? ?|amperes? ?)(?:dc|ac|rms)?",
    "ohm": r"ohms?|ω",
    "F": r"f|farads?",
    "Hz": r"hz",
    "W": r"w|watts?",
    "J": r"j|joules?",
}
_LONG_TIMES = {"min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_TIME = re.compile(
    r"t|x|x-?axis|xvalue|.*time(stamps?)?|time(?:abs|rel|utc|in).*|date|datum|zeit.*|tid|temps|tiempo|elapsed"
)
INDEX = r"n|no|nr|i|idx|index|row|line|(samples?|scan|record)(no|number|index)?|sequence|points?|number"
_BRACKETED = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_SUFFIXED = re.compile(r"(.*?)(?:(?:^|\s+)in\s+|\s*[/,]\s*|[\s_]+|(?<=CH\d))([^\W\d_]+)", re.IGNORECASE)


def tidy(text: str) -> str:
    """Text without the differences that nobody sees: widths, composed accents and outer spaces."""
    return unicodedata.normalize("NFKC", text).strip(" \t\n\0\ufeff\u200b")


@lru_cache(4096)
def key(name: str) -> str:
    """What two spellings of one name have in common."""
    return re.sub(
        r"[^\w+-]|_|(?<=[a-z]{2})(?<!hv)(?<!dc)-(?=\w)", "", tidy(name).replace("−", "-").casefold()
    )


def is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, key(name)))


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(key(name)))


@lru_cache(1024)
def base_unit(unit: str) -> tuple[str, float] | None:
    """The SI base unit behind `unit`, and how many of it `unit` is. None if the unit is not known."""
    unit = tidy(unit).strip("[]() ")
    lower = unit.lower()
    if (
        unit in ("H", "D")
        or (lower in ("pa", "na") and unit not in ("pA", "nA"))
        or lower in ("gs", "ga", "ks")
    ):
        return None  # henry, pascal, "not applicable" and the like
    if seconds := _LONG_TIMES.get(lower.removesuffix("s")):
        return "s", seconds
    for base, spellings in _BASES.items():
        if match := re.fullmatch(rf"({'|'.join(_POWERS)}) ?(?:{spellings})", lower):
            # In a header typed in capitals, MS and MV are still milli: only these units come in millions.
            mega = match[1] == "m" and unit[0] == "M" and base in ("ohm", "Hz", "W", "J")
            return base, float(f"1e{6 if mega else _POWERS[match[1]]}")
    return None


def base_of(unit: str) -> str | None:
    known = base_unit(unit)
    return known[0] if known else None


def to_si(values: np.ndarray, unit: str) -> tuple[np.ndarray, str]:
    """Values and their unit in SI base units. An unknown unit is left as it is."""
    base, factor = base_unit(unit) or (unit, 1)
    if factor == 1:
        return values, base
    return values * factor if factor > 1 else values / round(1 / factor), base


def split(label: str) -> tuple[str, str]:
    """The name and the unit in `Vp [V]`, `Time (ms)`, `t/s`, `time_us` or `CH1V`."""
    label = tidy(label)
    if is_bare_unit(label):
        return label, label
    if (match := _BRACKETED.fullmatch(label)) and not re.match(r"(?i)[vi]\(", label):
        name, square, round_ = match.groups()
        if square is not None or base_unit(round_) or round_ == "%":
            return name, (round_ or square).strip()
        if ": " in round_:  # HOBO's `Volt, mV (LGR S/N: 1071)`
            inner, unit = split(name)
            return (f"{inner} ({round_})", unit) if unit else (label, "")
    if (match := _SUFFIXED.fullmatch(label)) and (known := base_unit(match[2])):
        # `vp_min` is not in minutes, nor `Channel A` in amperes.
        plausible = is_time(match[1]) or not match[1] if known[0] == "s" else len(match[2]) > 1
        if plausible or known[0] == "V":
            return match[1], match[2]
    return label, ""


def is_bare_unit(label: str) -> bool:
    """Whether a column is headed by its unit alone, as in `Second,Volt` or `ms`."""
    return len(label) > 1 and label.isalpha() and base_of(label) in ("s", "V")


def find(col: str | int, names: Sequence[str]) -> int | None:
    """The index of a column, given by its name in any case or else by its position from 1."""
    wanted = str(col)
    if wanted in names:
        return names.index(wanted)
    keys = [key(name) for name in names]
    for spelling in (key(wanted), key(split(wanted)[0])):
        if spelling and spelling in keys:
            return keys.index(spelling)
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else None


def listed(names: Sequence[str], most: int = 20) -> str:
    """Names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more
