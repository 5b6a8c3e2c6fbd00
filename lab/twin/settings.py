"""The `[twin]` table: how the simulated rack differs from what its bench file declares."""

import math
from typing import Any

from pydantic import Field

from instruments.driver import Resource
from instruments.units import Model, Ohm, Volt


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
    operator: bool = False
    speed: float = Field(math.inf, gt=0)
    control: Resource | None = None
