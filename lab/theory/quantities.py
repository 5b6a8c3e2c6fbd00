"""The campaign's quantities: those that follow from four extremes, and what theory expects of them."""

from collections.abc import Mapping

from lab.theory.circuit import Circuit
from lab.theory.methods import Method
from lab.theory.touch import touch_current_a, touch_energy_j

EXTREMES = ("vp_max", "vp_min", "vn_max", "vn_min")
UNITS = dict.fromkeys((*EXTREMES, "delta_v", "u"), "V") | {
    "bias": "1",
    "bias_worst": "1",
    "tau_charge": "s",
    "tau_discharge": "s",
    "touch_current_p": "A",
    "touch_current_n": "A",
    "touch_energy_p": "J",
    "touch_energy_n": "J",
    "imd_r": "ohm",
    "rp": "ohm",
    "rn": "ohm",
    "cy": "F",
}


def derived(extremes: Mapping[str, float], voltage_v: float, touch_cy_f: float) -> dict[str, float]:
    """Delta V, bias, touch current and energy. `bias` is taken at the positive peak, as in the thesis."""
    vp_max, vp_min, vn_max, vn_min = (extremes[name] for name in EXTREMES)
    found = {"delta_v": vp_max - vp_min}
    if voltage_v:
        found["bias"] = abs(vp_max + vn_max) / 2 / voltage_v
        found["bias_worst"] = max(found["bias"], abs(vp_min + vn_min) / 2 / voltage_v)
    for pole, peak_v in (("p", max(abs(vp_max), abs(vp_min))), ("n", max(abs(vn_max), abs(vn_min)))):
        found[f"touch_current_{pole}"] = float(touch_current_a(peak_v))
        found[f"touch_energy_{pole}"] = float(touch_energy_j(peak_v, touch_cy_f))
    return found


def predict(circuit: Circuit, method: Method) -> dict[str, float]:
    """The extremes and time constants of a monitor on a circuit."""
    found = {name: float(value) for name, value in method.swing(circuit).items()}
    found["vn_max"] = found["vp_max"] - circuit.voltage_v
    found["vn_min"] = found["vp_min"] - circuit.voltage_v
    return found
