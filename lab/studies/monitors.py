"""The thesis's two monitors, ideal and given time to settle."""

from lab.studies.settings import Monitors
from lab.theory.methods import Method
from lab.theory.methods.pulse import Pulse
from lab.theory.methods.switching import Switching

_DWELL_S = 1e18


def both(given: Monitors, pulse_v: float = 0.0) -> tuple[Method, Method]:
    parts = given.model_dump(include={"r_coupling_ohm", "r_sample_ohm"})
    return (
        Switching(dwell_s=_DWELL_S, r_ref_ohm=given.r_ref_ohm),
        Pulse(dwell_s=_DWELL_S, u_pulse_v=pulse_v, **parts),
    )
