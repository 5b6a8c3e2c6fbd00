"""Options that settle an ambiguous recording. Each is a keyword of `load_waveforms`, with None as default."""

from typing import Annotated

import typer

Time = Annotated[
    str | None, typer.Option("--time", metavar="COL", help="The time column: a name, or a position from 1.")
]
TimeUnit = Annotated[
    str | None,
    typer.Option("--time-unit", metavar="UNIT", help="The time column's unit, such as s, ms or us."),
]
TimeStep = Annotated[
    str | None,
    typer.Option(
        "--time-step", metavar="TIME", help="The time between samples, if the file's is absent or wrong."
    ),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="point|comma", help="The decimal mark of a text file.")
]
Point = Annotated[
    str | None,
    typer.Option(
        "--point",
        "--sheet",
        "--group",
        metavar="ID",
        help="Which point of a run, sheet of a workbook or channel group to read.",
    ),
]
