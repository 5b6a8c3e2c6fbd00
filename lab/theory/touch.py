"""What the extremes of the pole voltages mean for a person who touches a pole."""

import numpy as np

from lab.theory.circuit import Values

BODY_OHM = 575.0
ENERGY_LIMIT_J = 0.2


def touch_current_a(peak_v: Values, body_ohm: Values = BODY_OHM) -> Values:
    return np.abs(peak_v) / body_ohm


def body_current_a(time_s: Values, peak_v: Values, cy_f: Values, body_ohm: Values = BODY_OHM) -> Values:
    """The Y capacitance discharging through the body, which is far below every other resistance."""
    return touch_current_a(peak_v, body_ohm) * np.exp(-time_s / (body_ohm * cy_f))


def touch_energy_j(peak_v: Values, cy_f: Values) -> Values:
    return cy_f * peak_v**2 / 2


def cy_limit_f(voltage_v: Values) -> Values:
    """The largest Y capacitance above 500 V, as the thesis quotes it from ISO 17409 (its equation 3.9)."""
    return 1.6e-3 / voltage_v
