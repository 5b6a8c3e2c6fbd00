"""What a monitor read, and what it should have read."""

import math

import numpy as np

from lab.analysis.estimate import Estimate
from lab.bench.capture import Capture
from lab.theory.circuit import Circuit, parallel


def reported(capture: Capture, name: str, since_s: float = -math.inf) -> Estimate:
    """The median of a signal's new measurements. One that was not available spoils them all."""
    signal = capture.signal(name)
    values = signal.measurements(since_s).value
    if not len(values):
        cause = "repeated an old measurement" if len(signal.value) else "sent nothing"
        return Estimate(math.nan, note=f"the monitor {cause}")
    if np.isnan(values).any():
        return Estimate(math.nan, note="the monitor reported it as not available")
    scatter = float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return Estimate(float(np.median(values)), scatter or math.nan)  # equal codes say nothing of the scatter


def reported_ohm(capture: Capture, since_s: float = -math.inf) -> Estimate:
    """Both poles in parallel, before any safety margin that the monitor takes off."""
    return reported(capture, "r_uncorrected" if len(capture.signal("r_uncorrected").value) else "r", since_s)


def insulation_ohm(circuit: Circuit) -> dict[str, float]:
    """`rp`, `rn` and `r` as a monitor must see them: with the DAQ's inputs."""
    rp, rn = (float(parallel(ohm, circuit.input_ohm)) for ohm in (circuit.rp_ohm, circuit.rn_ohm))
    return {"rp": rp, "rn": rn, "r": float(parallel(rp, rn))}
