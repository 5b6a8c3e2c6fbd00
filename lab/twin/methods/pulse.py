"""A square wave behind a sampling resistor, coupled to both poles."""

from lab.twin.methods import FrontEnd
from lab.twin.network import CHASSIS, Element, Resistor


class Pulse(FrontEnd):
    REFERENCE = "r_coupling_ohm"
    LOWEST_V = 0.0

    def switched(self) -> list[list[Element]]:
        values = self.values
        coupling = [Resistor(pole, "star", values.r_coupling_ohm) for pole in "pn"]
        return [
            [*coupling, Resistor("star", CHASSIS, values.r_sample_ohm, sign * values.u_pulse_v)]
            for sign in (1, -1)
        ]


FRONT_END = Pulse
