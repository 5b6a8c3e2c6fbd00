"""The thesis's campaign: what a monitor does to the pole voltages, against theory."""

from lab import api

MEASURES = dict.fromkeys(("vp_max", "vp_min", "vn_max", "vn_min", "delta_v"), "V") | {"imd_r": "ohm"}


class Point(api.TheoryLimits, api.Point):
    """With a `target_uncertainty`, a point ends once that is reached, and `duration_s` is its longest."""

    dut: str
    monitor_tolerance: api.Ratio = 0.15
    target_uncertainty: api.Ratio = 0.0


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    with bench.energised(point.voltage_v):
        capture = api.capture_cycles(bench, point.duration_s, point.target_uncertainty)
    api.compare_with_theory(record, capture, bench.circuit(point), point)

    true_ohm = api.insulation_ohm(bench.circuit(point))["r"]
    allowed = point.monitor_tolerance + max(bench.tolerances()[pole] for pole in ("rp_ohm", "rn_ohm"))
    low, high = true_ohm * (1 - allowed), true_ohm * (1 + allowed)
    found = api.reported(capture, capture.uncorrected)
    record.check("imd_r", found, expected=true_ohm, low=low, high=high, source="the plan")


def conclude(file: api.BenchFile, points: list[api.PointResult], record: api.Record) -> None:
    api.explain_misses(record, points, file.settings("daq").accuracy_v)
