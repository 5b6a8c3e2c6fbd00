"""Keeping count of what a reader used and what it left out."""

from dataclasses import dataclass, field

UNREADABLE = "lines that cannot be read"


@dataclass
class Tally:
    """How many lines or cells were left out for one reason, and the first of them."""

    count: int = 0
    first: str = ""

    def add(self, line: int, text: str) -> None:
        self.first = self.first or f"line {line}: {text.strip()[:60]!r}"
        self.count += 1

    def note(self, what: str) -> list[str]:
        example = f", the first in {self.first}" if self.first else ""
        return [f"Skipped {what}: {self.count}{example}."] if self.count else []


@dataclass
class Ledger:
    """Every line or record of a file is used, or skipped for a reason.

    `total` is counted where the file is cut into lines or records, and `used` where the results are stored,
    both apart from the code that knows the format. So whatever that code drops shows as `unexplained`.
    """

    noun: str = "lines"
    total: int = 0
    used: int = 0
    without_data: int = 0  # blank lines, headers and comments
    skipped: dict[str, Tally] = field(default_factory=dict)

    def skip(self, reason: str, line: int, text: str) -> None:
        self.skipped.setdefault(reason, Tally()).add(line, text)

    def skip_many(self, reason: str, count: int) -> None:
        if count:
            self.skipped.setdefault(reason, Tally()).count += count

    @property
    def unexplained(self) -> int:
        return self.total - self.used - self.without_data - sum(t.count for t in self.skipped.values())

    def notes(self) -> list[str]:
        notes = [note for reason, tally in self.skipped.items() for note in tally.note(reason)]
        if self.unexplained:
            notes.append(
                f"{self.unexplained} of {self.total} {self.noun} are not accounted for, "
                "so values may be missing. This is a fault of imdlab: please report it."
            )
        return notes
