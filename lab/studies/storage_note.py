"""Figures from Texas Instruments' note *Insulation Resistance Detection Designs in GESS-BMS*."""

import numpy as np

from lab.studies.result import Table
from lab.theory.circuit import Values

# Table 3-1: the error of the result, for each resistor tolerance and injection resistance.
TREND_ARMS_OHM = (4.5e6, 5.5e6, 6.5e6)
TREND = {
    0.001: (0.0031, 0.0029, 0.0030),
    0.002: (0.0063, 0.0058, 0.0054),
    0.005: (0.0159, 0.0145, 0.0136),
    0.010: (0.0322, 0.0293, 0.0274),
}

SPACINGS = Table(
    "Clearance / creepage in mm, as the note's Tables 1-2 and 1-3 give them (pollution degree 2, material "
    "group I).\nThey are not checked against IEC 60664: design to the standard itself",
    {
        "Bus": "V",
        "Insulation": "",
        "Overvoltage category": "",
        "Impulse": "V",
        "Below 2000 m": "mm",
        "At 4000 m": "mm",
    },
    [
        (1000, "basic", "II", 6000, "5.5 / 5.5", "7.1 / 7.1"),
        (1000, "basic", "III", 8000, "8 / 8", "10.4 / 10.4"),
        (1000, "reinforced", "II", 8000, "8 / 8", "10.4 / 10.4"),
        (1000, "reinforced", "III", 12000, "14 / 14", "18.1 / 18.1"),
        (1500, "basic", "II", 8000, "8 / 8", "10.4 / 10.4"),
        (1500, "basic", "III", 10000, "11 / 11", "14.2 / 15.1"),
        (1500, "reinforced", "II", 12000, "14 / 15.1", "18.1 / 18.1"),
        (1500, "reinforced", "III", 16000, "19.4 / 19.4", "25.1 / 25.1"),
    ],
)
LIMITS_FROM_V = 400.0


def allowed_error(true_ohm: Values) -> Values:
    """GB/T 34131 by the note's Table 1-1: 15 kΩ up to 75 kΩ, and 20 % above."""
    return np.maximum(15e3 / true_ohm, 0.2)
