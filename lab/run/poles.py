"""The pole voltages of a capture: record enough of them, and hold them to theory."""

import math

import numpy as np

from lab.analysis.chassis import CIRCUIT, fit_chassis
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.errors import InputError
from lab.theory.circuit import Circuit
from lab.theory.quantities import predict
from lab.verdicts.agreement import TheoryLimits
from lab.verdicts.evaluation import evaluate
from lab.verdicts.record import Record


def capture_cycles(bench: Bench, duration_s: float, target_uncertainty: float = 0.0) -> Capture:
    """Record the monitor's cycles and a new reading of it. With a target, end once that is reached."""
    method = bench.method
    with bench.recording() as capture:
        bench.wait(method.cycle_s * (1 if target_uncertainty else 1.5))
        while (left_s := capture.start_s + duration_s - bench.now()) > 1e-3:
            if not target_uncertainty:
                bench.wait(left_s)
            elif _is_enough(bench, capture, target_uncertainty):
                break
            else:
                bench.wait(min(left_s, max(method.dwell_s / 2, (duration_s - left_s) / 5)))
        spent_s = bench.now() - capture.start_s if target_uncertainty else 0
        bench.wait(max(2 * method.cycle_s - spent_s, 0), until=lambda: bool(capture.signal("r").new.any()))
    return capture


def _is_enough(bench: Bench, capture: Capture, target: float) -> bool:
    """Whether noise leaves no more than the ratio `target` of each quantity uncertain.

    That holds for all that theory expects, and for Rp, Rn and Cy where the recording determines them.
    """
    circuit, method = bench.circuit(), bench.method
    fit = bench.compute(fit_chassis, *_samples(capture), method, circuit.input_ohm)
    identified = [fit.circuit[name] for name in CIRCUIT if math.isfinite(fit.circuit[name].value)]
    wanted = [fit.cycle[name] for name in predict(circuit, method)] + identified
    # Only a state that was seen from edge to edge shows that the monitor keeps its pace.
    paced = not fit.stretches or math.isfinite(fit.dwell_s)
    return paced and all(estimate.u <= target * abs(estimate.value) for estimate in wanted)


def _samples(capture: Capture) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return capture.time_s - capture.start_s, capture.vp, capture.vn


def compare_with_theory(
    record: Record, capture: Capture, circuit: Circuit, limits: TheoryLimits | None = None
) -> None:
    """Check the extremes, the time constants, and the circuit that they show."""
    known = capture.conditions
    if known.method is None:
        raise InputError("theory needs a monitor: give the point a `dut`, or call bench.use(NAME)")
    fit = fit_chassis(*_samples(capture), known.method, circuit.input_ohm, known.accuracy_v)
    evaluate(record, fit, circuit, known.method, known.tolerances, known.accuracy_v, limits or TheoryLimits())
