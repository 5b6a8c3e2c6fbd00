"""Going through a long text in bounded memory, and keeping count of what was left out."""

from collections.abc import Iterator
from dataclasses import dataclass

_BLOCK_CHARACTERS = 200_000


@dataclass
class Tally:
    """How many lines or cells were left out for one reason, and the first of them."""

    count: int = 0
    first: str = ""

    def add(self, line: int, text: str) -> None:
        self.first = self.first or f"line {line}: {text.strip()[:60]!r}"
        self.count += 1

    def note(self, what: str) -> list[str]:
        return [f"Skipped {what}: {self.count}, the first in {self.first}."] if self.count else []


def blocks(text: str, start: int = 0, end: int | None = None) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first line."""
    line, end = text.count("\n", 0, start) + 1, len(text) if end is None else end
    while start < end:
        stop = text.find("\n", start + _BLOCK_CHARACTERS, end) + 1 or end
        yield line, text[start:stop]
        line, start = line + text.count("\n", start, stop), stop
