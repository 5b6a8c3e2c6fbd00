"""The analysis of a file, stored as a run so that it gets the same report."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from instruments.roles import Table
from lab.analysis.chassis import ChassisFit
from lab.analysis.diagnosis import Diagnosis, diagnose
from lab.cli.analyze.request import Request
from lab.recording import journal
from lab.recording.model import Heading, PointResult, RunInfo
from lab.recording.store import Run
from lab.run import folder as folders
from lab.run import provenance
from lab.verdicts.evaluation import misses_theory, note_diagnosis, observations
from lab.verdicts.record import Record

_BLOCK = 100_000
# No DMM has checked the rig behind a table or a lab's own recording.
_UNVERIFIED = {"rp_ohm": 0.05, "rn_ohm": 0.05, "cy_f": 0.1, "input_ohm": 0.02, "voltage_v": 0.005}


@dataclass
class Analysis:
    """`tables` holds the waveforms and readings of each point, by its id."""

    simulated: bool = False
    points: list[PointResult] = field(default_factory=list)
    tables: dict[str, dict[str, Table]] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    summary: Record = field(default_factory=lambda: Record(Heading(id="diagnosis", plan="analysis")))
    diagnosis: list[Diagnosis] = field(default_factory=list)
    fits: dict[str, ChassisFit] = field(default_factory=dict)
    readings: list[dict[str, Any]] = field(default_factory=list)

    def add(self, record: Record, fit: ChassisFit, **fields: Any) -> None:
        self.points.append(record.result(**fields))
        self.fits[record.heading.id] = fit
        self.warnings += record.warnings

    def held_to(self, request: Request) -> None:
        self.details["held to"] = (
            f"the plan {request.plan.name}, as the bench {request.bench.name} declares it"
        )
        self.files |= request.plan.texts | request.bench.texts

    def explain_unverified(self, points: list[PointResult], accuracy_v: float, ripple_v: float = 0.0) -> None:
        if not misses_theory(self.points):
            return
        seen = [
            replace(
                one, tolerances={k: max(least, one.tolerances.get(k, 0)) for k, least in _UNVERIFIED.items()}
            )
            for one in observations(points, accuracy_v)
        ]
        self.diagnosis = note_diagnosis(self.summary, diagnose(seen, accuracy_v, ripple_v))
        self.summary.finding(
            "No meter has verified this rig, so the diagnosis lets each resistor be off by at least 5 %, "
            "Cy by 10 %, the DAQ's input by 2 % and the bus voltage by 0.5 %."
        )


def store(analysis: Analysis, source: Path, out: Path | None) -> Run:
    """Write `run.h5` and the reports into `out`, or into a new folder under `results`."""
    info = RunInfo(
        plan="analysis",
        title=f"Analysis of {source.name}",
        simulated=analysis.simulated,
        started=provenance.now(),
        ending="completed",
        decision_rule="guarded",
        warnings=[text.rstrip(".") for text in analysis.warnings],
        details={"file": str(source)} | analysis.details,
        versions=provenance.versions(),
        files=analysis.files,
        planned=[Heading(**point.model_dump(include={*Heading.model_fields})) for point in analysis.points],
    )
    folder = folders.create(out, "analysis")
    log = journal.Journal(folder / journal.NAME)
    try:
        log.append("run", info.model_dump(mode="json"))
        for point in analysis.points:
            log.append("point", point.model_dump(mode="json"))
            # The report reads the tables back, and a long recording should be held only once.
            _append_tables(log, analysis.tables.pop(point.id, {}))
        if (summary := analysis.summary.result(summary=True)).findings:
            log.append("result", summary.model_dump(mode="json"))
    finally:
        log.close()
    return folders.finish(folder)


def _append_tables(log: journal.Journal, tables: dict[str, Table]) -> None:
    for name, table in tables.items():
        for start in range(0, len(table["time_s"]), _BLOCK):
            log.append("data", {}, {name: {key: x[start : start + _BLOCK] for key, x in table.items()}})
