"""A capacitor charged through a resistor: the contactor paper's equations 1 to 6.

`share` is the part of the source voltage that the capacitor must reach before the main switch closes.
"""

import numpy as np

from lab.theory.circuit import Values, settling_s


def largest_ohm(time_limit_s: Values, load_f: Values, share: Values) -> Values:
    """The largest resistor that is done in time: equation 1."""
    return time_limit_s / duration_s(1.0, load_f, share)


def tau_s(resistor_ohm: Values, load_f: Values) -> Values:
    """Equation 2."""
    return resistor_ohm * load_f


def duration_s(resistor_ohm: Values, load_f: Values, share: Values) -> Values:
    """Equations 3 and 4."""
    return settling_s(tau_s(resistor_ohm, load_f), share)


def load_v(time_s: Values, source_v: Values, resistor_ohm: Values, load_f: Values) -> Values:
    """Equation 5."""
    return -source_v * np.expm1(-time_s / tau_s(resistor_ohm, load_f))


def current_a(time_s: Values, source_v: Values, resistor_ohm: Values, load_f: Values) -> Values:
    """Equation 6. It peaks at time 0."""
    return source_v / resistor_ohm * np.exp(-time_s / tau_s(resistor_ohm, load_f))


def resistor_energy_j(source_v: Values, load_f: Values, share: Values = 1.0) -> Values:
    """The heat in the resistor, which does not depend on its value."""
    return load_f * source_v**2 / 2 * (1 - (1 - share) ** 2)
