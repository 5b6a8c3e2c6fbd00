"""`imdlab report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its run.h5.")],
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write report.pdf.")] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Include the DBC files, the bench file and the rack's addresses.")
    ] = False,
    lab: Annotated[str | None, typer.Option(metavar="NAME", help="The lab's name.")] = None,
    address: Annotated[str | None, typer.Option(metavar="TEXT", help="The lab's postal address.")] = None,
    logo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The lab's logo: PNG, JPEG or SVG.")
    ] = None,
    customer: Annotated[str | None, typer.Option(metavar="TEXT", help="For whom the test was run.")] = None,
    ambient: Annotated[str | None, typer.Option(metavar="TEXT", help="Temperature and humidity.")] = None,
) -> None:
    """Rebuild report.html, results.csv and junit.xml from run.h5 alone, and with --pdf write report.pdf."""
    from lab.cli.summary import print_summary
    from lab.recording.store import open_run
    from lab.report import html, junit, table
    from lab.report.compose import Extras, compose
    from lab.report.logo import read as read_logo

    run = open_run(folder)
    given = {"lab": lab, "address": address, "customer": customer, "ambient": ambient}
    details = {name: text.strip() for name, text in given.items() if text is not None}
    report = compose(run, Extras(details, read_logo(logo) if logo else "", full))
    table.write(run, run.path.with_name("results.csv"))
    junit.write(run, run.path.with_name("junit.xml"))
    html.write_report(report, run.path.with_name("report.html"))
    print_summary(run)
    if pdf:
        from lab.report.pdf import NAME, write

        for warning in write(report, run.path.with_name(NAME)):
            print(f"Warning: {warning}", file=sys.stderr)
        print(f"PDF: {run.path.with_name(NAME)}")
    elif (earlier := run.path.with_name("report.pdf")).exists():
        print(f"Warning: {earlier} was left as it was. Add --pdf to make it again.", file=sys.stderr)
