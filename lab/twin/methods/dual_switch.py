"""A bridge with a switch in each arm. The lower one closes first."""

from lab.twin.methods.single_switch import SingleSwitch
from lab.twin.network import Element


class DualSwitch(SingleSwitch):
    def switched(self) -> list[list[Element]]:
        return [self.arm("p", upper) + self.arm("n", not upper) for upper in (False, True)]


FRONT_END = DualSwitch
