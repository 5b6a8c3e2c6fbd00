"""The plans that a page may choose and the past runs that it may open. A page names them, never a path."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from lab.config import read_toml
from lab.errors import BAD_INPUT, InputError
from lab.recording import journal, store
from lab.recording.store import RESULTS
from lab.report import NAMES
from lab.run.plan import Plan, built_in, load_plan

_PLAN_FILES = ("*.toml", "plans/*.toml")
_SHOWN_RUNS = 50


@dataclass(frozen=True)
class Choice:
    """A plan, or the `problem` that keeps it from loading. `resume` is the run that it would finish."""

    label: str
    plan: Plan | None
    problem: str = ""
    resume: Path | None = None

    def view(self) -> dict[str, Any]:
        if not self.plan:
            return {"label": self.label, "problem": self.problem}
        steps = self.plan.steps
        return {
            "label": self.label,
            "title": self.plan.title,
            "points": len(steps),
            "highest_v": max(step.point.voltage_v for step in steps),
        }


def choices(runs: list[dict[str, Any]]) -> dict[str, Choice]:
    """The lab's own plans, the built-in ones, and those of `runs` that can be finished."""
    own = [path.as_posix() for pattern in _PLAN_FILES for path in sorted(Path().glob(pattern))]
    known = sorted(built_in(), key=lambda name: name != "campaign")
    found = {source: _choice(source) for source in (*filter(_is_plan, own), *known)}
    plans = {choice.plan.source: choice.plan for choice in found.values() if choice.plan}
    for run in runs:
        folder = RESULTS / run["name"]
        if run.get("source") in plans and (folder / journal.NAME).is_file():
            found[f"resume:{folder.name}"] = Choice(f"Finish {folder.name}", plans[run["source"]], "", folder)
    return found


def past_runs() -> list[dict[str, Any]]:
    """The newest first."""
    dated = []
    for folder in _folders().values():
        with suppress(OSError):  # a folder without a run, or one that is being deleted
            path = folder / store.NAME if (folder / store.NAME).exists() else folder / journal.NAME
            dated.append((path.stat().st_mtime_ns, folder.absolute()))
    return [_summary(folder, changed) for changed, folder in sorted(dated, reverse=True)[:_SHOWN_RUNS]]


def run_file(run: str, name: str) -> Path | None:
    folder = _folders().get(run)
    return folder / name if folder and name in (*NAMES, store.NAME) and (folder / name).is_file() else None


def _folders() -> dict[str, Path]:
    return {path.name: path for path in RESULTS.glob("*") if path.is_dir()}


def _is_plan(source: str) -> bool:
    """A file that cannot be read may be one, so it is listed with its error."""
    try:
        return not read_toml(Path(source))[1].keys().isdisjoint({"procedure", "include", "points"})
    except InputError:
        return True


def _choice(source: str) -> Choice:
    try:
        return Choice(source, load_plan(source))
    except Exception as error:  # a lab's own procedure may fail to load in any way
        return Choice(source, None, str(error) if isinstance(error, BAD_INPUT) else f"{source}: {error!r}")


@lru_cache(2 * _SHOWN_RUNS)
def _summary(folder: Path, _changed: int) -> dict[str, Any]:
    try:
        run = store.open_run(folder)
    except InputError as error:
        return {"name": folder.name, "verdict": "NO REPORT", "problem": str(error)}
    info = run.info
    return {
        "name": folder.name,
        "verdict": run.verdict,
        "simulated": info.simulated,
        "plan": info.plan,
        "source": info.plan_source,
        "started": info.started,
        "details": info.details,
    }
