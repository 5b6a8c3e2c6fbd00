"""AC injection: a square wave reaches the positive pole through a sampling resistor and a capacitor.

The capacitor passes no direct current, so the bus keeps its mean voltage, and the monitor sees only
Rp and Rn in parallel. With the Y capacitance it makes a circuit of second order: after each edge the
bus rises with a fast time constant and falls back with a slow one.
"""

import numpy as np
from pydantic import Field

from instruments.units import Farad, Ohm, Volt
from lab.theory.circuit import Circuit, Load, Values, conductance_s, settled_vp
from lab.theory.methods import Method


class AcInjection(Method):
    method: str = "ac-injection"
    c_coupling_f: Farad = Field(gt=0)
    r_sample_ohm: Ohm
    u_pulse_v: Volt

    @property
    def injected_v(self) -> float:
        return 2 * self.u_pulse_v  # the capacitor can pass the whole of an edge

    def switched(self) -> tuple[Load, ...]:
        return Load(), Load()

    def slowest_s(self, circuit: Circuit) -> float:
        return float(self._modes(circuit)[0][0])

    def vp(self, circuit: Circuit, time_s: np.ndarray) -> np.ndarray:
        half, since_s = np.divmod(np.asarray(time_s) % self.cycle_s, self.dwell_s)
        return settled_vp(circuit, self.states()[0]) + (1 - 2 * half) * self._lift_v(circuit, since_s)

    def swing(self, circuit: Circuit) -> dict[str, Values]:
        """The extremes alone: no edge is a single exponential."""
        (slow_s, slow_v), (fast_s, fast_v) = self._modes(circuit)
        peak_s = np.log(-fast_v * slow_s / (slow_v * fast_s)) / (1 / fast_s - 1 / slow_s)
        lift_v = self._lift_v(circuit, np.minimum(peak_s, self.dwell_s))
        rest_v = settled_vp(circuit, self.states()[0])
        return {"vp_max": rest_v + lift_v, "vp_min": rest_v - lift_v}

    def sample_share(self, circuit: Circuit) -> Values:
        """The sampling resistor's voltage over the source's, as phasors at the wave's fundamental."""
        bus_s = conductance_s(circuit, self.states()[0]) + self._j_omega * circuit.cy_f
        return self.r_sample_ohm / (self._series_ohm + 1 / bus_s)

    def parallel_and_cy(self, share: Values) -> tuple[Values, Values]:
        """Rp and Rn in parallel, and the Y capacitance: the inverse of `sample_share`."""
        bus_s = 1 / (self.r_sample_ohm / share - self._series_ohm)
        sense_s = 1 / self.sense_p_ohm + 1 / self.sense_n_ohm
        return 1 / (bus_s.real - sense_s), bus_s.imag / self._j_omega.imag

    @property
    def _j_omega(self) -> complex:
        return 2j * np.pi / self.cycle_s

    @property
    def _series_ohm(self) -> complex:
        return self.r_sample_ohm + 1 / (self._j_omega * self.c_coupling_f)

    def _modes(self, circuit: Circuit) -> list[tuple[Values, Values]]:
        """The time constant and the amplitude of both exponentials that follow a rising edge."""
        bus_s = conductance_s(circuit, self.states()[0])
        lead_s = self.r_sample_ohm * self.c_coupling_f
        sum_s = lead_s + (circuit.cy_f + self.c_coupling_f) / bus_s
        product = lead_s * circuit.cy_f / bus_s
        slow_s = sum_s / 2 + np.sqrt(sum_s**2 / 4 - product)
        fast_s = np.maximum(product / slow_s, 1e-12)
        step_v = 2 * self.u_pulse_v * self.c_coupling_f / bus_s / (slow_s - fast_s)
        return [
            (tau, sign * step_v / (1 + np.exp(-self.dwell_s / tau)))
            for tau, sign in ((slow_s, 1), (fast_s, -1))
        ]

    def _lift_v(self, circuit: Circuit, since_s: Values) -> Values:
        return sum(volts * np.exp(-since_s / tau) for tau, volts in self._modes(circuit))


METHOD = AcInjection
