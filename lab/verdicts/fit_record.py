"""Put a fit of the chassis node into a record: its stretches, what it left out, and its plots."""

import math

import numpy as np

from instruments.units import show
from lab.analysis.chassis import ChassisFit, Stretch
from lab.analysis.estimate import Estimate
from lab.recording.model import Chart
from lab.verdicts.record import Record

INSULATION = Chart(title="Insulation over time, from the poles", x="Time (s)", y="Resistance (Ω)", log_y=True)
_CY = Chart(title="Y capacitance over time", x="Time (s)", y="Cy (µF)", log_y=True)
_RESIDUAL = Chart(title="What the model leaves of the pole voltages", x="Time (s)", y="Residual (V)")
STRETCHES = "Stretches with one circuit each"
_MOST_ROWS = 50


def record_fit(record: Record, fit: ChassisFit) -> None:
    for name in ("cp", "cn"):
        if name in fit.circuit and math.isfinite(fit.circuit[name].value):
            record.info(name, fit.circuit[name], "F")
    if len(fit.stretches) > 1:
        record.table(STRETCHES, [_row(one) for one in fit.stretches[:_MOST_ROWS]])
    longest = sorted(fit.omissions, key=lambda one: one.start_s - one.end_s)[:_MOST_ROWS]
    if fit.doubts and longest:
        rows = [
            _times(one.start_s, one.end_s) | {"Samples": one.samples, "Reason": one.reason}
            for one in sorted(longest, key=lambda one: one.start_s)
        ]
        record.table("The longest times that the fit leaves out", rows)
    if not fit.course or not fit.residual:
        return
    own = "" if record.heading.id == "recording" else f" {record.heading.id}"
    record.plot(INSULATION, f"Rp{own}", *course(fit.course, "rp"), "line")
    record.plot(INSULATION, f"Rn{own}", *course(fit.course, "rn"), "line")
    time_s, cy_f = course(fit.course, "cy")
    # Further digits would stretch the axis over mere noise.
    record.plot(_CY, f"Cy{own}", time_s, np.array([float(f"{one * 1e6:.3g}") for one in cy_f]), "line")
    time_s, residual_v = fit.residual
    record.plot(_RESIDUAL, f"Residual{own}", np.round(time_s, 4), np.round(residual_v, 4), "line")


def course(parts: list[Stretch], name: str) -> tuple[np.ndarray, np.ndarray]:
    """The times and values of a line that is level within each part, and broken where none holds."""
    rows: list[tuple[float, float]] = []
    for part in parts:
        if rows and part.start_s > rows[-1][0]:
            rows.append((part.start_s, math.nan))
        rows += [(time_s, getattr(part, name).value) for time_s in np.linspace(part.start_s, part.end_s, 6)]
    times_s, values = np.array(rows).T
    return times_s, values


def _row(stretch: Stretch) -> dict[str, str]:
    values = {"Rp": _shown(stretch.rp, "ohm"), "Rn": _shown(stretch.rn, "ohm"), "Cy": _shown(stretch.cy, "F")}
    return _times(stretch.start_s, stretch.end_s) | values


def _times(start_s: float, end_s: float) -> dict[str, str]:
    return {"From (s)": f"{start_s:.3f}", "To (s)": f"{end_s:.3f}"}


def _shown(found: Estimate, unit: str) -> str:
    """With the expanded uncertainty, like all else in a report."""
    if math.isnan(found.value):
        return found.note
    return f"{show(found.value, unit, 5)} ± {show(2 * found.u, unit, 2)}"
