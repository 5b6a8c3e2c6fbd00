"""`imdlab decode`: a CAN log as a table."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lab.errors import InputError
from lab.files import replacing

_HEADER = b"time_s,bus,id,message"


def command(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A candump, ASC, BLF, TRC or MDF log, or a run.h5.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The table to write.")],
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="iso175, iso175-j1939 or iso165c.")
    ] = None,
    dbc: Annotated[str | None, typer.Option(metavar="FILE", help="A DBC file, for any other device.")] = None,
    bus: Annotated[str | None, typer.Option(metavar="NAME", help="Only this bus, such as can0 or 1.")] = None,
    point: Annotated[str | None, typer.Option(metavar="ID", help="Which point of a run.h5 to read.")] = None,
) -> None:
    """Write a CAN log as a table, with a row for each frame and numbers in SI base units."""
    from dbc.decode import decode
    from dbc.load import load, locate
    from lab.importers.can_logs import devices, load_log, summary
    from lab.importers.can_logs.table import write_table

    device = device and device.lower().replace("_", "-")
    if (device is None) == (dbc is None) or device not in (None, *devices.INFO):
        raise InputError(f"give either --device ({', '.join(devices.INFO)}) or --dbc FILE")
    source = locate(device or dbc or "")
    _check_out(out, log, source)
    notes: list[str] = []
    database = load(source, notes)
    read = load_log(log, point, bus)
    frames = read.frames
    messages, outcomes = (
        devices.decode_device(device, database, frames) if device else decode(database, frames)
    )
    counts = summary.counts(read, outcomes)
    notes += [
        *read.notes,
        *summary.doubts(read, messages),
        *devices.hints(device, frames, outcomes, messages),
    ]
    if not messages:
        raise InputError(
            "\n".join([f"{log}: {device or source} decodes no frame of this log.", *counts, *notes])
        )
    with replacing(out) as draft, draft.open("wb") as file:
        write_table(file, read, messages)
    simulated = ["These frames come from a simulated bench, not from hardware."] * read.simulated
    print(*simulated, *counts, *summary.contents(messages), f"Wrote {out}", sep="\n")
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def _check_out(out: Path, *inputs: Path) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"--out {out} is an input of this command. Choose another name.")
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in .csv")
    if out.is_file():
        with out.open("rb") as file:
            if (start := file.read(len(_HEADER))) and start != _HEADER:
                raise InputError(f"--out {out} exists and is no table of this command. Choose another name.")
