"""The `[drift]` table of a plan: how far each quantity may move from the baseline."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from instruments.units import parse
from lab.errors import InputError
from lab.recording.model import Measurement

_UNITS = ("ohm", "F", "V", "A", "W", "J", "s", "Hz")


@dataclass(frozen=True)
class Allowance:
    """`amounts` pairs a unit with an amount. One without a unit is in the quantity's own."""

    ratio: float = 0.0
    amounts: tuple[tuple[str, float], ...] = ()

    def of(self, found: Measurement, before: float) -> float:
        """A share of a value near zero is nothing, so a ratio or an offset has a scale of its own."""
        scale = abs(before) if math.isfinite(before) else 0.0
        if found.unit == "1":
            scale = max(scale, 1.0)
        elif -math.inf < found.low <= 0 <= found.high < math.inf:
            scale = max(scale, (found.high - found.low) / 2)
        return self.ratio * scale + sum(amount for unit, amount in self.amounts if unit in ("", found.unit))


Rules = Mapping[str, Allowance | None]  # by QUANTITY or PLAN.QUANTITY; None is not compared
DEFAULT = Allowance(0.01)


def read_rules(table: Mapping[str, Any], path: Path, prefix: str = "") -> dict[str, Allowance | None]:
    rules: dict[str, Allowance | None] = {}
    for name, value in table.items():
        try:
            if isinstance(value, dict):
                rules |= read_rules(value, path, f"{prefix}{name}.")
            else:
                rules[prefix + name] = None if value is False else _allowance(value)
        except ValueError:
            wanted = 'an allowance such as "1 %" or "1 % + 1 kΩ", or false'
            raise InputError(f"{path}: drift.{prefix}{name}: {value!r} is not {wanted}") from None
    return rules


def scoped(rules: Rules | None, plan: str) -> dict[str, Allowance | None]:
    """A plan's rules, as they hold within a suite."""
    return {key if "." in key else f"{plan.lower()}.{key}": rule for key, rule in (rules or {}).items()}


def matches(pattern: str, plan: str, quantity: str) -> bool:
    return any(fnmatchcase(name.lower(), pattern.lower()) for name in (quantity, f"{plan}.{quantity}"))


def allowance(rules: Rules, plan: str, quantity: str, judged: bool) -> Allowance | None:
    """The longest pattern decides. A value without limits is compared only if a rule names it in full."""
    patterns = [key for key in rules if matches(key, plan, quantity)]
    if not judged and not any(key.endswith(quantity.lower()) for key in patterns):
        return None
    return rules[max(patterns, key=lambda key: (not key.endswith("*"), len(key)))] if patterns else DEFAULT


def _allowance(value: object) -> Allowance:
    terms = [_term(text.strip()) for text in re.split(r"(?<![eE])\+", str(value))]
    if not all(0 <= amount < math.inf for _, amount in terms):
        raise ValueError(value)
    ratio = sum(amount for unit, amount in terms if unit == "%")
    return Allowance(ratio, tuple(term for term in terms if term[0] != "%"))


def _term(text: str) -> tuple[str, float]:
    if text.endswith(("%", "ppm")):
        return "%", parse(text, "1")
    found = {}
    for unit in _UNITS:
        with suppress(ValueError):
            found[unit] = parse(text, unit)
    if not found:
        raise ValueError(text)
    unit, amount = found.popitem()
    return "" if found else unit, amount  # a bare number fits every unit
