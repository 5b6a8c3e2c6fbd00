"""A bridge of two arms, with a switch in the upper one."""

from lab.twin.methods import FrontEnd
from lab.twin.network import CHASSIS, Element, Resistor, Wire


class SingleSwitch(FrontEnd):
    REFERENCE = "r_arm_ohm"

    def switched(self) -> list[list[Element]]:
        lower = Resistor("n", CHASSIS, self.values.r_arm_ohm)
        return [[*self.arm("p", closed), lower] for closed in (False, True)]

    def arm(self, pole: str, closed: bool, foot: str = CHASSIS) -> list[Element]:
        """From a pole to `foot`: a resistor with a switch across it, then a fixed one."""
        joint = f"joint_{pole}"
        return [
            Wire(pole, joint) if closed else Resistor(pole, joint, self.values.r_switched_ohm),
            Resistor(joint, foot, self.values.r_arm_ohm),
        ]


FRONT_END = SingleSwitch
