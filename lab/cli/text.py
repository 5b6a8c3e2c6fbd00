"""Text for a terminal. What a user wrote stays text: it is neither markup nor an escape sequence."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    return "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)


def quoted(argument: object) -> str:
    """For a command that someone will copy."""
    return subprocess.list2cmdline([str(argument)]) if os.name == "nt" else shlex.quote(str(argument))


def duration(seconds: float) -> str:
    if seconds < 89.5:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def columns(rows: Iterable[Sequence[str]]) -> str:
    """Aligned and indented. No cell is wrapped or cut, so that a name can be searched for and copied."""
    cells = [[" ".join(printable(cell).split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in cells)
