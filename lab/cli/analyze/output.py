"""What `imdlab analyze` prints."""

import math
from dataclasses import asdict
from typing import Any

from instruments.units import show
from lab.analysis.chassis import ChassisFit, Stretch
from lab.analysis.estimate import Estimate
from lab.cli.analyze.result import Analysis
from lab.recording.model import PointResult
from lab.recording.store import Run
from lab.report import outcome, wording
from lab.theory.quantities import EXTREMES

_SUFFIXES = {"rp": "_ohm", "rn": "_ohm", "cy": "_f", "cp": "_f", "cn": "_f"}


def as_json(analysis: Analysis, run: Run) -> dict[str, Any]:
    """A single point's keys also stand at the top level."""
    points = [_point(point) | _fit(analysis.fits.get(point.id)) for point in analysis.points]
    return (points[0] if len(points) == 1 else {}) | {
        "format": 1,
        "verdict": {"PASS": "pass", "FAIL": "fail", "INCONCLUSIVE": "inconclusive"}.get(run.verdict, "info"),
        "simulated": analysis.simulated,
        "report": str(run.path.with_name("report.html")),
        "details": run.info.details,
        "warnings": run.info.warnings,
        "findings": _findings(run),
        "diagnosis": [asdict(one) for one in analysis.diagnosis],
        "readings": analysis.readings,
        "points": points,
    }


def _point(point: PointResult) -> dict[str, Any]:
    found: dict[str, Any] = {"point": point.id} | point.model_dump(include={"dut", "condition", "voltage_v"})
    for m in point.measurements:
        suffix = _SUFFIXES.get(m.quantity, "")
        found |= {
            f"{m.quantity}{suffix}": _number(m.measured),
            f"{m.quantity}_u{suffix}": _number(m.uncertainty),
        }
    compared = [m for m in point.measurements if math.isfinite(m.expected)]
    return found | {
        "verdict": point.verdict,
        "expected": {m.quantity: m.expected for m in compared},
        "deviation": {m.quantity: _number(m.measured - m.expected) for m in compared},
        "failed": [m.quantity for m in point.measurements if m.verdict in ("fail", "error")],
        "inconclusive": {m.quantity: m.note for m in point.measurements if m.verdict == "inconclusive"},
        "undetermined": {m.quantity: m.note for m in point.measurements if math.isnan(m.measured)},
        "findings": point.findings,
    }


def _fit(fit: ChassisFit | None) -> dict[str, Any]:
    if fit is None:
        return {}
    return _estimates({name: fit.circuit.get(name, Estimate(math.nan)) for name in ("cp", "cn")}) | {
        "explained": _number(fit.explained),
        "left_out": [asdict(omission) for omission in fit.omissions],
        "stretches": [_stretch(stretch) for stretch in fit.stretches],
    }


def _stretch(stretch: Stretch) -> dict[str, Any]:
    found = {name: getattr(stretch, name) for name in _SUFFIXES}
    undetermined = {name: one.note for name, one in found.items() if math.isnan(one.value)}
    return {
        "start_s": stretch.start_s,
        "end_s": stretch.end_s,
        **_estimates(found),
        "undetermined": undetermined,
    }


def _estimates(found: dict[str, Estimate]) -> dict[str, float | None]:
    return {
        f"{name}{infix}{_SUFFIXES[name]}": _number(number)
        for name, one in found.items()
        for infix, number in (("", one.value), ("_u", one.u))
    }


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _findings(run: Run) -> list[str]:
    return list(dict.fromkeys(text for point in run.points for text in point.findings))


def as_text(analysis: Analysis, run: Run) -> str:
    points = analysis.points
    lines = _quantities(points[0]) if len(points) == 1 else _rows(points)
    for fit in analysis.fits.values() if len(points) == 1 else []:
        lines += [_stretch_line(stretch) for stretch in fit.stretches if len(fit.stretches) > 1]
    lines += [
        f"inconclusive: {point.id}: {wording.sentence(m)}"
        for point, m in run.rows()
        if m.verdict == "inconclusive"
    ]
    lines += [f"{name}: {text}" for name, text in analysis.details.items()]
    lines += [f"finding: {text}" for text in _findings(run)]
    lines += [f"warning: {text}" for text in run.info.warnings]
    passed = "" if run.verdict == "NOT JUDGED" else f": {outcome.tally(run)}"
    origin = ". The data are SIMULATED, not measured" if analysis.simulated else ""
    lines.append(run.verdict + passed + origin)
    return "\n".join([*lines, f"Report: {run.path.with_name('report.html')}"])


def _stretch_line(stretch: Stretch) -> str:
    values = (("Rp", stretch.rp, "ohm"), ("Rn", stretch.rn, "ohm"), ("Cy", stretch.cy, "F"))
    shown = [
        f"{name} {show(one.value, unit, 4) if one.value > 0 else 'unknown'}" for name, one, unit in values
    ]
    return f"stretch: {stretch.start_s:.2f} to {stretch.end_s:.2f} s: {', '.join(shown)}"


def _quantities(point: PointResult) -> list[str]:
    lines = []
    for m in point.measurements:
        if math.isnan(m.measured):
            lines.append(f"{m.quantity:<16}not determined: {m.note}")
            continue
        doubt = f"± {show(m.uncertainty, m.unit, 2)}" if m.uncertainty >= 0 else ""
        judged = f"{m.verdict}, expected {wording.value(m.expected, m.unit)}" if m.verdict != "info" else ""
        lines.append(f"{m.quantity:<16}{show(m.measured, m.unit, 6):>12} {doubt:<14}{judged}".rstrip())
    return lines


def _rows(points: list[PointResult]) -> list[str]:
    width = max(len(point.id) for point in points)
    names = "".join(f"{name:>9}" for name in EXTREMES)
    lines = [
        f"{'':{width}}{'measured - theory (V)':^36}{'':8}{'touch, worse pole':>20}",
        f"{'point':{width}}{names}{'bias':>8}{'current':>10}{'energy':>10}",
    ]
    for point in points:
        found = {m.quantity: m for m in point.measurements}
        misses = "".join(f"{found[name].measured - found[name].expected:>+9.2f}" for name in EXTREMES)
        bias = f"{found['bias'].measured:.1%}" if "bias" in found else ""
        amps, joules = (
            max(found[f"touch_{what}_{pole}"].measured for pole in "pn") for what in ("current", "energy")
        )
        lines.append(f"{point.id:{width}}{misses}{bias:>8}{amps:>8.3f} A{joules:>8.3f} J  {point.verdict}")
    return lines
