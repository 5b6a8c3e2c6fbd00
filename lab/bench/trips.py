"""The conditions under which the high voltage may stay on."""

from dataclasses import dataclass

import numpy as np

from instruments.roles import SupplyStatus, Table
from lab.bench.file import Safety
from lab.errors import SafetyTrip

_FLOOR_V = 3.0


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

    def check(self, samples: Table, ramping: bool) -> None:
        if not samples["interlock"].all():
            raise SafetyTrip("the interlock loop opened")
        self.check_voltages(samples, ramping)

    def check_voltages(self, samples: Table, ramping: bool) -> None:
        if not len(samples["u"]):
            return
        bus_v = np.abs(samples["u"]).max()
        allowed_v = self.set_v + self.margin_v
        if ramping:
            allowed_v = max(allowed_v, self.safety.safe_v)  # charge may be left
        if bus_v > allowed_v:
            raise SafetyTrip(f"overvoltage: {bus_v:.0f} V on the bus, which is set to {self.set_v:g} V")
        pole_v = max(np.abs(samples["vp"]).max(), np.abs(samples["vn"]).max())
        if pole_v > self.earth_v + _FLOOR_V:
            raise SafetyTrip(f"a pole is {pole_v:.0f} V from earth, and the supply allows {self.earth_v:g} V")

    def check_sag(self, samples: Table) -> None:
        lowest_v = np.abs(samples["u"]).min(initial=self.set_v)
        if not self.holds(lowest_v):
            raise Collapse(f"undervoltage: {lowest_v:.0f} V on the bus, which is set to {self.set_v:g} V")


def check_supply(status: SupplyStatus) -> None:
    if status.alarms:
        raise SafetyTrip(f"supply alarm: {', '.join(status.alarms)}")
    if status.on is False:
        raise Collapse("the supply's output went off")


def highest_v(samples: Table) -> float:
    """Pole to pole, and each pole to chassis."""
    channels = (samples["vp"], samples["vn"], samples["u"], samples["vp"] - samples["vn"])
    return float(max(np.abs(volts).max() for volts in channels))
