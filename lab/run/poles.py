"""The pole voltages of a capture: record enough of them, and hold them to theory."""

from lab.analysis.features import fit_poles
from lab.analysis.sufficiency import is_enough
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.errors import InputError
from lab.theory.circuit import Circuit
from lab.verdicts.agreement import TheoryLimits
from lab.verdicts.evaluation import evaluate
from lab.verdicts.record import Record


def capture_cycles(bench: Bench, duration_s: float, target_uncertainty: float = 0.0) -> Capture:
    """Record the monitor's cycles and a new reading of it. With a target, end once that is reached."""
    method = bench.method
    with bench.recording() as capture:
        bench.wait(1.5 * method.cycle_s)
        while (left_s := capture.start_s + duration_s - bench.now()) > 1e-3:
            if not target_uncertainty:
                bench.wait(left_s)
            elif is_enough(
                capture.time_s, capture.vp, capture.vn, bench.circuit(), method, target_uncertainty
            ):
                break
            else:
                bench.wait(min(left_s, max(method.dwell_s, (duration_s - left_s) / 5)))
        bench.wait(2 * method.cycle_s, until=lambda: bool(capture.signal("r").new.any()))
    return capture


def compare_with_theory(
    record: Record, capture: Capture, circuit: Circuit, limits: TheoryLimits | None = None
) -> None:
    """Check the extremes, the time constants, and the circuit that they show."""
    known = capture.conditions
    if known.method is None:
        raise InputError("theory needs a monitor: give the point a `dut`, or call bench.use(NAME)")
    poles = fit_poles(capture.time_s, capture.vp, capture.vn)
    evaluate(
        record, poles, circuit, known.method, known.tolerances, known.accuracy_v, limits or TheoryLimits()
    )
