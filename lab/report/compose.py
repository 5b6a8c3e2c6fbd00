"""From a run to its report."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lab.recording.store import Run
from lab.report import (
    basis,
    comparison,
    equipment,
    findings,
    first_page,
    illustrations,
    logo,
    points,
    requirements,
)
from lab.report.checks import Check, checks
from lab.report.conditions import Event
from lab.report.model import (
    Block,
    Cell,
    Column,
    Fact,
    Figures,
    Listing,
    Report,
    Section,
    Table,
    Text,
    rewritten,
)
from lab.report.privacy import Screen
from lab.report.wording import SIMULATED

_FIRST_PAGE_ROWS = 46  # what the heading leaves of a sheet of A4, in rows of the requirements' table
_LETTERS_IN_A_LINE = 105
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FULL = "This copy holds the rack's addresses and the DBC files. It is not meant to leave the lab."


@dataclass(frozen=True)
class Extras:
    """`details` and `logo` take the place of the run's own. `full` keeps the files and the addresses."""

    details: Mapping[str, str] = field(default_factory=dict)
    logo: str = ""
    full: bool = False


def compose(run: Run, extras: Extras | None = None) -> Report:
    extras, info = extras or Extras(), run.info
    details = {name: text for name, text in {**info.details, **extras.details}.items() if text}
    made, events = checks(run), run.event_rows()
    verified = basis.rack_verified(run, (text for _, _, text in events))
    with run.path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    report = Report(
        number=f"{info.started[:10].replace('-', '')}-{checksum[:8].upper()}",
        title=info.title or info.plan,
        started=info.started,
        lab=details.get("lab", ""),
        address=details.get("address", ""),
        logo=extras.logo or info.files.get(logo.KEPT, ""),
        verdict=first_page.verdict(run),
        summary=first_page.summary(run, made),
        simulated=SIMULATED if info.simulated else "",
        warnings=first_page.warnings(run, made, verified) + ([_FULL] if extras.full else []),
        facts=first_page.facts(run, details, basis.rule_name(run, made)),
        answer=[],
        sections=[],
        statement=basis.statement(run),
        signers=[Fact("Tested by", Cell(details.get("operator", ""))), Fact("Authorised by", Cell())],
        checksum=checksum,
    )
    answer, every_requirement = _requirements(made, _room(report))
    sections = [
        comparison.section(made),
        Section("Findings", findings.blocks(run, made)),
        basis.decision_rule(run, made),
        basis.apparatus(run, verified),
        Section("All requirements", every_requirement),
        *_results(run, made, events),
        *_appendices(run, events, extras.full),
    ]
    report = replace(report, answer=answer, sections=[own for own in sections if own and own.blocks])
    if extras.full:
        return rewritten(report, _printable)
    screen = Screen(info, _typed(run, details, made))
    return rewritten(report, lambda text: _printable(screen.hide(text)))


def _requirements(made: Sequence[Check], room: float) -> tuple[list[Block], list[Block]]:
    """The first page's table, and the whole of it if the first page had to leave some out."""
    every = requirements.gathered(made)
    if not every:
        return [Text("Nothing was held to a limit.")], []
    shown = requirements.foremost(every, room)
    answer = requirements.blocks(shown)
    if any(own.worst.found.uncertainty > 0 for own in shown):
        answer.append(Text(basis.UNCERTAINTY, "quiet"))
    if len(shown) == len(every):
        return answer, []
    open_ones = sum(own.worst.found.verdict != "pass" for own in every if own not in shown)
    rest = f"Of the others, {open_ones} did not pass." if open_ones else "All the others passed."
    lead = f"These are the worst {len(shown)} of {len(every)} requirements. {rest}"
    lead += " The section “All requirements” lists each one."
    return [Text(lead), *answer], requirements.blocks(every)


def _room(report: Report) -> float:
    """How many rows are left for the table on the first page."""
    boxes = [text for text in (*report.warnings, report.simulated) if text]
    texts = [*boxes, report.title, report.address, *report.summary[2:]]
    texts += [text for fact in report.facts for text in (fact.value.text, fact.value.note)]
    lines = sum(math.ceil(len(line) / _LETTERS_IN_A_LINE) for text in texts for line in text.splitlines())
    return _FIRST_PAGE_ROWS - 0.92 * lines - 0.9 * len(boxes)


def _results(run: Run, made: Sequence[Check], events: Sequence[Event]) -> list[Section]:
    own_events: dict[str, list[Event]] = {}
    for event in events:
        own_events.setdefault(event[1], []).append(event)
    drawn = illustrations.gathered(run, own_events)
    on_paper = [*drawn.across_points, *drawn.for_paper]
    return [
        Section("Charts", [Figures(drawn.across_points)] if drawn.across_points else [], only="page"),
        Section("Charts", [Figures(on_paper)] if on_paper else [], only="pdf"),
        Section("Each point", [points.each(run, made, own_events, drawn.of_points)]),
    ]


def _appendices(run: Run, events: Sequence[Event], full: bool) -> list[Section]:
    columns = [Column("Time (s)", 1, right=True), Column("Point", 4), Column("Event", 8)]
    rows = [[Cell(f"{time_s:.2f}"), Cell(point), Cell(text)] for time_s, point, text in events]
    log = Section("Events", [Table(columns, rows)] if rows else [], only="page", folded=True)
    if not full:
        return [log]
    info = run.info
    sources = {
        "Plan": info.plan_source,
        "Bench": info.bench_source,
        "Recording": info.details.get("file", ""),
    }
    known = [[Cell(name), Cell(text)] for name, text in (sources | info.identities).items() if text]
    files = [Listing(name, text) for name, text in info.files.items() if name != logo.KEPT]
    table = Table([Column("What", 1), Column("As recorded", 4)], known)
    return [log, Section("Files and addresses", [table, *files], folded=True)]


def _typed(run: Run, details: Mapping[str, str], made: Sequence[Check]) -> set[str]:
    """Texts that may look like an address, and are not."""
    typed = {text for name, text in details.items() if name not in ("file", "held to")}
    typed |= {text for own in equipment.instruments(run.info) for text in (own.serial, own.firmware)}
    return typed | {check.found.source for check in made}


def _printable(text: str) -> str:
    return _CONTROL.sub("\ufffd", text.replace("\r\n", "\n"))
