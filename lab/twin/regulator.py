"""A supply's output stage with limits of current and power."""

import math
from typing import ClassVar

from lab.twin.inputs import Source

DEAD_WATCHDOG = "dead-watchdog"


class RegulatedSource(Source):
    FAULTS: ClassVar = {DEAD_WATCHDOG: "the supply's watchdog reads back as armed, and never acts"}

    def regulate(self, set_v: float, limit_a: float, limit_w: float = math.inf) -> None:
        """Drive the set voltage, or less where the load would take more than a limit."""
        if min(set_v, limit_a, limit_w) <= 0:
            self.drive(0.0)
            return
        if not self.emf_v or self.twin.interlock.cuts:
            self.drive(set_v)
        load_ohm = self._load_ohm()
        limited_v = min(limit_a * load_ohm, math.sqrt(limit_w * load_ohm))
        self.drive(min(set_v, round(limited_v, 2)))

    def measured_v(self) -> float:
        """What its own meter shows."""
        return max(self.twin.volts("p", "n"), 0) / self.twin.settings.supply_gain

    def _load_ohm(self) -> float:
        """Once the capacitors have charged, which takes this source microseconds."""
        network = self.twin.response().network
        volts = float(network.ends("p", "n") @ network.settled_v)
        emf_v = (self.emf_v or 0) * self.twin.surroundings.gain
        amps = (emf_v - volts) / self.INNER_OHM - volts / self.BLEED_OHM
        return volts / amps if amps > 1e-4 and volts > emf_v / 2 else math.inf
