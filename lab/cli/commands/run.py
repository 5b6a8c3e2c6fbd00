"""`imdlab run`."""

from pathlib import Path
from typing import Annotated

import typer

from lab.errors import InputError


def command(
    plan: Annotated[
        str | None, typer.Argument(help="A built-in plan or a TOML file.", show_default="campaign")
    ] = None,
    bench: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="A built-in bench or a bench file.",
            show_default="the plan's simulated bench",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run's folder.", show_default="a new one under results/"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the twin's noise.")] = 0,
    yes: Annotated[bool, typer.Option("--yes", help="Run unattended: energise without asking.")] = False,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Put a defect into the twin. May be repeated.")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Finish the remaining points of this run.")
    ] = None,
    overdue_calibration: Annotated[
        str,
        typer.Option(metavar="REASON", help="Use instruments past their calibration date, and record why."),
    ] = "",
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Compare with this baseline.", show_default="the plan's"),
    ] = None,
) -> None:
    """Run a plan on a bench, and write run.h5, report.html, results.csv and junit.xml."""
    from lab.cli.summary import print_summary
    from lab.cli.terminal import Terminal
    from lab.run import provenance
    from lab.run.options import Options
    from lab.run.plan import load_plan
    from lab.run.session import run_plan

    faults = tuple(fault or ())
    if resume:
        if out and out.resolve() != resume.resolve():
            raise InputError("--resume finishes a run in its own folder, so leave out --out")
        before, _ = provenance.earlier(resume)
        plan, bench = plan or before.plan_source, bench or before.bench_source
        seed, faults = before.seed or 0, faults or tuple(before.faults)
    loaded = load_plan(plan or "campaign")
    options = Options(resume or out, bool(resume), seed, faults, yes, overdue_calibration, baseline)
    run = run_plan(loaded, loaded.load_bench(bench), options, Terminal())
    print_summary(run)
    raise typer.Exit(run.exit_code)
