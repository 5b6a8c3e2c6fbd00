"""The thesis's campaign: what a monitor does to the pole voltages, against theory."""

from pydantic import Field

from lab import api
from procedures.qualification import settled_reading

MEASURES = dict.fromkeys(("vp_max", "vp_min", "vn_max", "vn_min", "delta_v"), "V") | {"imd_r": "ohm"}


class Point(api.TheoryLimits, api.MonitorPoint):
    """With a `target_uncertainty`, a point ends once that is reached, and `duration_s` is its longest."""

    monitor_tolerance: api.Ratio = Field(0.15, gt=0)
    target_uncertainty: api.Ratio = 0.0

    @property
    def needs(self) -> tuple[str, ...]:
        return ("circuit", "r")


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    # The fit gives the settled cycle from poles that have not settled yet.
    with bench.energised(point.voltage_v, settle=not point.target_uncertainty):
        capture = api.capture_cycles(bench, point.duration_s, point.target_uncertainty)
    api.compare_with_theory(record, capture, bench.circuit(point), point)

    profile = point.profile or api.Profile.model_validate({"bands": [{"ratio": point.monitor_tolerance}]})
    settled_reading.judge(api.Watch(bench, point, capture), bench.method.cycle_s, profile, record)


def conclude(file: api.BenchFile, points: list[api.PointResult], record: api.Record) -> None:
    api.explain_misses(record, points, file.settings("daq").accuracy_v)
