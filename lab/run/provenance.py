"""What a run keeps of its own settings, and what a resumed run must find unchanged."""

import hashlib
import json
import os
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lab.bench.file import BenchFile
from lab.errors import InputError
from lab.recording import journal
from lab.recording.model import PointResult, RunInfo
from lab.report import logo
from lab.run.options import Options
from lab.run.plan import Plan
from lab.verdicts import baseline, drift

_LIBRARIES = ("imdlab", "pyvisa", "pyvisa-py", "python-can", "cantools", "h5py", "numpy", "scipy")
_UNVERIFIED = (
    "the rack is unverified: the bench has no meter, so its values are those of the bench file, "
    "and their tolerances count as uncertainty"
)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def describe(plan: Plan, file: BenchFile, options: Options) -> RunInfo:
    points = [(step.id, step.point.model_dump(exclude_unset=True)) for step in plan.steps]
    databases = {name: text for name, text in file.texts.items() if not name.startswith("bench-")}
    details = {"firmware": os.environ.get("IMDLAB_FIRMWARE", "").strip()}
    details |= file.report.model_dump(exclude={"logo"})
    details |= {name: text for name, text in options.details.items() if text}
    bench = {name: table for name, table in file.table.items() if name != "report"}
    letterhead = {logo.KEPT: logo.read(file.report.logo)} if file.report.logo else {}
    verified = _rack_verified(file)
    info = RunInfo(
        plan=plan.name,
        title=plan.title,
        plan_source=plan.source,
        bench=file.name,
        bench_source=file.source,
        simulated=file.simulated,
        seed=options.seed if file.runs_its_own_twin else None,
        faults=list(options.faults),
        started=now(),
        details={name: text for name, text in details.items() if text},
        versions=versions(),
        fingerprints={
            "plan": _digest(points),
            "bench": _digest([bench, databases, sorted(options.faults)]),
        },
        files=plan.texts | file.texts | letterhead,
        planned=[step.heading for step in plan.steps],
        decision_rule=plan.decision_rule,
        rack_verified=verified,
        warnings=([_UNVERIFIED] if verified is False else []) + left_out(plan),
        dut=plan.dut,
        left_out=list(plan.left_out),
    )
    return info if options.resume else drift.attach(info, options.baseline, plan.drift is not None)


def left_out(plan: Plan) -> list[str]:
    """A sentence for each reason why points cannot run on the plan's one monitor."""
    points: dict[str, list[str]] = {}
    for name, reason in plan.left_out.items():
        points.setdefault(reason, []).append(name)
    return [f"not tested: {', '.join(names)}, because {reason}" for reason, names in points.items()]


def _rack_verified(file: BenchFile) -> bool | None:
    """With a meter, no value of the rack is used before it was measured."""
    return "meter" in file.devices if "rack" in file.devices else None


def earlier(folder: Path) -> tuple[RunInfo, dict[str, PointResult]]:
    """A run that is to be resumed, and its finished points."""
    if not (path := folder / journal.NAME).is_file():
        state = "this run is complete" if (folder / "run.h5").exists() else "there is no run"
        raise InputError(f"{folder}: {state}, so there is nothing to resume")
    info: dict[str, Any] = {}
    results = {}
    for entry in journal.entries(path):
        if entry.kind == "run":
            info |= entry.fields
        elif entry.kind == "result" and entry.fields["finished"] and not entry.fields.get("rack_fault"):
            results[entry.fields["id"]] = PointResult.model_validate(entry.fields)
    if "plan" not in info:
        raise InputError(f"{folder}: the run ended before anything was recorded; start it anew")
    return RunInfo.model_validate(info), results


def resumed(before: RunInfo, today: RunInfo, folder: Path, chosen: Path | None = None) -> RunInfo:
    """A run keeps the baseline that it began with. `chosen` is one that was named again."""
    if chosen and baseline.read_text(chosen) != before.files.get(drift.KEPT):
        raise InputError(f"{folder}: this run did not begin with the baseline {chosen}: leave out --baseline")
    for what, digest in before.fingerprints.items():
        if today.fingerprints[what] != digest:
            raise InputError(
                f"{folder}: the {what} has changed since this run began, so it cannot be resumed"
            )
    details = before.details | {
        name: f"{before.details[name]}; on resuming: {text}"
        if before.details.get(name, text) != text
        else text
        for name, text in today.details.items()
    }
    update = {
        "resumed": [*before.resumed, today.started],
        "ending": "killed",
        "message": "",
        "details": details,
        "decision_rule": today.decision_rule,
        "rack_verified": today.rack_verified,
    }
    return before.model_copy(update=update)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
