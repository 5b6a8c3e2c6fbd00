"""The `[twin]` table: how the simulated rack differs from what its bench file declares."""

import math
from typing import Any, Literal

from pydantic import Field

from instruments.driver import Resource
from instruments.units import Hertz, Model, Ohm, Ratio, Second, Volt
from lab.twin.manners import CanManners, Manners


class Leak(Model):
    """Resistors that come onto the poles `after_s` after each switching on."""

    after_s: Second
    for_s: Second = math.inf
    p_ohm: Ohm = math.inf
    n_ohm: Ohm = math.inf


class TwinSettings(Model):
    """`parts.rp = { 1M = "978k" }` gives a part its true value, and `stuck = { 1013 = true }` welds a relay.

    `monitors` overrides fields of a monitor's circuit. With `operator`, the twin answers prompts itself.
    `speed` limits virtual time to a multiple of real time. `control` is where a served twin listens.
    """

    faults: tuple[str, ...] = ()
    parts: dict[str, dict[str, str | float]] = {}
    stuck: dict[int, bool] = {}
    monitors: dict[str, dict[str, Any]] = {}
    stray_p_ohm: Ohm = math.inf
    stray_n_ohm: Ohm = math.inf
    supply_gain: float = Field(1.0, gt=0)
    gain_p: float = 1.0
    gain_n: float = 1.0
    swapped_channels: bool = False
    swapped_poles: bool = False
    ripple_v: Volt = 0.2
    scatter: bool = False
    absorption: Ratio = Field(0.0, le=0.2)
    leaks: tuple[Leak, ...] = ()
    bus_drift: Ratio = Field(0.0, lt=1)
    bus_drift_s: Second = Field(40.0, ge=0.1)
    load_step: Ratio = Field(0.0, lt=0.5)
    load_step_s: Second = Field(7.0, ge=0.01)
    noise_v: Volt = 0.0
    noise_s: Second = Field(0.05, gt=0)
    burst_v: Volt = 0.0
    burst_hz: Hertz = 1.0
    filter_hz: Hertz = math.inf
    step_v: Volt = 0.0
    jitter: Ratio = Field(0.0, le=0.5)
    rest_s: Second = 0.0
    rest: Literal["open", "zero"] = "open"
    awkward: bool = False
    links: dict[str, Manners] = {}
    can: CanManners = CanManners()
    lag_s: Second = 0.0
    iso175_version: int | None = Field(None, ge=1, lt=0xFFFF)
    operator: bool = False
    rehearse: bool = False
    speed: float = Field(math.inf, gt=0)
    control: Resource | None = None
