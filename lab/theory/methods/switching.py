"""The switching-resistor method: a reference resistor goes on one pole, then on the other."""

from instruments.units import Ohm
from lab.theory.circuit import Load, Values
from lab.theory.methods import Method


class Switching(Method):
    method: str = "switching"
    r_ref_ohm: Ohm

    def switched(self) -> tuple[Load, ...]:
        return Load(gn_s=1 / self.r_ref_ohm), Load(gp_s=1 / self.r_ref_ohm)


def invert(voltage_v: Values, u_pc_v: Values, u_nc_v: Values, r_ref_ohm: Values) -> tuple[Values, Values]:
    """Rp and Rn by the thesis's equations 3.2 and 3.3.

    Both voltages are the negative pole's magnitude: `u_pc_v` with the reference on the positive pole,
    `u_nc_v` with it on the negative pole.
    """
    step = r_ref_ohm * (u_pc_v - u_nc_v)
    return step / u_nc_v, step / (voltage_v - u_pc_v)


def invert_from_rest(own_v: Values, other_v: Values, loaded_v: Values, r_ref_ohm: Values) -> Values:
    """The other pole's resistance by equations 2.2 and 2.3, from magnitudes.

    `own_v` and `other_v` are read at rest; `loaded_v` is `own_v` with the reference on that pole.
    """
    return r_ref_ohm / loaded_v * (1 + other_v / own_v) * (own_v - loaded_v)


METHOD = Switching
