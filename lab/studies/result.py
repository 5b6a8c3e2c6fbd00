"""What a study hands back, and how it is printed and saved."""

import csv
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from instruments.units import show
from lab.files import replacing

Figures = Iterable[tuple[str, go.Figure]]


@dataclass(frozen=True)
class Table:
    """`columns` maps each heading to its unit. Numbers are in SI base units; text is shown as it is."""

    title: str
    columns: Mapping[str, str]
    rows: Sequence[Sequence[Any]]

    def text(self) -> str:
        units = list(self.columns.values())
        cells = [list(self.columns)] + [
            [
                cell if isinstance(cell, str) else show(cell, unit)
                for cell, unit in zip(row, units, strict=True)
            ]
            for row in self.rows
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        pads = [str.rjust if unit else str.ljust for unit in units]
        lines = (
            "  ".join(p(c, w) for p, c, w in zip(pads, row, widths, strict=True)).rstrip() for row in cells
        )
        return "\n".join([self.title, *(f"  {line}" for line in lines)])


@dataclass(frozen=True)
class Result:
    """`sheet` is the CSV, header first. `figures` is called only when a page is wanted."""

    title: str
    lead: str
    tables: Sequence[Table]
    sheet: Sequence[Sequence[Any]]
    figures: Callable[[], Figures]

    def text(self) -> str:
        parts = [
            f"{self.title}\n{textwrap.fill(self.lead, 100, break_on_hyphens=False)}",
            *(table.text() for table in self.tables),
        ]
        return "\n\n".join(parts)

    def write_csv(self, path: Path) -> None:
        with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(
                [cell if isinstance(cell, str) else f"{cell:.10g}" for cell in row] for row in self.sheet
            )


def chart(traces: Iterable[Any], x_title: str, y_title: str, **layout: Any) -> go.Figure:
    figure = go.Figure(list(traces))
    return figure.update_layout(xaxis_title=x_title, yaxis_title=y_title, showlegend=True, **layout)
