"""A bank of resistors or capacitors on relays: its parts, and the choice among them."""

import math
from functools import cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from instruments.errors import SettingError
from instruments.roles import Stress
from instruments.units import Farad, Model, Ohm, Ratio, Volt, Watt, show


def _channels(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        spans = [[int(end) for end in span.split(":")] for span in value.split(",")]
    except ValueError:
        raise ValueError(f'{value!r} is not a list of channels such as "1001:1008, 1011"') from None
    return [channel for span in spans for channel in range(span[0], min(span[-1], span[0] + 99) + 1)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Bank(Model):
    """`connect` joins the bank to the bus and `meter` joins it to the DMM. A rating is one for all parts,
    or one for each. A `live` bank has relays that are rated to switch under voltage.
    """

    UNIT: ClassVar[str]
    channels: Annotated[tuple[int, ...], BeforeValidator(_channels), Field(min_length=1, max_length=20)]
    values: tuple[float, ...]
    max_v: Annotated[tuple[Volt, ...], BeforeValidator(_listed)]
    tolerance: Ratio
    connect: int
    meter: int | None = None
    live: bool = False

    @model_validator(mode="after")
    def _one_for_each_channel(self) -> Self:
        for name in ("values", "max_v", "max_w"):
            given = len(getattr(self, name, self.channels))
            if given != len(self.channels) and (name == "values" or given != 1):
                raise ValueError(f"{name} has {given} entries for {len(self.channels)} channels")
        if not all(0 < value < math.inf for value in self.values):
            raise ValueError("values must all be finite and above zero")
        return self

    def choose(self, name: str, value: float, within: float) -> tuple[float, list[int]]:
        """The closest value, and the positions of the fewest parts that make it."""
        total, mask = _closest(self.values, self._reciprocal(), value)
        if not abs(total - value) <= within * value:
            wanted, closest = show(value, self.UNIT), show(total, self.UNIT)
            raise SettingError(f"the rack cannot make {name} = {wanted}; the closest is {closest}")
        return total, [place for place in range(len(self.values)) if mask >> place & 1]

    def closed(self, chosen: list[int]) -> set[int]:
        return {self.channels[place] for place in chosen}

    def stresses(self, name: str, chosen: list[int], volts: float) -> list[Stress]:
        return [self._stress(name, place, volts, self.max_v, "V") for place in chosen]

    def _reciprocal(self) -> bool:
        return False

    def _stress(self, name: str, place: int, applied: float, ratings: tuple[float, ...], unit: str) -> Stress:
        part = f"{name} {show(self.values[place], self.UNIT)} (channel {self.channels[place]})"
        return Stress(part, applied, ratings[place % len(ratings)], unit)


class Capacitors(Bank):
    """In parallel: a closed relay adds its part."""

    UNIT = "F"
    values: tuple[Farad, ...]


class Resistors(Bank):
    """In series, where a closed relay bridges its part; or in `parallel`, where it adds it."""

    UNIT = "ohm"
    values: tuple[Ohm, ...]
    max_w: Annotated[tuple[Watt, ...], BeforeValidator(_listed)]
    parallel: bool = False

    def closed(self, chosen: list[int]) -> set[int]:
        return super().closed(chosen) if self.parallel else set(self.channels) - super().closed(chosen)

    def stresses(self, name: str, chosen: list[int], volts: float) -> list[Stress]:
        total = sum(self.values[place] for place in chosen)
        found = []
        for place in chosen:
            share_v = volts if self.parallel else volts * self.values[place] / total
            found.append(self._stress(name, place, share_v, self.max_v, "V"))
            found.append(self._stress(name, place, share_v**2 / self.values[place], self.max_w, "W"))
        return found

    def _reciprocal(self) -> bool:
        return self.parallel


@cache
def _closest(values: tuple[float, ...], reciprocal: bool, wanted: float) -> tuple[float, int]:
    totals = np.zeros(1)
    for value in values:
        totals = np.concatenate([totals, totals + (1 / value if reciprocal else value)])
    totals = 1 / totals[1:] if reciprocal else totals[1:]
    misses = np.abs(totals - wanted)
    masks = np.flatnonzero(misses <= misses.min() + wanted * 1e-9) + 1
    best = int(masks[np.bitwise_count(masks).argmin()])
    return float(f"{totals[best - 1]:.12g}"), best
