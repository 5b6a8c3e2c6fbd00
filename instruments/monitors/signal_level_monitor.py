"""A monitor without its dividers: it takes the voltages of their taps, and reports its switch on CAN."""

from typing import Any, ClassVar

from pydantic import Field

from instruments.monitors.can_monitor import CanMonitor, CanMonitorSettings
from instruments.units import Volt


class SignalLevelSettings(CanMonitorSettings):
    """`max_v` rates its sense inputs. Its signal `state` is 0 with the switch open, and 1 with it closed."""

    REQUIRED: ClassVar[Any] = ("r", "state")
    max_v: Volt = Field(le=60)


class SignalLevelMonitor(CanMonitor):
    Settings = SignalLevelSettings
