"""The signal-level loop: the monitor's switch state in, the model's tap voltages out."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lab.api import Bench, Capture, Circuit, DeviceError, settled_vp, tau_s


@dataclass(frozen=True)
class Model:
    """The bus since the switch last moved. The Y capacitance carries the positive pole's voltage across."""

    circuit: Circuit
    method: Any
    state: int
    since_s: float
    start_v: float

    @classmethod
    def settled(cls, circuit: Circuit, method: Any, state: int, since_s: float = 0.0) -> "Model":
        return cls(circuit, method, state, since_s, settled_vp(circuit, method.states()[state]))

    def vp(self, time_s: Any) -> Any:
        load = self.method.states()[self.state]
        final_v, age_s = settled_vp(self.circuit, load), np.maximum(time_s - self.since_s, 0)
        return final_v + (self.start_v - final_v) * np.exp(-age_s / tau_s(self.circuit, load))

    def taps_v(self, time_s: Any) -> tuple[Any, Any]:
        vp = self.vp(time_s)
        return self.method.taps_v(self.state, vp, vp - self.circuit.voltage_v)

    def switched(self, time_s: float) -> "Model":
        return replace(self, state=1 - self.state, since_s=time_s, start_v=self.vp(time_s))


@dataclass
class Played:
    """A model for each state that the monitor went through, and the time and both voltages of each step."""

    models: list[Model]
    steps: list[tuple[float, float, float]] = field(default_factory=list)


def play(bench: Bench, capture: Capture, circuit: Circuit, switchings: int, step_s: float) -> Played:
    """Close the loop until the monitor has switched so often. The outputs end at 0 V, whatever happens."""
    output, method = bench.instrument("output"), bench.method
    patience_s = 3 * method.dwell_s + 1
    while not len(capture.signal("state").value) and bench.now() < capture.start_s + patience_s:
        bench.wait(step_s)
    output.rest()  # the first exchange may have to connect
    bench.wait(0)
    played = Played([model := Model.settled(circuit, method, _state(bench), bench.now())])
    written = None
    try:
        while len(played.models) <= switchings or bench.now() < model.since_s + method.dwell_s / 4:
            if _state(bench) != model.state:
                played.models.append(model := model.switched(_announced_s(capture)))
            elif bench.now() > model.since_s + patience_s:
                raise DeviceError(f"the monitor has not switched for {patience_s:g} s")
            now_s = bench.now()
            vp, vn = (round(float(volts), 3) for volts in model.taps_v(now_s))
            if (vp, vn) != written:
                output.play({"vp": vp, "vn": vn})
            played.steps.append((now_s, *(written := (vp, vn))))
            bench.wait(max(now_s + step_s - bench.now(), 0))
    finally:
        output.rest()
    return played


def delays_s(played: Played, time_s: np.ndarray, vp: np.ndarray) -> np.ndarray:
    """From each frame that announced a switching to the DAQ's first sample that is half-way through the step.

    The switch halves or doubles the positive tap at once. A step that never shows is infinitely late.
    """
    time_s, vp = time_s[~np.isnan(vp)], vp[~np.isnan(vp)]
    found, ends_s = [], [*(model.since_s for model in played.models[2:]), math.inf]
    for before, after, end_s in zip(played.models, played.models[1:], ends_s, strict=False):
        from_v, to_v = (model.taps_v(after.since_s)[0] for model in (before, after))
        share = (vp - from_v) / (to_v - from_v)
        crossings_s = time_s[1:][(share[:-1] <= 0.5) & (share[1:] > 0.5)]
        own_s = crossings_s[(crossings_s >= after.since_s) & (crossings_s < end_s)]
        found.append(own_s.min(initial=math.inf) - after.since_s)
    return np.array(found)


def playback_error_v(played: Played, capture: Capture, lag_s: float) -> float:
    """The median difference between what was written and what the DAQ saw, on the worse output."""
    time_s, *written = np.array(played.steps).T
    during = (
        (capture.time_s > time_s[0] + lag_s)
        & (capture.time_s < time_s[-1])
        & ~np.isnan(capture.vp + capture.vn)
    )
    if not during.any():
        return math.inf
    step = np.searchsorted(time_s, capture.time_s[during] - lag_s) - 1
    pairs = zip((capture.vp, capture.vn), written, strict=True)
    return max(float(np.median(np.abs(seen[during] - volts[step]))) for seen, volts in pairs)


def _state(bench: Bench) -> int:
    if (state := bench.readings.get("state")) not in (0, 1):
        sent = "no switch state" if state is None else f"the switch state {state:g}, which is neither 0 nor 1"
        raise DeviceError(f"the monitor sent {sent}")
    return int(state)


def _announced_s(capture: Capture) -> float:
    """The time stamp of the first frame with the present state."""
    states = capture.signal("state")
    return float(states.time_s[np.flatnonzero(np.diff(states.value))[-1] + 1])
