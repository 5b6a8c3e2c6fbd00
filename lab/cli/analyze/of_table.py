"""A table of extremes, held to theory."""

import math
from collections import Counter

from lab.analysis.estimate import Estimate
from lab.cli.analyze.request import Request, limits_of
from lab.cli.analyze.result import Analysis
from lab.errors import InputError
from lab.importers.extremes import Extremes, load_extremes
from lab.recording.model import Heading, PointResult
from lab.theory.quantities import EXTREMES
from lab.verdicts import theory_charts
from lab.verdicts.agreement import compare
from lab.verdicts.record import Record

_SUM_TOLERANCE = 0.005
_RIPPLE_V = 0.5  # cursors sit on the peaks of the ripple


def analyse_table(request: Request) -> Analysis:
    analysis, taken = Analysis(), Counter[str]()
    rows = load_extremes(request.path, request.reading.get("decimal"), request.reading.get("point"))
    signed = [_signed(row) for row in rows]
    if changed := sum(a != b for a, b in zip(rows, signed, strict=True)):
        analysis.warnings.append(
            f"In {changed} rows the negative pole's extremes were taken to be by magnitude"
        )
    methods = {row.dut: request.with_parts(request.declared(row.dut, str(request.path))) for row in rows}
    request.check_used(list(methods.values()))
    for row in signed:
        name = f"{row.dut}-{row.condition}-{row.voltage_v:g}V".replace("/", "-")
        if not (0 <= row.voltage_v < math.inf and row.vp_max >= row.vp_min):
            raise InputError(f"{request.path}, {name}: the voltage is negative, or vp_max is below vp_min")
        taken[name] += 1
        name += f"-{taken[name]}" * (taken[name] > 1)
        step = request.step(row.dut, row.condition, row.voltage_v, str(request.path))
        heading = Heading(
            id=name, plan="analysis", dut=row.dut, condition=row.condition, voltage_v=row.voltage_v
        )
        record, circuit = Record(heading), request.circuit(step, row.voltage_v)
        found, limits = {n: Estimate(getattr(row, n)) for n in EXTREMES}, limits_of(step.point.model_dump())
        compare(record, found, circuit, methods[row.dut], request.tolerances, request.accuracy_v, limits)
        theory_charts.draw(record, circuit, limits)
        _check_sums(record, row, request)
        analysis.points.append(record.result())
    analysis.held_to(request)
    analysis.explain_unverified(_without_slips(analysis), request.accuracy_v, _RIPPLE_V)
    return analysis


def _signed(row: Extremes) -> Extremes:
    ends = (row.vn_max, row.vn_min)
    if min(ends) > 0 and abs(row.vp_max + min(ends) - row.voltage_v) < 0.1 * row.voltage_v:
        ends = (-row.vn_max, -row.vn_min)
    return row._replace(vn_max=max(ends), vn_min=min(ends))


def _check_sums(record: Record, row: Extremes, request: Request) -> None:
    """The poles reach their extremes together, so their magnitudes then sum to the bus voltage."""
    allowed_v = row.voltage_v * max(_SUM_TOLERANCE, request.tolerances["voltage_v"]) + 2 * request.accuracy_v
    for end in ("max", "min"):
        sum_v = getattr(row, f"vp_{end}") - getattr(row, f"vn_{end}")
        limits = {
            "expected": row.voltage_v,
            "low": row.voltage_v - allowed_v,
            "high": row.voltage_v + allowed_v,
        }
        checked = record.check(
            f"sum_at_{end}", sum_v, "V", **limits, note="", remedy="", source="the bus voltage"
        )
        if checked.verdict == "fail":
            record.finding(
                f"In {record.heading.id} the poles do not sum to the bus voltage: vp_{end} and vn_{end} give "
                f"{sum_v:.1f} V, not {row.voltage_v:g} V. One of them may be misprinted."
            )


def _without_slips(analysis: Analysis) -> list[PointResult]:
    """A few wrong sums are slips of the pen, and would mislead the diagnosis. Many are the rig's fault."""
    wrong = {
        (point.id, m.quantity[-3:])
        for point in analysis.points
        for m in point.measurements
        if m.quantity.startswith("sum_at") and m.verdict == "fail"
    }
    if not 0 < len(wrong) <= max(1, len(analysis.points) / 4):
        return analysis.points
    named = ", ".join(f"vp_{end} and vn_{end} of {point}" for point, end in sorted(wrong))
    analysis.summary.finding(f"Left out of any diagnosis, as they do not sum to the bus voltage: {named}.")
    return [
        p.model_copy(
            update={"measurements": [m for m in p.measurements if (p.id, m.quantity[-3:]) not in wrong]}
        )
        for p in analysis.points
    ]
