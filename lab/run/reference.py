"""What a monitor read, and what it should have read."""

import math

import numpy as np
from scipy.special import stdtrit

from lab.analysis.estimate import Estimate
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.recording.model import COVERAGE
from lab.theory.circuit import Circuit, parallel


def reported(capture: Capture, name: str, since_s: float = -math.inf) -> Estimate:
    """The median of a signal's new measurements. One that was not available spoils them all."""
    signal = capture.signal(name)
    values = _results(capture, name, since_s)
    if not len(values):
        cause = "repeated an old measurement" if len(signal.value) else "sent nothing"
        return Estimate(math.nan, note=f"the monitor {cause}")
    if np.isnan(values).any():
        return Estimate(math.nan, note="the monitor reported it as not available")
    spread = len(values) > 1 and np.isfinite(values).all()
    scatter = float(np.std(values, ddof=1)) / math.sqrt(len(values)) if spread else math.nan
    median = float(np.median(signal.measurements(since_s).value))
    return Estimate(median, scatter or math.nan)  # equal codes say nothing of the scatter


def _results(capture: Capture, name: str, since_s: float) -> np.ndarray:
    """Without a counter, frames that repeat a value are one result, and must not shrink the scatter."""
    signal = capture.signal(name)
    values = signal.measurements(since_s).value
    return values[np.append(True, values[1:] != values[:-1])] if len(values) and signal.new.all() else values


def resolution(bench: Bench, name: str, value: float = 0.0) -> float:
    """The step between two codes of a signal near `value`, or 0 if the monitor's driver does not say."""
    if hasattr(bench.monitor.settings, "resolution"):
        return bench.monitor.settings.resolution(name, value if math.isfinite(value) else 0.0)
    mapped = getattr(bench.monitor.settings, "mapped", {}).get(name)
    return abs(mapped.signal.scale * mapped.scale) if mapped and not mapped.signal.is_float else 0.0


def reading(bench: Bench, capture: Capture, name: str, since_s: float = -math.inf) -> Estimate:
    """`reported`, with the signal's resolution and the doubt of a short series in its uncertainty."""
    found, count = reported(capture, name, since_s), len(_results(capture, name, since_s))
    # A few readings may agree by chance. With Student's t, twice the uncertainty still covers 95 %.
    scatter = 0.0 if math.isnan(found.u) else found.u * float(stdtrit(count - 1, 0.975)) / COVERAGE
    step = resolution(bench, name, found.value)
    return Estimate(found.value, math.hypot(scatter, step / math.sqrt(12)), found.note)


def insulation_ohm(circuit: Circuit) -> dict[str, float]:
    """`rp`, `rn` and `r` as a monitor must see them: with the DAQ's inputs."""
    rp, rn = (float(parallel(ohm, circuit.input_ohm)) for ohm in (circuit.rp_ohm, circuit.rn_ohm))
    return {"rp": rp, "rn": rn, "r": float(parallel(rp, rn))}


def reference(bench: Bench) -> dict[str, Estimate]:
    """`insulation_ohm` of the circuit as it stands, with the uncertainty of the rack and the DAQ's inputs."""
    bench.rack.is_reference = True
    circuit, ratios = bench.circuit(), bench.tolerances()
    input_s = bench.file.settings("daq").input_tolerance / circuit.input_ohm
    doubt_s = {
        pole: math.hypot(ratios[f"{pole}_ohm"] / getattr(circuit, f"{pole}_ohm"), input_s)
        for pole in ("rp", "rn")
    }
    doubt_s["r"] = sum(doubt_s.values())  # one meter verified both, and the inputs are of one make
    return {
        name: Estimate(ohm, doubt_s[name] * ohm**2 / math.sqrt(3) if doubt_s[name] else 0.0)
        for name, ohm in insulation_ohm(circuit).items()
    }
