"""One line of what `imdlab doctor` found."""

from dataclasses import dataclass
from typing import Literal

from lab.errors import BAD_INPUT, BENCH_FAULT


@dataclass(frozen=True)
class Finding:
    """A "PROBLEM" would stop or spoil a run. A "note" is what could not be checked, or is soon due."""

    grade: Literal["ok", "note", "PROBLEM"]
    subject: str
    text: str
    mend: str = ""


def failure(subject: str, error: Exception, mend: str) -> Finding:
    known = isinstance(error, (*BAD_INPUT, *BENCH_FAULT, OSError))
    return Finding("PROBLEM", subject, str(error) if known else repr(error), mend)
