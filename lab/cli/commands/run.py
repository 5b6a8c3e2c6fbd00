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
    dut: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run the plan on this monitor of the bench alone.")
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
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="List the steps, the duration and the worst stresses. Run nothing."),
    ] = False,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who runs it, for the report.")] = None,
    serial: Annotated[str | None, typer.Option(metavar="TEXT", help="The device's serial number.")] = None,
    firmware: Annotated[str | None, typer.Option(metavar="TEXT", help="The device's firmware.")] = None,
    notes: Annotated[str | None, typer.Option(metavar="TEXT", help="Notes for the report.")] = None,
    customer: Annotated[str, typer.Option(metavar="TEXT", help="For whom it is run, for the report.")] = "",
    ambient: Annotated[str, typer.Option(metavar="TEXT", help="Temperature and humidity.")] = "",
) -> None:
    """Run a plan on a bench, and write run.h5, report.html, results.csv and junit.xml."""
    from contextlib import closing
    from dataclasses import replace

    from lab.cli.details import details
    from lab.cli.dry_run import describe
    from lab.cli.summary import print_summary
    from lab.cli.terminal import Terminal
    from lab.run import preflight, provenance
    from lab.run.one_monitor import for_monitor
    from lab.run.options import Options
    from lab.run.plan import load_plan
    from lab.run.session import run_plan

    faults, finished = tuple(fault or ()), set[str]()
    given = {"operator": operator, "serial": serial, "firmware": firmware, "notes": notes}
    given |= {"customer": customer, "ambient": ambient}
    if resume:
        if out and out.resolve() != resume.resolve():
            raise InputError("--resume finishes a run in its own folder, so leave out --out")
        before, results = provenance.earlier(resume)
        plan, bench = plan or before.plan_source, bench or before.bench_source
        dut = dut or before.dut or None
        seed, faults, finished = before.seed or 0, faults or tuple(before.faults), set(results)
        given |= {"serial": serial or "", "firmware": firmware or "", "notes": notes or ""}  # asked before
    loaded = load_plan(plan or "campaign", dut=dut)
    file = loaded.load_bench(bench)
    loaded = for_monitor(loaded, file, dut)
    options = Options(resume or out, bool(resume), seed, faults, yes, overdue_calibration, baseline)
    if dry_run:
        print(describe(loaded, file, finished), flush=True)
        preflight.check_offline(loaded, file, options)
        print("\nNothing was connected or switched on.")
        return
    with closing(Terminal(panel=True)) as terminal:
        manual = preflight.by_hand(file) and not (file.twin or {}).get("operator")
        if ask := bool(manual and terminal.attended and not yes):
            preflight.check_offline(loaded, file, options)  # so that nobody types for a run that is refused
        run = run_plan(loaded, file, replace(options, details=details(given, ask)), terminal)
    print_summary(run)
    raise typer.Exit(run.exit_code)
