"""The conditions under which the high voltage may stay on."""

from dataclasses import dataclass

import numpy as np

from instruments.roles import SupplyStatus, Table
from lab.bench.file import Safety
from lab.errors import SafetyTrip

_FLOOR_V = 3.0
COLLAPSES = ("undervoltage", "the supply's output went off")


class Collapse(SafetyTrip):
    """The voltage went away, and nothing else was wrong. That is also how a hipot tester ends its test."""


@dataclass(frozen=True)
class Window:
    """What the bus should be at, and what the supply stands between a pole and earth."""

    set_v: float
    earth_v: float
    safety: Safety

    @property
    def margin_v(self) -> float:
        return self.set_v * self.safety.voltage_band + _FLOOR_V

    def holds(self, volts: float) -> bool:
        return abs(abs(volts) - self.set_v) <= self.margin_v

    def reached(self, samples: Table) -> bool:
        """All three channels agree with the setting, which also shows that the DAQ can see a live bus."""
        if not len(samples["u"]):
            return False
        return self.holds(samples["u"][-1]) and self.holds(samples["vp"][-1] - samples["vn"][-1])

    def breach(self, samples: Table, ramping: bool) -> str:
        if not len(samples["u"]):
            return ""
        bus_v = np.abs(samples["u"])
        pole_v = max(np.abs(samples["vp"]).max(), np.abs(samples["vn"]).max())
        if not samples["interlock"].all():
            return "the interlock loop opened"
        if bus_v.max() > max(self.set_v + self.margin_v, self.safety.safe_v * ramping):  # charge may be left
            return f"overvoltage: {bus_v.max():.0f} V on the bus, which is set to {self.set_v:g} V"
        if pole_v > self.earth_v + _FLOOR_V:
            return f"a pole is {pole_v:.0f} V from earth, and the supply allows {self.earth_v:g} V"
        return ""

    def sag(self, samples: Table, ramping: bool) -> str:
        lowest_v = np.abs(samples["u"]).min(initial=self.set_v)
        if ramping or self.holds(lowest_v):
            return ""
        return f"undervoltage: {lowest_v:.0f} V on the bus, which is set to {self.set_v:g} V"


def supply_breach(status: SupplyStatus) -> str:
    if status.alarms:
        return f"supply alarm: {', '.join(status.alarms)}"
    return "the supply's output went off" if status.on is False else ""


def highest_v(samples: Table) -> float:
    """Pole to pole, and each pole to chassis."""
    channels = (samples["vp"], samples["vn"], samples["u"], samples["vp"] - samples["vn"])
    return float(max(np.abs(volts).max() for volts in channels))
