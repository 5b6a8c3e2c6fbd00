"""A result as a test report prints it: with its expanded uncertainty, and no digit that means nothing."""

import math

from instruments.units import show
from lab.recording.model import COVERAGE, Measurement

_DIGITS, _MOST_DECIMALS = 5, 5


def result(found: Measurement) -> str:
    """Such as `382.37 ± 0.29 V`. The uncertainty has two digits, and the value ends with it."""
    if math.isnan(found.measured):
        return "no result"
    if _is_yes_or_no(found):
        return "yes" if found.measured else "no"
    if not (precision := _precision(found)):
        return _shown(found.measured, found)
    scale, unit, decimals = precision
    expanded = COVERAGE * found.uncertainty
    step, places = 10.0**-decimals, max(decimals, 0)
    value = round(found.measured / scale, decimals) + 0.0  # never a negative zero
    steps = expanded / scale / step
    doubt = step * (round(steps) if steps >= 10 else math.ceil(steps))  # a single digit is rounded up
    return _signed(f"{value:.{places}f} ± {doubt:.{places}f} {unit}".strip())


def expected(found: Measurement) -> str:
    """It ends where the result does, unless it is a round value."""
    if math.isnan(found.expected):
        return ""
    precision = _precision(found)
    if not precision or _is_round(found.expected) or _scale(abs(found.expected), found)[1] != precision[1]:
        return _shown(found.expected, found)
    scale, unit, decimals = precision
    decimals = max(decimals, 2 - math.floor(math.log10(abs(found.expected) / scale)))
    return f"{_fixed(found.expected / scale, decimals)} {unit}".strip()


def limits(found: Measurement) -> str:
    if _is_yes_or_no(found):
        return "yes"
    if band := _band(found):
        return band
    low, high = _shown(found.low, found), _shown(found.high, found)
    if math.isfinite(found.low) and math.isfinite(found.high):
        number, _, unit = low.partition(" ")
        return low if low == high else f"{number if high.endswith(f' {unit}') else low} to {high}"
    if math.isfinite(found.low):
        return f"at least {low}"
    return f"at most {high}" if math.isfinite(found.high) else ""


def _precision(found: Measurement) -> tuple[float, str, int] | None:
    """The scale, the unit and the decimals of a result that has an uncertainty."""
    expanded = COVERAGE * found.uncertainty
    if not (0 < expanded < math.inf and math.isfinite(found.measured)):
        return None
    size = max(abs(found.measured), expanded)
    scale, unit = _scale(size, found)
    decimals = 1 - math.floor(math.log10(expanded / scale))
    decimals = min(decimals, _MOST_DECIMALS - min(math.floor(math.log10(size / scale)), 0))
    while decimals < 12 and _looks_like_a_limit(found, 10.0**-decimals * scale):
        decimals += 1
    return scale, unit, decimals


def _band(found: Measurement) -> str:
    """Limits that were worked out end in one place, fine enough to show their width and the verdict."""
    ends = found.low, found.high
    if not 0 < found.high - found.low < math.inf or all(map(_is_round, ends)):
        return ""
    scale, unit = _scale(max(map(abs, ends)), found)
    if any(
        own and abs(own) < (found.high - found.low) / 10 for own in ends
    ):  # that end would lose its digits
        return ""
    decimals = 2 - math.floor(math.log10((found.high - found.low) / scale))
    if precision := _precision(found):
        decimals = max(decimals - 1, min(decimals, precision[2]))
    while decimals < 12 and any(0 < abs(found.measured - own) < 10.0**-decimals * scale for own in ends):
        decimals += 1
    return f"{_fixed(found.low / scale, decimals)} to {_fixed(found.high / scale, decimals)} {unit}".strip()


def _is_round(value: float) -> bool:
    """As someone would type it."""
    return math.isclose(float(f"{value:.4g}"), value, rel_tol=1e-9)


def _fixed(value: float, decimals: int) -> str:
    places = max(decimals, 0)
    return _signed(f"{round(value, places) + 0.0:.{places}f}")


def _shown(value: float, found: Measurement) -> str:
    if not math.isfinite(value):
        return _signed(show(value, found.unit))
    scale, unit = _scale(abs(value), found)
    digits = _digits(found)
    return _signed(f"{float(f'{value / scale:.{digits}g}') + 0.0:.12g} {unit}".strip())


def _scale(size: float, found: Measurement) -> tuple[float, str]:
    """A unit with its prefix, and its size. A row has one unit, unless its values lie very far apart."""
    usual = next((abs(own) for own in (found.expected, found.high, found.low) if 0 < abs(own) < math.inf), 0)
    if usual and (not size or 0.01 < size / usual < 100):
        size = usual
    size = size or 1.0
    number, _, unit = show(size, found.unit, 12).partition(" ")
    return 10.0 ** round(math.log10(size / float(number))), unit


def _digits(found: Measurement) -> int:
    """Enough that a value beyond a limit is not printed as the limit itself."""
    if found.verdict == "pass":
        return _DIGITS
    others = [limit for limit in (found.low, found.high) if limit != found.measured]
    for digits in range(_DIGITS, 12):
        if all(f"{limit:.{digits}g}" != f"{found.measured:.{digits}g}" for limit in others):
            return digits
    return 12


def _looks_like_a_limit(found: Measurement, step: float) -> bool:
    return found.verdict == "fail" and any(
        0 < abs(found.measured - own) < step for own in (found.low, found.high)
    )


def _is_yes_or_no(found: Measurement) -> bool:
    """As `Record.require` stores it."""
    return found.unit == "" and found.low == found.high == 1 and found.measured in (0, 1)


def _signed(text: str) -> str:
    return f"−{text[1:]}" if text.startswith("-") else text
