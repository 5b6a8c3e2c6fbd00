"""The campaign's plots: the methods side by side, time constants, touch current and energy."""

import numpy as np

from lab.recording.model import Chart
from lab.theory.circuit import Circuit
from lab.theory.touch import BODY_OHM, body_current_a
from lab.verdicts.agreement import TheoryLimits
from lab.verdicts.record import Record

_BUS = "Bus voltage (V)"
_SWING = Chart(title="The methods side by side: swing of each pole", x=_BUS, y="Swing (V)", log_y=True)
_BIAS = Chart(title="The methods side by side: bias", x=_BUS, y="Bias at the positive peak (%)")
_TAU = Chart(title="Time constants", x=_BUS, y="Time constant of charging (s)")
_CURRENT = Chart(title="Touch current of the worse pole", x="Time after the touch (ms)", y="Body current (A)")
_ENERGY = Chart(title="Touch energy of the worse pole", x=_BUS, y="Energy (J)")


def draw(record: Record, circuit: Circuit, limits: TheoryLimits) -> None:
    found = {measurement.quantity: measurement for measurement in record.measurements}
    name, volts = f"{record.heading.dut} {record.heading.condition}".strip(), circuit.voltage_v
    energy = max(("touch_energy_p", "touch_energy_n"), key=lambda quantity: found[quantity].measured)
    charts = ((_SWING, "delta_v", 1), (_BIAS, "bias", 100), (_TAU, "tau_charge", 1), (_ENERGY, energy, 1))
    for chart, quantity, scale in charts:
        if quantity in found:
            record.plot(chart, name, volts, found[quantity].measured * scale)
            record.plot(chart, name, volts, found[quantity].expected * scale, "dash")
    record.plot(_ENERGY, "limit", volts, limits.energy_limit_j, "line")
    if cy_f := limits.touch_cy_f(circuit):
        time_s = np.linspace(0, 5 * BODY_OHM * cy_f, 40)
        peak_v = found[energy.replace("energy", "current")].measured * BODY_OHM
        record.plot(
            _CURRENT, f"{name} {volts:g} V", time_s * 1e3, body_current_a(time_s, peak_v, cy_f), "line"
        )
