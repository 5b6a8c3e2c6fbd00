"""What a point was measured with: its voltage, resistances, capacitance and faults."""

import math
import re
from collections.abc import Sequence

from instruments.units import show
from lab.recording.model import PointResult

Event = tuple[float, str, str]  # its time, its point and its text

_CIRCUIT = {"rp_ohm": ("Rp", "ohm"), "rn_ohm": ("Rn", "ohm"), "cy_f": ("Cy", "F")}
_FAULT = re.compile(r"fault resistors: positive (.+), negative (.+)")
_MOST_LISTED = 3


def values(point: PointResult, name: str) -> list[float]:
    """Each value that a field of the circuit had: as it was on the rack, or else as it was planned."""
    if applied := [own[name] for own in point.applied if name in own]:
        return list(dict.fromkeys(applied))
    if math.isnan(point.voltage_v) and not point.theory:  # a test that is written by hand plans nothing
        return []
    if name == "voltage_v" and not math.isnan(point.voltage_v):
        return [point.voltage_v]
    planned = point.settings or (point.theory.circuit if point.theory and _is_declared(point) else {})
    return [float(planned[name])] if name in planned else []


def single(point: PointResult, name: str) -> float:
    """NaN if it is not known, or if the point had several."""
    found = values(point, name)
    return found[0] if len(found) == 1 else math.nan


def in_words(point: PointResult, events: Sequence[Event]) -> str:
    """Such as `800 V · Rp 1 MΩ · Rn 1 MΩ · Cy 2.18 µF`. `events` are the point's own."""
    parts = [text for text in (point.dut, point.condition) if text not in point.id]
    parts.append(_listed(values(point, "voltage_v"), "V"))
    inserted = _faults(events)
    uses_the_rack = any(0 < value < math.inf for name in _CIRCUIT for value in values(point, name))
    if uses_the_rack or inserted or point.dut:
        parts += circuit(point)
    return " · ".join(part for part in (*parts, inserted) if part)


def circuit(point: PointResult) -> list[str]:
    """Such as `Rp 1 MΩ`, for each field that is known."""
    found = {label: _listed(values(point, name), unit) for name, (label, unit) in _CIRCUIT.items()}
    return [f"{label} {text}" for label, text in found.items() if text]


def _is_declared(point: PointResult) -> bool:
    """An analysis without a declared circuit draws the theory of the one that it identified."""
    return any(not math.isnan(found.expected) for found in point.measurements)


def _listed(found: list[float], unit: str) -> str:
    if len(found) > _MOST_LISTED:
        return f"{show(min(found), unit)} to {show(max(found), unit)}"
    return ", ".join(show(value, unit) if value or unit != "F" else "none" for value in found)


def faults(events: Sequence[Event]) -> list[tuple[float, str]]:
    """Each change of the fault resistors, with its time. The text is empty where they were taken out."""
    found = []
    for time_s, _, text in events:
        if match := _FAULT.search(text):
            poles = zip(match.groups(), "+−", strict=True)
            found.append((time_s, " with ".join(f"{ohm} on {pole}" for ohm, pole in poles if ohm != "open")))
    return found


def _faults(events: Sequence[Event]) -> str:
    inserted = list(dict.fromkeys(text for _, text in faults(events) if text))
    if len(inserted) > _MOST_LISTED:
        return f"{len(inserted)} faults in turn"
    return f"fault {', then '.join(inserted)}" if inserted else ""
