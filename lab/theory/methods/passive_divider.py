"""The contactor paper's passive balanced divider: two equal arms, and nothing that switches.

One state gives one equation for two unknowns. A fault that is alike on both poles leaves the divider
balanced, so it reads as perfect insulation.
"""

from collections.abc import Sequence

import numpy as np

from instruments.units import Ohm
from lab.theory.circuit import Load, Values, unexplained_a
from lab.theory.methods import Method


class PassiveDivider(Method):
    method: str = "passive-divider"
    r_arm_ohm: Ohm

    def switched(self) -> tuple[Load, ...]:
        return (Load(1 / self.r_arm_ohm, 1 / self.r_arm_ohm),)

    def invert(self, vp_v: Sequence[Values], vn_v: Sequence[Values]) -> tuple[Values, Values]:
        """The one leak that explains the imbalance, with the other pole taken as perfect.

        It is exact for a fault on one pole, and too high for any other.
        """
        leak_a = unexplained_a(self.states()[0], vp_v[0], vn_v[0])
        with np.errstate(divide="ignore", invalid="ignore"):
            return (
                np.where(leak_a > 0, np.divide(vp_v[0], leak_a), np.inf)[()],
                np.where(leak_a < 0, np.divide(vn_v[0], leak_a), np.inf)[()],
            )


METHOD = PassiveDivider
