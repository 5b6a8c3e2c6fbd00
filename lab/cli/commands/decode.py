"""`imdlab decode`: a CAN log as a table."""

import importlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from lab.cli.progress import ProgressLine

_LONG_BYTES = 2_000_000
_LONG_FRAMES = 100_000


def command(
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG", help="A candump, ASC, BLF, TRC or MDF log, a CSV of frames, or a run.h5."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write: .csv, .parquet or .mf4.")],
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="iso175, iso175-j1939 or iso165c.")
    ] = None,
    dbc: Annotated[
        str | None, typer.Option(metavar="FILE", help="A DBC, ARXML, KCD or SYM file, for any other device.")
    ] = None,
    bus: Annotated[str | None, typer.Option(metavar="NAME", help="Only this bus, such as can0 or 1.")] = None,
    point: Annotated[str | None, typer.Option(metavar="ID", help="Which point of a run.h5 to read.")] = None,
    stamps: Annotated[
        str | None,
        typer.Option(metavar="absolute|gaps", help="Whether a stamp is a time, or the gap since the last."),
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="The stamps' unit, if not the format's own: s, ms, us, ns."),
    ] = None,
    network: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which bus of an ARXML or KCD file the log is from.")
    ] = None,
    split_pages: Annotated[
        bool, typer.Option("--split-pages", help="Give a signal a column for each of its multiplexer pages.")
    ] = False,
) -> None:
    """Write a CAN log as a table, with a row for each frame and numbers in SI base units."""
    if sys.argv[1:2] == ["decode"]:  # this process does nothing else
        _import_can_without_mdf()
    from lab.importers.can_logs import exports, summary
    from lab.importers.can_logs.signals import decode_log
    from lab.importers.files import SIMULATED

    exports.check_out(out, log, *([Path(dbc)] if dbc else []))
    with ProgressLine(f"Reading {log.name}", log.is_file() and log.stat().st_size > _LONG_BYTES) as progress:
        table = decode_log(
            log,
            device,
            dbc,
            bus,
            point,
            stamps=stamps,
            time_unit=time_unit,
            network=network,
            split_pages=split_pages,
            progress=progress,
        )
    with ProgressLine(f"Writing {out.name}", len(table.log.frames) > _LONG_FRAMES) as progress:
        exports.write_table(out, table, progress)
    origin = [SIMULATED] if table.log.simulated else []
    print(*origin, *table.counts, *summary.contents(table.streams), f"Wrote {out}", sep="\n")
    for note in table.notes:
        print(f"note: {note}", file=sys.stderr)


def _import_can_without_mdf() -> None:
    """cantools imports python-can, which spends a second on asammdf for a reader that we do not use."""
    if "asammdf" not in sys.modules:
        sys.modules["asammdf"] = None  # type: ignore[assignment]  # makes its import fail
        try:
            importlib.import_module("can")
        finally:
            del sys.modules["asammdf"]
