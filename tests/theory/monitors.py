"""One example of each method: its declaration, and the same circuit drawn for ngspice."""

from tests import spice

DWELL_S = 2.0


def _arm(pole, fixed_ohm, switched_ohm, closed):
    """From a pole to chassis: a resistor with a switch across it, then a fixed one."""
    joint = f"joint_{pole}"
    return [
        *spice.resistor(f"switched_{pole}", pole, joint, switched_ohm),
        *(spice.switched(f"switch_{pole}", pole, joint, 1.0, closed, DWELL_S) if any(closed) else []),
        *spice.resistor(f"arm_{pole}", joint, 0, fixed_ohm),
    ]


_PULSE = {"r_coupling_ohm": 2.4e6, "r_sample_ohm": 27e3, "u_pulse_v": 35}
_BRIDGE = {"r_arm_ohm": 4.5e6, "r_switched_ohm": 3e6}
_EXAMPLES = {
    "switching": ({"r_ref_ohm": 1.2e6, "sense_n_ohm": 1e7}, spice.switching(1.2e6, DWELL_S, sense_n_ohm=1e7)),
    "pulse": (_PULSE, spice.pulse(2.4e6, 27e3, 35, DWELL_S)),
    "pulse-offline": (_PULSE, spice.pulse(2.4e6, 27e3, 35, DWELL_S)),
    "single-switch": (_BRIDGE, _arm("p", 4.5e6, 3e6, (0, 1)) + spice.resistor("arm_n", "n", 0, 4.5e6)),
    "dual-switch": (_BRIDGE, _arm("p", 4.5e6, 3e6, (0, 1)) + _arm("n", 4.5e6, 3e6, (1, 0))),
    "switched-divider": (
        {"r_switched_ohm": 1e6, "r_arm_ohm": 8e5, "r_tap_ohm": 5e3},
        _arm("p", 805e3, 1e6, (0, 1)) + _arm("n", 805e3, 1e6, (0, 0)),
    ),
    "passive-divider": (
        {"r_arm_ohm": 1e6},
        spice.resistor("arm_p", "p", 0, 1e6) + spice.resistor("arm_n", "n", 0, 1e6),
    ),
    "ac-injection": (
        {"c_coupling_f": 1e-6, "r_sample_ohm": 2e5, "u_pulse_v": 35},
        [
            *spice.cycle("wave", "source", 0, (35, -35), DWELL_S),
            *spice.resistor("sample", "source", "star", 2e5),
            "Ccoupling star p 1e-6",
        ],
    ),
}
TABLES = {name: {"method": name, "dwell_s": DWELL_S} | table for name, (table, _) in _EXAMPLES.items()}
NETLISTS = {name: netlist for name, (_, netlist) in _EXAMPLES.items()}
