"""A DAQ's further inputs, which carry a monitor's contacts or its PWM."""

from typing import Any, Protocol, runtime_checkable

from instruments.roles import DaqSettings, Table
from instruments.units import Hertz


class AuxSettings(DaqSettings):
    """`aux` gives each further input a name. A driver narrows its values to its own kind of channel."""

    aux: dict[str, Any] = {}
    aux_rate_hz: Hertz | None = None

    @property
    def aux_hz(self) -> float:
        return self.aux_rate_hz or self.rate_hz


@runtime_checkable
class AuxDaq(Protocol):
    def read_aux(self) -> Table:
        """The further inputs that came with the last `read`: `time_s`, and the volts at each, by its name."""
