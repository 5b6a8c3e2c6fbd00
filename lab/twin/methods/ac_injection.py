"""A square wave behind a sampling resistor, coupled to the positive pole through a capacitor."""

import numpy as np

from lab.twin.methods import Stretch
from lab.twin.methods.pulse_offline import PulseOffline
from lab.twin.network import CHASSIS, Capacitor, Element, Resistor


class AcInjection(PulseOffline):
    """Like a pulse monitor off line, it reports both poles in parallel and the Y capacitance."""

    REFERENCE = "r_sample_ohm"
    PROBES = ("star",)

    def switched(self) -> list[list[Element]]:
        coupling = Capacitor("star", "p", self.values.c_coupling_f, "coupling")
        return [[coupling, self._source(state)] for state in (0, 1)]

    def current_a(self, stretch: Stretch) -> np.ndarray:
        """The capacitor's current does not follow from the poles' voltages, so it is measured."""
        source = self._source(stretch.state)
        return super().current_a(stretch) + (stretch.volts["star"] - source.emf_v) / source.ohm

    def _source(self, state: int) -> Resistor:
        return Resistor("star", CHASSIS, self.values.r_sample_ohm, (1, -1)[state] * self.values.u_pulse_v)


FRONT_END = AcInjection
