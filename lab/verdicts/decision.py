"""The decision rule: from a value, its uncertainty and its limits to a verdict. See docs/verdicts.md."""

import math

from instruments.units import show
from lab.analysis.estimate import Estimate
from lab.recording.model import COVERAGE, DecisionRule, Measurement, Verdict


def decide(found: Estimate, low: float, high: float, rule: DecisionRule) -> Verdict:
    """Hold a value to a specification. Without an uncertainty, both rules are the same."""
    if math.isnan(found.value):
        return "error"
    guard = expanded(found) if rule == "guarded" else 0.0
    inside_by = _inside_by(found.value, low, high)
    if math.isinf(guard):
        return "inconclusive"
    if inside_by >= guard:
        return "pass"
    return "fail" if -inside_by >= guard else "inconclusive"


def agrees(found: Estimate, low: float, high: float, most_uncertainty: float) -> Verdict:
    """Hold a value to theory. The band allows for the uncertainty, so too much of it proves nothing."""
    verdict = decide(found, low, high, "simple")
    return "inconclusive" if verdict == "pass" and expanded(found) > most_uncertainty else verdict


def expanded(found: Estimate) -> float:
    return 0.0 if math.isnan(found.u) else COVERAGE * abs(found.u)


def leeway(found: Measurement) -> float:
    """How far a value could move before its pass or its failure is in doubt."""
    guard = expanded(Estimate(found.measured, found.uncertainty)) if found.rule == "guarded" else 0.0
    return max(abs(_inside_by(found.measured, found.low, found.high)) - guard, 0.0)


def why_undecided(found: Estimate, unit: str, low: float, high: float, remedy: str) -> str:
    distance = abs(_inside_by(found.value, low, high))
    digits = 3 if show(distance, unit, 2) == show(expanded(found), unit, 2) else 2
    text = f"a limit lies within its expanded uncertainty of {show(expanded(found), unit, digits)}"
    if not distance:
        return f"{text}. It is on the limit, so only the simple decision rule can settle it"
    return f"{text}. An expanded uncertainty under {show(distance, unit, digits)} would settle it: {remedy}"


def why_unproven(found: Estimate, unit: str, most_uncertainty: float, remedy: str) -> str:
    return (
        f"its expanded uncertainty of {show(expanded(found), unit, 2)} is too large to show agreement. "
        f"One of at most {show(most_uncertainty, unit, 2)} would settle it: {remedy}"
    )


def _inside_by(value: float, low: float, high: float) -> float:
    """The distance to the nearer limit, negative outside. An absent limit is never near."""
    above_low = math.inf if low == -math.inf else value - low
    below_high = math.inf if high == math.inf else high - value
    if math.isnan(above_low) or math.isnan(below_high):  # an infinite value on an infinite limit
        return math.inf
    return min(above_low, below_high)
