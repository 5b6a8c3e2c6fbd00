"""One of imdlab's own runs, analysed again from its waveforms."""

from dataclasses import replace

from instruments.roles import Table
from instruments.units import parse
from lab.analysis.chassis import fit_chassis
from lab.cli.analyze.request import Request, limits_of
from lab.cli.analyze.result import Analysis
from lab.config import parse_toml, suggestion
from lab.errors import InputError
from lab.recording.model import NOT_PASSED, Heading, PointResult
from lab.recording.store import Run
from lab.theory.circuit import Circuit
from lab.theory.methods import declare
from lab.verdicts.evaluation import evaluate, explain_misses
from lab.verdicts.record import Record


def has_theory(run: Run, point_id: str | None) -> bool:
    return any(point.theory and point_id in (None, point.id) for point in run.points)


def analyse_run(request: Request, run: Run) -> Analysis:
    """Each point is held to its own stored circuit, with what the options say in place of that."""
    analysis = Analysis(run.info.simulated, files=dict(run.info.files))
    analysis.details = (
        {"recorded": f"{run.info.started} on the bench {run.info.bench}"} if run.info.bench else {}
    )
    accuracy_v = request.accuracy_v if request.bench_name else _stored_accuracy_v(run)
    wanted = [
        point
        for point in run.points
        if request.reading.get("point") in (None, point.id) and not point.summary
    ]
    if request.monitor:
        duts = {point.dut for point in wanted}
        if not (wanted := [point for point in wanted if point.dut == request.monitor]):
            raise InputError(
                f"--monitor: no point has the monitor {request.monitor!r}{suggestion(request.monitor, duts)}"
            )
    for done, point in enumerate(wanted):
        request.progress(done / len(wanted))
        if _was_compared(point) and (tables := _captured(run, point.id)):
            analysis.tables[point.id] = tables
            _again(analysis, request, point, tables["waveform"], accuracy_v)
    if not analysis.points:
        raise InputError(f"{run.path}: no point holds a waveform that was compared with theory")
    request.check_used([declare(point.theory.method) for point in analysis.points if point.theory])
    if skipped := [point.id for point in wanted if point.id not in analysis.tables]:
        analysis.warnings.append(
            f"{len(skipped)} unfinished or other points were left out, first {skipped[0]}"
        )
    unsettled = [point.id for point in wanted if point.id in skipped and point.verdict in NOT_PASSED]
    if unsettled:
        why = f"The run ended as {run.verdict}. {unsettled[0]} did not pass, and cannot be analysed again"
        analysis.summary.finding(f"{why}.")
        analysis.summary.inconclusive("whole_run", f"{why}. To analyse one point alone, add --point")
    analysis.diagnosis = explain_misses(analysis.summary, analysis.points, accuracy_v)
    return analysis


def _was_compared(point: PointResult) -> bool:
    judged = any(m.quantity == "vp_max" and m.verdict != "info" for m in point.measurements)
    return bool(judged and point.theory and point.finished)


def _captured(run: Run, point_id: str) -> dict[str, Table]:
    tables = run.tables(point_id, "waveform")
    if not tables:
        return {}
    tables |= {f"readings/{name}": table for name, table in run.tables(point_id, "readings").items()}
    for start_s, end_s in run.captures_s(point_id)[-1:]:
        for name, table in tables.items():
            kept = (table["time_s"] >= start_s) & (table["time_s"] <= end_s)
            tables[name] = {key: column[kept] for key, column in table.items()}
    return tables


def _again(
    analysis: Analysis, request: Request, point: PointResult, waveform: Table, accuracy_v: float
) -> None:
    assert point.theory
    record = Record(Heading(**point.model_dump(include={*Heading.model_fields})))
    circuit = Circuit(**point.theory.circuit)
    circuit = replace(circuit, input_ohm=request.input_ohm(circuit.input_ohm))
    method = request.declared(point.dut, "--bench") if request.bench_name else declare(point.theory.method)
    method = request.with_parts(method)
    time_s = waveform["time_s"] - waveform["time_s"][:1]
    fit = fit_chassis(time_s, waveform["vp"], waveform["vn"], method, circuit.input_ohm, accuracy_v)
    limits = limits_of(point.settings)
    evaluate(record, fit, circuit, method, point.theory.tolerances, accuracy_v, limits)
    # What came from the monitor, not from the waveform, stands as it was judged.
    redone = {m.quantity for m in record.measurements}
    record.measurements += [m for m in point.measurements if m.quantity not in redone]
    analysis.add(record, fit, settings=point.settings, duration_s=point.duration_s, problem=point.problem)


def _stored_accuracy_v(run: Run) -> float:
    """From the bench files kept in the run, of which the first overrides those that it extends."""
    for name in sorted(name for name in run.info.files if name.startswith("bench-")):
        tables = {key.lower(): table for key, table in parse_toml(run.info.files[name], run.path).items()}
        for key, value in tables.get("daq", {}).items():
            if key.lower() == "accuracy_v":
                return parse(value, "V")
    raise InputError(f"{run.path}: the run does not hold the DAQ's accuracy. Name a bench with --bench.")
