"""Which values work every relay of a bank, and which relay explains the readings. No I/O."""

import itertools
import math
from collections.abc import Mapping

from instruments.racks.decade import Bank, Resistors
from instruments.units import show

_FLOORS = {"ohm": 2.0, "F": 1e-9}  # of leads and contacts
_OVERLOAD_OHM = 100e6


def exercising(bank: Bank) -> list[float]:
    """Each part alone. One of two equal parts is only ever used in a sum, so a sum is taken for it."""
    places = range(len(bank.values))
    groups = [*itertools.combinations(places, 1), *itertools.combinations(places, 2), tuple(places)]
    found, used = [], set[int]()
    for group in groups:
        value = _made(bank, set(group))
        chosen = _chosen(bank, value)
        if chosen - used:
            found.append(value)
            used |= chosen
    return found


def stuck_relay(bank: Bank, readings: Mapping[float, float]) -> str:
    """The one relay that explains what the meter read at each setting, in words, or ""."""
    in_series = isinstance(bank, Resistors) and not bank.parallel
    for place, always_in in itertools.product(range(len(bank.values)), (True, False)):
        explains = True
        for value, found in readings.items():
            chosen = _chosen(bank, value)
            expected = _made(bank, chosen | {place} if always_in else chosen - {place})
            explains &= _about(bank, found, expected)
        if explains:
            channel, part = bank.channels[place], show(bank.values[place], bank.UNIT)
            fault = f"dead relay {channel}: it does not close"
            if always_in != in_series:
                fault = f"welded relay {channel}: it does not open"
            if always_in:
                return f"{fault}, so the {part} part is always in"
            return f"{fault}, or its {part} part is {'shorted' if in_series else 'open'}"
    return ""


def reads_nothing(found: float, unit: str) -> bool:
    """As open leads do. An overload is NaN."""
    return math.isnan(found) if unit == "ohm" else abs(found) < _FLOORS["F"]


def _chosen(bank: Bank, value: float) -> set[int]:
    return set(bank.choose("", value, 1e-6)[1])


def _made(bank: Bank, places: set[int]) -> float:
    if isinstance(bank, Resistors) and bank.parallel:
        return 1 / sum(1 / bank.values[place] for place in places) if places else math.inf
    return sum(bank.values[place] for place in places)


def _about(bank: Bank, found: float, expected: float) -> bool:
    if math.isnan(found) or math.isinf(expected):
        return math.isnan(found) and bank.UNIT == "ohm" and expected > _OVERLOAD_OHM
    return abs(found - expected) <= expected * (bank.tolerance + 0.03) + _FLOORS[bank.UNIT]
