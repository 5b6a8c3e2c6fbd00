"""Judge a recorded point against its declared circuit, and explain the points that miss."""

import math
from collections.abc import Mapping, Sequence

from instruments.units import show
from lab.analysis.chassis import CIRCUIT, ChassisFit, steps_between_loads
from lab.analysis.diagnosis import Diagnosis, Observation, diagnose, summary
from lab.analysis.diagnosis.model import QUANTITIES
from lab.analysis.estimate import Estimate
from lab.recording.model import PointResult
from lab.theory.circuit import Circuit
from lab.theory.methods import Method, declare
from lab.theory.quantities import UNITS
from lab.verdicts import theory_charts
from lab.verdicts.agreement import TheoryLimits, compare, monitor_share
from lab.verdicts.fit_record import STRETCHES, record_fit
from lab.verdicts.record import Record

_SOURCE = "the rack's value, within its tolerance, the plan's, and four times the uncertainty"


def evaluate(
    record: Record,
    fit: ChassisFit,
    circuit: Circuit,
    method: Method,
    tolerances: Mapping[str, float],
    accuracy_v: float,
    limits: TheoryLimits,
) -> None:
    """Record the campaign's quantities, the identified circuit, and the charts.

    A point whose circuit changed, or that the model does not explain, is inconclusive at best.
    """
    compare(record, fit.cycle, circuit, method, tolerances, accuracy_v, limits)
    theory_charts.draw(record, circuit, limits)
    record_fit(record, fit)
    if fit.doubts:
        record.inconclusive("explained", ". ".join(fit.doubts), fit.explained, "1")
    else:
        record.info("explained", fit.explained, "1")
    for text in fit.doubts:
        record.warning(f"{record.heading.id}: {text}" if record.heading.id != "recording" else text)
    for text in fit.warnings:
        (record.warning if record.heading.plan == "analysis" else record.finding)(f"{text}.")
    for name, field in zip(CIRCUIT, ("rp_ohm", "rn_ohm", "cy_f"), strict=True):
        found, expected = fit.circuit[name], getattr(circuit, field)
        can_show = steps_between_loads(method) and (name == "cy" or circuit.voltage_v != 0)
        if not (can_show and 0 < expected < math.inf):
            record.info(name, found, UNITS[name], expected=expected if expected < math.inf else math.nan)
            continue
        if math.isnan(found.value):
            record.inconclusive(name, "", found, UNITS[name], expected=expected)
            continue
        ratio = tolerances.get(field, 0) + limits.circuit_tolerance + monitor_share(circuit, method)[field]
        low, high = _limits(found, expected, ratio, reciprocal=name != "cy")
        most = limits.most_uncertainty * expected
        record.agree(
            name,
            found,
            UNITS[name],
            expected=expected,
            low=low,
            high=high,
            most_uncertainty=most,
            source=_SOURCE,
        )


def _limits(found: Estimate, expected: float, ratio: float, reciprocal: bool) -> tuple[float, float]:
    """A resistance is measured as a conductance, so that is where its uncertainty is symmetric."""
    if not reciprocal:
        return expected * (1 - ratio) - 4 * found.u, expected * (1 + ratio) + 4 * found.u
    doubt_s = 4 * found.u / found.value**2
    most_s, least_s = 1 / expected / max(1 - ratio, 1e-9) + doubt_s, 1 / expected / (1 + ratio) - doubt_s
    return 1 / most_s, 1 / least_s if least_s > 0 else math.inf


def explain_misses(record: Record, points: Sequence[PointResult], accuracy_v: float) -> list[Diagnosis]:
    """If any point misses theory, put the diagnosis into a summary's record."""
    if not misses_theory(points):
        return []
    return note_diagnosis(record, diagnose(observations(points, accuracy_v), accuracy_v))


def misses_theory(points: Sequence[PointResult]) -> bool:
    judged = (*QUANTITIES, "rp", "rn", "cy")
    return any(m.verdict == "fail" and m.quantity in judged for p in _steady(points) for m in p.measurements)


def _steady(points: Sequence[PointResult]) -> list[PointResult]:
    """The diagnosis looks for a fault that was there all the time, so a circuit that changed misleads it."""
    return [point for point in points if STRETCHES not in point.tables]


def observations(points: Sequence[PointResult], accuracy_v: float) -> list[Observation]:
    found = []
    for point in _steady(points):
        if point.theory:
            # The diagnosis has its own model of the DAQ, so take its share out of the uncertainties.
            measured = {
                m.quantity: Estimate(
                    m.measured, max(m.uncertainty**2 - (m.unit == "V") * accuracy_v**2 / 3, 0) ** 0.5
                )
                for m in point.measurements
            }
            circuit, method = Circuit(**point.theory.circuit), declare(point.theory.method)
            found.append(Observation(point.dut, circuit, method, measured, point.theory.tolerances))
    return found


def note_diagnosis(record: Record, found: list[Diagnosis]) -> list[Diagnosis]:
    record.finding(summary(found))
    rows = [
        {
            "Suggestion": one.suggestion,
            "Left over (rms)": show(one.residual_rms_v, "V", 2),
            "Score (lower is better)": f"{one.score:.0f}",
            "Fits readings and tolerances": "yes" if one.fits else "no",
        }
        for one in found
    ]
    record.table("Diagnosis, best first", rows)
    return found
