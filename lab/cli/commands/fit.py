"""`imdlab fit`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from lab.cli import import_options as reading


def command(
    file: Annotated[Path, typer.Argument(help="A recording: CSV, text, xlsx, MDF4, TDMS, MAT or run.h5.")],
    channel: Annotated[
        str | None,
        typer.Option(
            metavar="COL", help="A name, or a position from 1. Default: the first channel in volts."
        ),
    ] = None,
    from_zero: Annotated[
        bool, typer.Option("--from-zero", help="Fit one transient that is known to start from 0 at time 0.")
    ] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Draw the fit.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
    time: reading.Time = None,
    time_unit: reading.TimeUnit = None,
    time_step: reading.TimeStep = None,
    decimal: reading.Decimal = None,
    point: reading.Point = None,
) -> None:
    """Find the transients in a recording, and fit the time constant of each."""
    from lab.cli import transients
    from lab.importers import load_waveforms

    if plot:
        transients.check_plot_path(plot, file)
    recording = load_waveforms(file, time, time_unit, time_step=time_step, decimal=decimal, point=point)
    fit = transients.fit_channel(recording, channel, from_zero)
    if plot:
        transients.write_plot(plot, fit)
    print(json.dumps(transients.as_json(fit), indent=2) if as_json else transients.as_text(fit))
    for kind, lines in (("note", fit.notes), ("warning", fit.found.warnings)):
        for line in lines:
            print(f"{kind}: {line}", file=sys.stderr)
