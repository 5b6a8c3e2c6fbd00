"""The storage note's dual-switch bridge: two equal arms, of which one is shortened at a time.

The pole on the shortened arm and the bus voltage are read. `Method.invert` is the note's equations 3 and 4.
"""

from instruments.units import Ohm
from lab.theory.circuit import Load
from lab.theory.methods import Method


class DualSwitch(Method):
    """`r_arm_ohm` is the note's R1 + R2, and its R3 + R4. `r_switched_ohm` is its RLh, and its RLl."""

    method: str = "dual-switch"
    r_arm_ohm: Ohm
    r_switched_ohm: Ohm

    def switched(self) -> tuple[Load, ...]:
        """The lower switch closed, then the upper."""
        short_s, long_s = 1 / self.r_arm_ohm, 1 / (self.r_arm_ohm + self.r_switched_ohm)
        return Load(long_s, short_s), Load(short_s, long_s)


METHOD = DualSwitch
