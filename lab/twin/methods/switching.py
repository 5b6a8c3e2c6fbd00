"""A reference resistor on the negative pole, then on the positive."""

from lab.twin.methods import FrontEnd
from lab.twin.network import CHASSIS, Element, Resistor


class Switching(FrontEnd):
    REFERENCE = "r_ref_ohm"

    def switched(self) -> list[list[Element]]:
        return [[Resistor(pole, CHASSIS, self.values.r_ref_ohm)] for pole in "np"]


FRONT_END = Switching
