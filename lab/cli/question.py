"""A prompt at the terminal, and what counts as its answer."""

from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field

from instruments.driver import Prompt
from lab.errors import BenchError

STOP_WORDS = ("stop", "no", "n")


@dataclass
class Question:
    prompt: Prompt
    answer: Future[str] = field(default_factory=Future)
    typed: str = ""

    @property
    def word(self) -> str:
        """A chore has a word of its own, so that a hand used to it does not confirm the high voltage."""
        return "the reading" if self.prompt.unit else "done" if "chore" in self.prompt.action else "yes"

    def accept(self, line: str) -> bool:
        """An empty line is never an answer."""
        words = ("yes",) if self.word == "yes" else ("done", "d", "yes", "y")
        if accepted := bool(line) if self.prompt.unit else line.lower() in words:
            with suppress(InvalidStateError):  # it was withdrawn just now
                self.answer.set_result(line)
        return accepted

    def abandon(self) -> None:
        with suppress(InvalidStateError):
            self.answer.set_exception(BenchError(f"nobody is at the terminal to answer: {self.prompt.text}"))
