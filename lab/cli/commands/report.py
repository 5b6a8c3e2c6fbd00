"""`imdlab report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its run.h5.")],
) -> None:
    """Rebuild report.html, results.csv and junit.xml from run.h5 alone."""
    from lab.cli.summary import print_summary
    from lab.recording.store import open_run
    from lab.report import write_reports

    run = open_run(folder)
    write_reports(run, run.path.parent)
    print_summary(run)
