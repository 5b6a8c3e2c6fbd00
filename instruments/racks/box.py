"""A decade box that takes its value by a command: its table in the bench file, and its link."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from instruments.driver import Context
from instruments.errors import SettingError
from instruments.links.commands import (
    CommandOrTemplate,
    Commands,
    Query,
    Replies,
    Scale,
    filled,
    listed,
    takes_value,
    value_in,
)
from instruments.links.scpi import ScpiSettings
from instruments.links.templated import TemplatedDriver
from instruments.units import Farad, Model, Ohm, Ratio, Volt, Watt, show

MANUAL: Literal["manual"] = "manual"
_METER_READS = {"ohm": 100e6, "F": 100e-6}  # at most
_READS_WITHIN = 1e-4  # at least; a box may answer with the calibrated value of its parts


class Placed(Model):
    """How a bank gets onto the bus and onto the meter: each by a relay's channel, or "manual"."""

    connect: int | Literal["manual"] = MANUAL
    meter: int | Literal["manual"] | None = None

    @property
    def meter_by_hand(self) -> bool:
        return self.meter == MANUAL or (self.meter is None and self.connect == MANUAL)


class Box(Placed, ScpiSettings):
    """`range` and the ratings have no defaults: a box may drop, in silence, digits that it lacks."""

    UNIT: ClassVar[str]
    driver: str = "scpi-decades"
    identity: Replies = ()
    setup: Commands = ()
    set: Annotated[tuple[CommandOrTemplate, ...], BeforeValidator(listed)]
    query: Query | None = None
    errors: Query | None = None
    scale: Scale = 1.0
    range: tuple[float, float]
    step: float | None = None
    tolerance: Ratio
    max_v: Volt
    live: bool = False

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if not any(map(takes_value, self.set)):
            raise ValueError('set must have {value} where the number goes, as in "RES {value}"')
        if not 0 < self.range[0] <= self.range[1] < math.inf:
            raise ValueError("range is the lowest and the highest value, both finite and above zero")
        if self.step is not None and not 0 < self.step <= self.range[1]:
            raise ValueError("step must be above zero, and within the range")
        if not self.samples():
            raise ValueError("no value of its range can be written in set: check its format, scale and step")
        if self.live and self.connect == MANUAL:
            raise ValueError("a live box needs a relay for connect: nobody touches it under voltage")
        if self.live and not self.query:
            raise ValueError("a live box needs a query: the meter cannot check it under voltage")
        return self

    def closest(self, name: str, value: float, within: float) -> float:
        made = self._told(value if value > 0 else 0.0)  # NaN too
        if not (abs(made - value) <= within * value < math.inf and self.range[0] <= made <= self.range[1]):
            low, high = (show(end, self.UNIT) for end in self.range)
            text = f"the box cannot make {name} = {show(value, self.UNIT)}"
            raise SettingError(
                f"{text}: its range is {low} to {high}, and it would get {show(made, self.UNIT)}"
            )
        return made

    def samples(self) -> tuple[float, ...]:
        """A 7 and an 8 in each decade, which between them work all four relays of a coded one."""
        low, high = self.range
        powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
        wanted = [float(f"{digit}e{power}") for power in powers for digit in (7, 8)]
        highest = max(min(high, _METER_READS[self.UNIT]), low)
        told = {self._told(value) for value in (*wanted, highest) if low <= value <= highest}
        return tuple(sorted(value for value in told if low <= value <= high))

    def _told(self, value: float) -> float:
        """What the box really gets, after its range, its step and the rounding of its command."""
        made = min(max(value, self.range[0]), self.range[1])
        if self.step:
            made = round(made / self.step) * self.step
        template = [text for text in self.set if takes_value(text)][-1]
        sent = value_in(template, filled(template, made * self.scale)) or 0.0
        return float(f"{sent / self.scale:.12g}")


class ResistorBox(Box):
    UNIT = "ohm"
    range: tuple[Ohm, Ohm]
    step: Ohm | None = None
    max_w: Watt


class CapacitorBox(Box):
    UNIT = "F"
    range: tuple[Farad, Farad]
    step: Farad | None = None


class BoxLink(TemplatedDriver):
    """Banks that are channels of one instrument share a link."""

    def __init__(self, box: Any, context: Context) -> None:
        super().__init__(box, context, box.identity, box.errors)

    def set_up(self, box: Box) -> None:
        self.errors()
        for message in box.setup:
            self.command(message)

    def dial(self, box: Box, value: float) -> None:
        for template in box.set:
            self.command(filled(template, value * box.scale))

    def confirm(self, box: Box, value: float) -> None:
        if box.query:
            within = value * max(box.tolerance, _READS_WITHIN)
            self.expect_value(box.query, box.UNIT, box.scale, value, within)
