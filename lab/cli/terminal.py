"""A run at the terminal."""

import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from instruments.driver import Prompt
from lab.bench.bench import Bench
from lab.recording.model import PointResult
from lab.run.front import Front
from lab.run.plan import Step


class Terminal(Front):
    def __init__(self) -> None:
        super().__init__()
        self.attended = bool(sys.stdin and sys.stdin.isatty())
        self._done = self._total = 0

    def run_started(self, bench: Bench, steps: Sequence[Step], folder: Path) -> None:
        self._total = len(steps)
        self._say(f"{self._total} points on {bench.file.name}{' (SIMULATED)' * bench.file.simulated}")

    def point_finished(self, result: PointResult) -> None:
        self._done += 1
        self._say(f"[{self._done}/{self._total}] {result.id}: {result.verdict}")

    def ask(self, prompt: Prompt) -> Future[str]:
        answer: Future[str] = Future()

        def read() -> None:
            self._say(f"{prompt.text} {'Type the reading' if prompt.unit else 'Type yes'}:")
            line = sys.stdin.readline()
            if line and (prompt.unit or line.strip().lower() in ("y", "yes")):
                answer.set_result(line.strip())
            else:
                self.stop.set()

        threading.Thread(target=read, daemon=True).start()
        return answer

    def _say(self, text: str) -> None:
        with suppress(OSError):
            print(text, flush=True)
