"""The pulse method: a square wave drives both poles through a sampling and two coupling resistors."""

from instruments.units import Ohm, Volt
from lab.theory.circuit import Load, Values, parallel
from lab.theory.methods import Method


class Pulse(Method):
    method: str = "pulse"
    r_coupling_ohm: Ohm
    r_sample_ohm: Ohm
    u_pulse_v: Volt
    positive_lead: bool = True
    negative_lead: bool = True

    @property
    def injected_v(self) -> float:
        return self.u_pulse_v

    def switched(self) -> tuple[Load, ...]:
        leads = self.positive_lead + self.negative_lead
        each_s = 1 / (self.r_coupling_ohm + leads * self.r_sample_ohm)
        gp_s, gn_s = each_s * self.positive_lead, each_s * self.negative_lead
        source_a = (gp_s + gn_s) * self.u_pulse_v
        return Load(gp_s, gn_s, source_a), Load(gp_s, gn_s, -source_a)


def sample_v(
    voltage_v: Values, rp_ohm: Values, rn_ohm: Values, source_v: Values, rc_ohm: Values, rf_ohm: Values
) -> Values:
    """The settled voltage across the sampling resistor while the source stands at `source_v`."""
    both_ohm = parallel(rp_ohm, rn_ohm)
    middle_v = voltage_v * (both_ohm / rn_ohm - 0.5)
    return rf_ohm * (source_v - middle_v) / (rf_ohm + rc_ohm / 2 + both_ohm)


def invert(
    voltage_v: Values, high_v: Values, low_v: Values, u_pulse_v: Values, rc_ohm: Values, rf_ohm: Values
) -> tuple[Values, Values]:
    """Rp and Rn from the sampled voltages of both half-cycles: the thesis's equations 2.9 and 2.10."""
    ratio = 2 * u_pulse_v / (high_v - low_v)
    product = voltage_v * (rf_ohm * ratio - rf_ohm - rc_ohm / 2)
    middle_v = u_pulse_v - high_v * ratio
    return product / (voltage_v / 2 - middle_v), product / (voltage_v / 2 + middle_v)


def offline_ohm(rp_ohm: Values, rn_ohm: Values, rc_ohm: Values) -> Values:
    """All that can be seen without a battery between the poles: equation 2.12."""
    return parallel(rp_ohm + rc_ohm, rn_ohm + rc_ohm)


def offline_sample_v(r_iso_ohm: Values, source_v: Values, rf_ohm: Values) -> Values:
    """Equation 2.13."""
    return source_v * rf_ohm / (r_iso_ohm + rf_ohm)


def invert_offline(measured_v: Values, source_v: Values, rf_ohm: Values) -> Values:
    """Equation 2.14."""
    return rf_ohm * (source_v / measured_v - 1)


METHOD = Pulse
