"""`imdlab doctor`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lab.errors import BAD_INPUT

if TYPE_CHECKING:
    from lab.cli.setup.finding import Finding


def command(
    plan: Annotated[
        str | None, typer.Argument(help="Also hold this plan against the ratings.", show_default=False)
    ] = None,
    bench: Annotated[str, typer.Option(metavar="NAME|FILE", help="The bench to check.")] = "sim",
    transcript: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save every exchange with each instrument in this file."),
    ] = None,
    dut: Annotated[
        str | None, typer.Option(metavar="NAME", help="Check the plan on this monitor of the bench alone.")
    ] = None,
) -> None:
    """Check the instruments, the CAN traffic, calibration dates and disk space, without energising."""
    from lab.bench.file import load_bench
    from lab.cli.setup import doctor
    from lab.cli.setup.probe import probe
    from lab.cli.setup.transcript import transcript as saving
    from lab.cli.text import printable
    from lab.run.one_monitor import for_monitor
    from lab.run.plan import load_plan
    from lab.twin.launch import site

    try:
        file = load_bench(bench)
    except BAD_INPUT as error:
        _tell(doctor.unreadable(Path(bench), error))
        print("No instrument is asked until the bench file is right.")
        raise typer.Exit(2) from None
    loaded = load_plan(plan or "campaign", dut=dut)
    loaded = for_monitor(loaded, file, dut) if plan else loaded
    print(printable(f"Checking {file.name}{', which is SIMULATED: no hardware is checked' * file.simulated}"))
    with saving(transcript, file) as saved, site(file) as place:
        problems = _tell(probe(place, saved))
    problems += _tell(doctor.watchdog(file))
    problems += _tell(doctor.calibration(file))
    problems += _tell([doctor.ratings(loaded, file)] if plan else [])
    problems += _tell([doctor.disk(loaded, file)])
    if transcript:
        print(printable(f"The transcript is in {transcript}. It holds addresses and serial numbers."))
    print(f"{problems or 'No'} problem{'s' * (problems > 1)} found. Nothing was switched.")
    raise typer.Exit(3 if problems else 0)


def _tell(findings: Iterable["Finding"]) -> int:
    """Print each as it is found, and count the problems."""
    from lab.cli.text import printable

    problems = 0
    for found in findings:
        mend = f"\n{'':9}To mend: {found.mend}." if found.mend else ""
        print(printable(f"{found.grade:9}{found.subject}: {found.text}{mend}"), flush=True)
        problems += found.grade == "PROBLEM"
    return problems
