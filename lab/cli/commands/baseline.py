"""`imdlab baseline`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lab.errors import InputError

if TYPE_CHECKING:
    from lab.recording.store import Run


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder, or its run.h5.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The baseline.", show_default="results/baseline-PLAN-BENCH.toml"),
    ] = None,
    accept_drift: Annotated[
        bool, typer.Option("--accept-drift", help="Take a run that failed by drift alone.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Take a run that failed, is incomplete, or had a --fault.")
    ] = False,
) -> None:
    """Make a run the baseline that later runs of its plan on its bench are compared with."""
    from lab.recording.store import open_run
    from lab.verdicts import baseline

    run = open_run(folder)
    if not force:
        _check_sound(run, accept_drift)
    new, path = baseline.of_run(run), out or baseline.default_path(run.info)
    if not new.points:
        raise InputError(f"{folder}: this run has no values")
    replaced = ""
    if path.exists():
        try:
            old = baseline.parse(baseline.read_text(path), path)
        except InputError:
            hint = "Remove it, or choose another file with --out"
            raise InputError(f"{path} exists, and is no baseline that this imdlab reads. {hint}") from None
        if old.simulated != new.simulated:
            raise InputError(f"{path} is a {old.kind} baseline, and this is a {new.kind} run: use --out")
        replaced = f", in place of the run of {old.started}"
    baseline.write(new, path)
    values = sum(map(len, new.points.values()))
    print(f"{path}: a {new.kind} baseline of {values} values from the run of {new.started}{replaced}")
    if path.resolve() != baseline.default_path(run.info).resolve():
        print(f"Compare with it by adding: --baseline {path}")


def _check_sound(run: "Run", accept_drift: bool) -> None:
    from instruments.units import counted
    from lab.verdicts.baseline import DRIFT

    failed = [point.id for point in run.points if point.verdict in ("fail", "error")]
    if run.info.ending != "completed":
        cause = f"is incomplete ({run.verdict})"
    elif own := [name for name in failed if name != DRIFT]:
        cause = f"failed at {own[0]}" + (f" and {counted(len(own) - 1, 'more point')}" if own[1:] else "")
    elif run.untested or run.info.skipped or any(point.verdict == "inconclusive" for point in run.points):
        cause = "is inconclusive"
    elif run.info.faults:
        cause = f"had a fault in the twin ({', '.join(run.info.faults)})"
    elif failed and not accept_drift:
        raise InputError(f"{run.path.parent}: this run drifted. If that is intended, add --accept-drift")
    else:
        return
    raise InputError(f"{run.path.parent}: this run {cause}. To take it all the same, add --force")
