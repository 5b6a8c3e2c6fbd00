"""Each requirement with its worst result: the table of the first page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lab.report import numbers
from lab.report.checks import Check, sentence
from lab.report.model import Band, Block, Cell, Column, Table, Text

_COLUMNS = [
    Column("Requirement", 7),
    Column("Worst result", 3.3, right=True),
    Column("Limit", 3.5, right=True),
    Column("Point", 1.1, right=True),
    Column("Passed", 1.5, right=True),
    Column("Verdict", 2.3, right=True),
]
_LETTERS_IN_A_LINE, _LETTERS_IN_A_NAME = 135, 50
_FEWEST_ROWS = 3
_AGREEMENT = "Agreement with theory: each limit is a band around the expected value, not a limit for safety"
_SPECIFIED = "Specified limits"


@dataclass(frozen=True, eq=False)
class Requirement:
    """One quantity of one plan, held to limits from one source, at every point that has it.

    `reference` is the source's number in the report, or 0 if there is none. `heading` is that of its part
    of the table. `device` is set if it holds for only one of the run's devices.
    """

    checks: Sequence[Check]
    source: str
    reference: int
    heading: str
    device: str

    @cached_property
    def worst(self) -> Check:
        return min(self.checks, key=lambda check: check.rank)

    @property
    def name(self) -> str:
        device = f" ({self.device})" if self.device else ""
        return self.worst.name + device + (f" [{self.reference}]" if self.reference else "")

    @property
    def remark(self) -> str:
        found = self.worst.found
        return "" if found.verdict == "pass" else sentence(found.note)


def gathered(checks: Sequence[Check]) -> list[Requirement]:
    """A check that could not be made has no source. It counts against the requirement that it belongs to."""
    judged = [check for check in checks if check.found.verdict != "info"]
    usual = {
        (own.point.plan, own.found.quantity): own.found.source for own in reversed(judged) if own.found.source
    }
    groups: dict[tuple[str, str, str], list[Check]] = {}
    for check in judged:
        what = check.point.plan, check.found.quantity
        groups.setdefault((*what, check.found.source or usual.get(what, "")), []).append(check)
    plans = list(dict.fromkeys(plan for plan, _, _ in groups))
    agreeing = {key for key, own in groups.items() if any(check.found.rule == "agreement" for check in own)}
    keys = sorted(groups, key=lambda key: (plans.index(key[0]), key in agreeing))
    sources = list(dict.fromkeys(["", *(source for _, _, source in keys)]))
    several = len({check.point.dut for check in judged} - {""}) > 1
    found = []
    for key in keys:
        plan, _, source = key
        kind = (
            _AGREEMENT if key in agreeing else _SPECIFIED if any(own[0] == plan for own in agreeing) else ""
        )
        heading = " · ".join(text for text in (plan if len(plans) > 1 else "", kind) if text)
        first, *others = {check.point.dut for check in groups[key]}
        device = first if several and not others else ""
        found.append(Requirement(groups[key], source, sources.index(source), heading, device))
    return found


def foremost(requirements: Sequence[Requirement], room: float) -> list[Requirement]:
    """As many as fit into so many rows: what did not pass, and then each plan's closest in turn."""
    turns, order = Counter[str](), {}
    for own in sorted(requirements, key=lambda own: own.worst.rank):
        order[own] = own.worst.found.verdict == "pass", turns[own.worst.point.plan], own.worst.rank
        turns[own.worst.point.plan] += 1
    ranked = sorted(order, key=order.__getitem__)
    count = len(ranked[:_FEWEST_ROWS])
    while count < len(ranked) and _lines(ranked[: count + 1]) <= room:
        count += 1
    return [own for own in requirements if own in ranked[:count]]


def blocks(requirements: Sequence[Requirement]) -> list[Block]:
    """The table, and below it where its limits come from."""
    rows: list[Sequence[Cell] | Band] = []
    heading = ""
    for own in requirements:
        if own.heading != heading:
            heading = own.heading
            rows.append(Band(heading))
        rows.append(_row(own))
    sources = _sources(requirements)
    return [Table(_COLUMNS, rows), *([Text(f"Limits: {sources}", "quiet")] if sources else [])]


def _row(requirement: Requirement) -> list[Cell]:
    worst = requirement.worst
    passed = sum(check.found.verdict == "pass" for check in requirement.checks)
    return [
        Cell(requirement.name, note=requirement.remark),
        Cell(numbers.result(worst.found)),
        Cell(numbers.limits(worst.found)),
        Cell(str(worst.number or "all"), link=worst.number),
        Cell(f"{passed} of {len(requirement.checks)}"),
        worst.verdict,
    ]


def _sources(requirements: Sequence[Requirement]) -> str:
    cited = sorted({(own.reference, own.source) for own in requirements if own.source})
    return "  ".join(f"[{number}]\u00a0{sentence(source)}" for number, source in cited)


def _lines(requirements: Sequence[Requirement]) -> float:
    """The height on paper, in rows of the table. A further line of text takes less than a row."""
    rows = len(requirements) + len({own.heading for own in requirements} - {""})
    further = sum(len(own.name) // _LETTERS_IN_A_NAME for own in requirements)
    further += sum(len(own.remark) // _LETTERS_IN_A_LINE + 1 for own in requirements if own.remark)
    further += len(_sources(requirements)) // _LETTERS_IN_A_LINE
    return rows + 0.8 * further
