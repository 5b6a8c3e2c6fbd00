"""Two equal arms that never switch. Only their imbalance shows, so a symmetric fault goes unseen."""

from lab.twin.methods import FrontEnd, Result, Stretch
from lab.twin.network import CHASSIS, Element, Resistor

_LATEST = slice(-50, None)


class PassiveDivider(FrontEnd):
    REFERENCE = "r_arm_ohm"

    def switched(self) -> list[list[Element]]:
        return [[Resistor(pole, CHASSIS, self.values.r_arm_ohm) for pole in "pn"]]

    def estimate(self, cycle: list[Stretch]) -> Result:
        """What the arms send into the chassis must leave it through one pole's insulation."""
        surplus_a = float(self.current_a(cycle[0])[_LATEST].mean())
        pole = "n" if surplus_a > 0 else "p"
        leak_s = abs(surplus_a / float(cycle[0].volts[pole][_LATEST].mean()))
        return Result(leak_s, leak_s * (pole == "p"), leak_s * (pole == "n"))


FRONT_END = PassiveDivider
