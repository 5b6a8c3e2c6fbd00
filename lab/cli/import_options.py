"""Options that settle an ambiguous recording. Each is a keyword of `load_waveforms`, with None as default."""

from typing import Annotated, Any

import typer


def _option(*names: str, metavar: str, text: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Reading the file")


Time = Annotated[
    str | None, _option("--time", metavar="COL", text="The time column: a name, or a position from 1.")
]
TimeUnit = Annotated[
    str | None, _option("--time-unit", metavar="UNIT", text="The time column's unit, such as s, ms or us.")
]
TimeStep = Annotated[
    str | None,
    _option(
        "--time-step", metavar="TIME", text="The time between samples, if the file's is absent or wrong."
    ),
]
Decimal = Annotated[
    str | None, _option("--decimal", metavar="point|comma", text="The decimal mark of a text file.")
]
Point = Annotated[
    str | None,
    _option(
        "--point",
        "--sheet",
        "--group",
        metavar="ID",
        text="Which point of a run, sheet of a workbook or channel group to read.",
    ),
]
