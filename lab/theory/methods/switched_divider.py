"""The NAMI paper's switched divider (its figure 3): a sense divider on each pole, and one switch.

Both poles are read, so `Method.invert` needs neither the bus voltage nor the converter's gain.
"""

from instruments.units import Ohm
from lab.theory.circuit import Load, Values
from lab.theory.methods import Method


class SwitchedDivider(Method):
    """Each divider is three resistors in series from its pole to chassis.

    They are `r_switched_ohm` (the paper's R3 and R4; the switch shorts R3, on the positive pole),
    `r_arm_ohm` (R5 and R6), and `r_tap_ohm` (R7 and R8), across which the converter reads.
    """

    method: str = "switched-divider"
    r_switched_ohm: Ohm
    r_arm_ohm: Ohm
    r_tap_ohm: Ohm

    def switched(self) -> tuple[Load, ...]:
        """The switch open, then closed."""
        short_ohm = self.r_arm_ohm + self.r_tap_ohm
        long_s = 1 / (short_ohm + self.r_switched_ohm)
        return Load(long_s, long_s), Load(1 / short_ohm, long_s)

    def taps_v(self, state: int, vp_v: Values, vn_v: Values) -> tuple[Values, Values]:
        """The signed voltages across both taps, in state 0 (open) or 1 (closed)."""
        load = self.switched()[state]
        return vp_v * load.gp_s * self.r_tap_ohm, vn_v * load.gn_s * self.r_tap_ohm


METHOD = SwitchedDivider
