"""The storage note's single-switch bridge: two equal arms, and a switch that lengthens the upper one.

Only the negative pole and the bus voltage are read. `Method.invert` is the note's equations 1 and 2.
"""

from instruments.units import Ohm
from lab.theory.circuit import Load
from lab.theory.methods import Method


class SingleSwitch(Method):
    """`r_arm_ohm` is the note's R1, and its R2 + R34. `r_switched_ohm` is its RL, which the switch shorts."""

    method: str = "single-switch"
    r_arm_ohm: Ohm
    r_switched_ohm: Ohm

    def switched(self) -> tuple[Load, ...]:
        """The switch open, then closed."""
        short_s, long_s = 1 / self.r_arm_ohm, 1 / (self.r_arm_ohm + self.r_switched_ohm)
        return Load(long_s, short_s), Load(short_s, short_s)


METHOD = SingleSwitch
