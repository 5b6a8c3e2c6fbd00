"""`imdlab commission`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    bench: Annotated[str, typer.Option(metavar="NAME|FILE", help="The bench to commission.")] = "sim",
    volts: Annotated[float, typer.Option(help="The bus voltage, from 20 to 60.")] = 50.0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The report's folder.", show_default="a new one under results/"),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Run unattended. A real interlock then stays unchecked.")
    ] = False,
    operator: Annotated[str, typer.Option(metavar="NAME", help="Who does it, for the report.")] = "",
    overdue_calibration: Annotated[
        str,
        typer.Option(metavar="REASON", help="Use instruments past their calibration date, and record why."),
    ] = "",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the twin's noise.")] = 0,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Put a defect into the twin. May be repeated.")
    ] = None,
) -> None:
    """Check a new bench at a harmless voltage: wiring, banks, interlock, watchdog, guardian, discharge."""
    from contextlib import closing

    from lab.bench.file import load_bench
    from lab.cli.details import details
    from lab.cli.summary import print_summary
    from lab.cli.terminal import Terminal
    from lab.cli.text import printable
    from lab.commissioning.plan import commissioning
    from lab.run.options import Options
    from lab.run.session import run_plan

    who = details({"operator": operator}, ask=False)
    options = Options(out, False, seed, tuple(fault or ()), yes, overdue_calibration, details=who)
    with closing(Terminal(panel=True)) as terminal:
        plan, file = commissioning(load_bench(bench), volts, attended=terminal.attended and not yes)
        print(printable(f"{plan.title}. Keep the enclosure closed: a wrong command could set more."))
        if file.monitors:
            print("No monitor may be on the bus: its measuring voltage would look like a charge that stays.")
        for step in plan.steps:
            print(printable(f"  {step.id}: {step.point.condition}"), flush=True)
        run = run_plan(plan, file, options, terminal)
    print_summary(run, each_point=True)
    raise typer.Exit(3 if run.verdict == "FAIL" else run.exit_code)  # what failed is the bench
