"""A sense divider on each pole. A switch shorts the top resistor of the positive one."""

from lab.twin.methods.single_switch import SingleSwitch
from lab.twin.network import CHASSIS, Element, Resistor


class SwitchedDivider(SingleSwitch):
    def switched(self) -> list[list[Element]]:
        taps = [Resistor(f"tap_{pole}", CHASSIS, self.values.r_tap_ohm) for pole in "pn"]
        lower = self.arm("n", False, "tap_n")
        return [[*self.arm("p", closed, "tap_p"), *lower, *taps] for closed in (False, True)]


FRONT_END = SwitchedDivider
