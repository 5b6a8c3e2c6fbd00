"""The pulse monitor on a dead bus, where it cannot tell the poles apart."""

from lab.twin.methods import Result, Stretch
from lab.twin.methods.pulse import Pulse


class PulseOffline(Pulse):
    def estimate(self, cycle: list[Stretch]) -> Result:
        found = super().estimate(cycle)
        return Result(found.both_s, cy_f=found.cy_f, disturbed=found.disturbed)


FRONT_END = PulseOffline
