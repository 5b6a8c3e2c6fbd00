"""Measurements and provenance in words, the same in every report and at the terminal."""

import math

from instruments.units import show
from lab.recording.model import Measurement, RunInfo

SIMULATED = "No hardware was measured: these results come from imdlab's twin of the rack."


def value(number: float, unit: str, digits: int = 6) -> str:
    return "" if math.isnan(number) else show(number, unit, digits)


def limits(found: Measurement) -> str:
    low, high = show(found.low, found.unit, 5), show(found.high, found.unit, 5)
    if math.isfinite(found.low) and math.isfinite(found.high):
        return low if low == high else f"{low} to {high}"
    if math.isfinite(found.low):
        return f"at least {low}"
    return f"at most {high}" if math.isfinite(found.high) else ""


def sentence(found: Measurement) -> str:
    if math.isnan(found.measured):
        return found.note if found.quantity == "point" else f"{found.quantity}: {found.note}"
    wanted = f", limits {limits(found)}" if limits(found) else ""
    remarks = "; ".join(text for text in ("marginal" * found.marginal, found.note) if text)
    return (
        f"{found.quantity} is {value(found.measured, found.unit)}{wanted}{f' ({remarks})' if remarks else ''}"
    )


def provenance(info: RunInfo) -> dict[str, str]:
    facts = {
        "plan": info.plan,
        "bench": info.bench,
        "simulated": str(info.simulated).lower(),
        "seed": "" if info.seed is None else str(info.seed),
        "faults in the twin": ", ".join(info.faults),
        "started": info.started,
        "resumed": ", ".join(info.resumed),
    }
    versions = {"software": ", ".join(f"{name} {number}" for name, number in info.versions.items())}
    found = facts | info.details | info.identities | versions
    return {name: text for name, text in found.items() if text}
