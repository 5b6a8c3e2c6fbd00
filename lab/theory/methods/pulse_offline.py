"""The pulse method on a dead bus: a rack whose supply is off.

The supply's output capacitor, far larger than the Y capacitance, still joins the poles. So the circuit is
the pulse method's at 0 V, and the monitor sees Rp and Rn in parallel behind half a coupling resistor.
The thesis's equation 2.12 (`pulse.offline_ohm`) is the other case, with nothing between the poles.
"""

from lab.theory.circuit import Values
from lab.theory.methods.pulse import Pulse, invert_offline


class PulseOffline(Pulse):
    method: str = "pulse-offline"

    def parallel_ohm(self, high_v: Values, low_v: Values) -> Values:
        """Rp and Rn in parallel, from the sampling resistor's settled voltage in both half-cycles.

        Taking their difference cancels whatever voltage is left on the bus.
        """
        seen_ohm = invert_offline((high_v - low_v) / 2, self.u_pulse_v, self.r_sample_ohm)
        return seen_ohm - self.r_coupling_ohm / (self.positive_lead + self.negative_lead)


METHOD = PulseOffline
