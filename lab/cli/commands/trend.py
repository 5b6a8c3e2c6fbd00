"""`imdlab trend`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lab.errors import InputError


def command(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="DIR", help="Runs, or folders of runs.", show_default="results"),
    ] = None,
    quantity: Annotated[
        str, typer.Option(metavar="PATTERN", help="Only this QUANTITY or PLAN.QUANTITY. * is any text.")
    ] = "*",
    last: Annotated[int, typer.Option(min=1, metavar="N", help="The newest N runs of each bench.")] = 60,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("results/trend.html"),
) -> None:
    """Draw each quantity across runs and firmware versions, with simulated and real runs apart."""
    from instruments.units import counted
    from lab.config import suggestion
    from lab.recording.store import open_run
    from lab.report import trend

    if out.suffix.lower() not in (".html", ".htm") or out.name.lower() == "report.html":
        raise InputError(f"--out {out}: give a name that ends in .html, and is not a run's report.html")
    paths: dict[Path, Path] = {}
    for folder in folders or [Path("results")]:
        if not (found := sorted(trend.find_runs(folder))):
            raise InputError(f"{folder}: there are no runs here. Name the folder that holds them")
        paths |= {path.resolve(): path for path in found}
    runs = []
    for path in paths.values():
        try:
            runs.append(open_run(path))
        except InputError as error:
            print(f"warning: left out {error}", file=sys.stderr)
    if not (sections := trend.sections(runs, quantity, last)):
        known = {found.quantity for run in runs for point in run.points for found in point.measurements}
        raise InputError(f"no run has a value of {quantity!r}{suggestion(quantity, known)}")
    trend.write(sections, out)
    for section in sections:
        kind = "SIMULATED" if section.simulated else section.kind
        counts = f"{counted(len(section.runs), 'run')}, {counted(len(section.charts), 'chart')}"
        print(f"{section.bench or 'no bench'} ({kind}): {counts}")
    print(f"Trend: {out}")
