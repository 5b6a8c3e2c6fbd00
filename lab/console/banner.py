"""What the banner may claim. SAFE needs a proved discharge and a fresh measurement that still agrees."""

from dataclasses import dataclass

from lab.bench.states import State

STALE_S = 3.0
_TEXTS = {
    State.SAFE: "Discharged: the poles measure below {safe_v:g} V.",
    State.LIVE: "High voltage. Keep clear.",
    State.DISCHARGING: "Discharge is not proved yet. Keep clear.",
    State.UNKNOWN: "Nothing is measuring the bench, so treat it as live. "
    "STOP switches off and proves the discharge.",
    State.LATCHED: "Discharge could not be proved. Treat the bench as live.",
}


@dataclass(frozen=True)
class Banner:
    state: State
    text: str


def banner(state: State, age_s: float, highest_v: float, safe_v: float, latch: str = "") -> Banner:
    """`age_s` and `highest_v` are those of the DAQ's latest valid samples."""
    if latch:
        return Banner(State.LATCHED, f"{latch[0].upper()}{latch[1:]}.")
    if state not in (State.UNKNOWN, State.LATCHED) and not age_s < STALE_S:
        return Banner(State.UNKNOWN, f"No fresh measurement, so treat the bench as live. It was {state}.")
    if state is State.SAFE and not highest_v < safe_v:
        return Banner(State.LIVE, f"{highest_v:.0f} V on a bench that should be off. Keep clear.")
    return Banner(state, _TEXTS[state].format(safe_v=safe_v))
