"""The thesis's campaign: what a monitor does to the pole voltages, against theory."""

from instruments.units import Ratio
from lab.analysis.features import features
from lab.bench.bench import Bench
from lab.run import campaign_charts, point
from lab.run.comparison import Limits, compare
from lab.run.record import Record
from lab.run.reference import insulation_ohm, reported_ohm

MEASURES = dict.fromkeys(("vp_max", "vp_min", "vn_max", "vn_min", "delta_v"), "V") | {"imd_r": "ohm"}


class Point(Limits, point.Point):
    dut: str
    monitor_tolerance: Ratio = 0.15


def measure(bench: Bench, point: Point, record: Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    with bench.energised(point.voltage_v), bench.recording() as capture:
        bench.wait(max(point.duration_s, 1.5 * bench.method.cycle_s))
        bench.wait(2 * bench.method.cycle_s, until=lambda: bool(capture.signal("r").new.any()))

    circuit, accuracy_v = bench.circuit(point), bench.file.settings("daq").accuracy_v
    found = features(capture.time_s, capture.vp, capture.vn)
    compare(record, found, circuit, bench.method, bench.tolerances(), accuracy_v, point)
    true_ohm = insulation_ohm(circuit)["r"]
    allowed = point.monitor_tolerance + max(bench.tolerances()[pole] for pole in ("rp_ohm", "rn_ohm"))
    low, high = true_ohm * (1 - allowed), true_ohm * (1 + allowed)
    record.check("imd_r", reported_ohm(capture), expected=true_ohm, low=low, high=high, source="the plan")
    campaign_charts.draw(record, circuit, point)
