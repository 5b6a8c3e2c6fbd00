"""A run's checks, as the rows of a report."""

import math
from dataclasses import dataclass
from functools import cached_property

from lab.recording.model import COVERAGE, NOT_PASSED, Measurement, PointResult
from lab.recording.store import Run
from lab.report import names
from lab.report.model import Cell

_WORDS = {"error": "no result", "info": "not judged"}


@dataclass(frozen=True)
class Check:
    """`number` is the point's in the report, and 0 for a check across a plan's points."""

    point: PointResult
    number: int
    found: Measurement

    @property
    def name(self) -> str:
        quantity = self.found.quantity
        where, _, drifted = quantity.rpartition(".")
        if self.point.summary and self.point.plan == "drift" and where:
            return f"Drift at {where}: {names.in_words(drifted)}"
        return names.in_words(quantity)

    @property
    def verdict(self) -> Cell:
        found = self.found
        if found.verdict == "info":
            return Cell()
        if found.marginal and found.rule in ("simple", ""):
            return Cell(f"{found.verdict} (marginal)", found.verdict)
        return verdict_cell(found.verdict)

    @cached_property
    def rank(self) -> tuple[int, float]:
        """The worst check sorts first: by its verdict, then by how much of its room is left."""
        found = self.found
        gravity = (*NOT_PASSED, "pass", "info").index(found.verdict)
        limits = [limit for limit in (found.low, found.high) if math.isfinite(limit)]
        if not limits or not math.isfinite(found.measured):
            return gravity, math.inf
        doubt = (
            0 if math.isnan(found.uncertainty) or found.rule == "agreement" else COVERAGE * found.uncertainty
        )
        inside_by = min(found.measured - found.low, found.high - found.measured) - doubt
        room = (found.high - found.low) / 2 if len(limits) == 2 else abs(limits[0])
        if not room:  # a yes, or a count that must be 0, has no margin to speak of
            return gravity, inside_by if inside_by < 0 else math.inf
        return gravity, inside_by / room


def verdict_cell(verdict: str) -> Cell:
    return Cell(_WORDS.get(verdict, verdict), verdict)


def numbered(run: Run) -> dict[str, int]:
    """The number of each point, by its id."""
    return {point.id: number for number, point in enumerate((p for p in run.points if not p.summary), 1)}


def checks(run: Run) -> list[Check]:
    numbers = numbered(run)
    return [Check(point, numbers.get(point.id, 0), found) for point, found in run.rows()]


def sentence(text: str) -> str:
    """A message of the runner, as a sentence. A name at its start keeps its case."""
    first = text.partition(" ")[0].rstrip(",:")
    text = text[0].upper() + text[1:] if first.isalpha() and first.islower() and first != "imdlab" else text
    return text if not text or text[-1] in ".!?" else f"{text}."


def spans(numbers: list[int]) -> str:
    """Such as `1–3, 7`."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{own[0]}–{own[-1]}" if len(own) > 1 else str(own[0]) for own in runs)
