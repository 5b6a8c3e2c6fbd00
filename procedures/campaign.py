"""The thesis's campaign: what a monitor does to the pole voltages, against theory."""

from collections.abc import Sequence

from instruments.units import Ratio
from lab.analysis.features import fit_poles
from lab.analysis.sufficiency import is_enough
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.bench.file import BenchFile
from lab.offline.evaluation import CircuitLimits, evaluate, explain
from lab.recording.model import PointResult
from lab.run import point
from lab.run.record import Record
from lab.run.reference import insulation_ohm, reported_ohm

MEASURES = dict.fromkeys(("vp_max", "vp_min", "vn_max", "vn_min", "delta_v"), "V") | {"imd_r": "ohm"}


class Point(CircuitLimits, point.Point):
    """With a `target_uncertainty`, a point ends once that is reached, and `duration_s` is its longest."""

    dut: str
    monitor_tolerance: Ratio = 0.15
    target_uncertainty: Ratio = 0.0


def measure(bench: Bench, point: Point, record: Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    with bench.energised(point.voltage_v), bench.recording() as capture:
        bench.wait(1.5 * bench.method.cycle_s)
        _wait_for_the_rest(bench, point, capture)
        bench.wait(2 * bench.method.cycle_s, until=lambda: bool(capture.signal("r").new.any()))

    circuit, accuracy_v = bench.circuit(point), bench.file.settings("daq").accuracy_v
    poles = fit_poles(capture.time_s, capture.vp, capture.vn)
    evaluate(record, poles, circuit, bench.method, bench.tolerances(), accuracy_v, point)
    true_ohm = insulation_ohm(circuit)["r"]
    allowed = point.monitor_tolerance + max(bench.tolerances()[pole] for pole in ("rp_ohm", "rn_ohm"))
    low, high = true_ohm * (1 - allowed), true_ohm * (1 + allowed)
    record.check("imd_r", reported_ohm(capture), expected=true_ohm, low=low, high=high, source="the plan")


def _wait_for_the_rest(bench: Bench, point: Point, capture: Capture) -> None:
    target, method = point.target_uncertainty, bench.method
    while (left_s := capture.start_s + point.duration_s - bench.now()) > 1e-3:
        if target and is_enough(capture.time_s, capture.vp, capture.vn, bench.circuit(point), method, target):
            return
        look_again_s = max(method.dwell_s, (point.duration_s - left_s) / 5)
        bench.wait(min(left_s, look_again_s) if target else left_s)


def conclude(file: BenchFile, points: Sequence[PointResult], record: Record) -> None:
    explain(record, points, file.settings("daq").accuracy_v)
