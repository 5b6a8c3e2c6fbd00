"""What a report says, apart from how it is drawn. The page and the PDF both show this and nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from lab.report.figure import Figure


@dataclass(frozen=True)
class Cell:
    """`tone` is a verdict, or "quiet". `note` is a smaller line below. `link` is the number of a point."""

    text: str = ""
    tone: str = ""
    note: str = ""
    link: int = 0


@dataclass(frozen=True)
class Column:
    """`width` is a share of the table's; 0 fits the content. Neighbours of one `group` share a heading."""

    title: str
    width: float = 0
    right: bool = False
    group: str = ""


@dataclass(frozen=True)
class Band:
    """A heading across a table."""

    text: str


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell] | Band]
    title: str = ""


@dataclass(frozen=True)
class Text:
    text: str
    tone: str = ""


@dataclass(frozen=True)
class Figures:
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Listing:
    """A file's text, line for line."""

    title: str
    text: str


@dataclass(frozen=True)
class Point:
    """The page shows every point's `figures`. Paper has room for a few, which a `Figures` block holds."""

    number: int
    id: str
    conditions: str
    verdict: Cell
    remarks: Sequence[Text]
    rows: Sequence[Sequence[Cell]]
    tables: Sequence[Table]
    figures: Sequence[Figure]
    opened: bool = False


@dataclass(frozen=True)
class Points:
    columns: Sequence[Column]
    points: Sequence[Point]


Block = Table | Text | Figures | Listing | Points


@dataclass(frozen=True)
class Section:
    """`only` is "page" or "pdf" for a section that the other form leaves out."""

    title: str
    blocks: Sequence[Block]
    only: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Fact:
    label: str
    value: Cell


@dataclass(frozen=True)
class Report:
    """`logo` is a data URI. `simulated` is the sentence that says so, or empty."""

    number: str
    title: str
    started: str
    lab: str
    address: str
    logo: str
    verdict: Cell
    summary: Sequence[str]
    simulated: str
    warnings: Sequence[str]
    facts: Sequence[Fact]
    answer: Sequence[Block]
    sections: Sequence[Section]
    statement: str
    signers: Sequence[Fact]
    checksum: str


_NOT_PROSE = {"tone", "only", "logo", "style", "colour", "symbol", "checksum", "started"}


def rewritten(part: Any, rewrite: Callable[[str], str]) -> Any:
    """A copy of a report, or of a part of one, with every text that a reader sees passed through."""
    if isinstance(part, str):
        return rewrite(part) if part else part
    if isinstance(part, list | tuple):
        return [rewritten(item, rewrite) for item in part]
    if is_dataclass(part) and not isinstance(part, type):
        names = [field.name for field in fields(part) if field.name not in _NOT_PROSE]
        return replace(part, **{name: rewritten(getattr(part, name), rewrite) for name in names})
    return part
