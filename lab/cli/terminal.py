"""A run at the terminal: a live panel where there is one, and plain lines elsewhere."""

import atexit
import queue
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from instruments.driver import Prompt
from instruments.roles import Table
from instruments.units import counted
from lab.bench import watchdog
from lab.bench.bench import Bench
from lab.bench.states import State
from lab.cli.keyboard import END, Keyboard, edited
from lab.cli.question import STOP_WORDS, Question
from lab.cli.status import Status
from lab.cli.text import printable
from lab.recording.model import PointResult
from lab.run.observer import RunObserver
from lab.run.plan import Step

_KEYS_S, _DRAW_S = 0.03, 0.25
_STYLES = {"pass": "green", "fail": "bold red", "error": "bold red", "inconclusive": "bold yellow"}


class Terminal(RunObserver):
    """A thread of its own does all reading and writing, so a full pipe cannot hold up the bench.

    It shows nothing until it has something to say. Only with `panel` must it be closed before printing.
    """

    def __init__(self, panel: bool = False) -> None:
        super().__init__()
        self.attended = Keyboard.present()
        self._status, self._console = Status(), Console(highlight=False)
        # A job in the background would draw over the shell.
        background = bool(sys.stdin and sys.stdin.isatty()) and not self.attended
        self._panel = panel and self._console.is_interactive and sys.stdout.isatty() and not background
        self._logs_states = False
        self._inbox: queue.SimpleQueue[Text | Question | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._question: Question | None = None
        self._keyboard: Keyboard | None = None
        self._live: Live | None = None
        self._drawn_s = 0.0

    def close(self) -> None:
        """Write what is left, and give the terminal back."""
        atexit.unregister(self.close)
        if self._thread.is_alive():
            self._inbox.put(None)
            self._thread.join()

    def run_started(self, bench: Bench, steps: Sequence[Step], folder: Path) -> None:
        title = f"{bench.file.name}{' (SIMULATED)' * bench.file.simulated}"
        self._status.begin(title, steps, real_time=bench.site.twin is None)
        self._logs_states = bench.site.twin is None and not self._panel
        self._post(_line(f"{counted(len(steps), 'point')} on {title}"))
        if warning := watchdog.lacking(bench.file):
            self._post(_line(f"warning: {warning}"))

    def state_changed(self, state: State) -> None:
        self._status.state = state
        if self._logs_states:
            self._post(_line(f"The bench is {state}"))

    def sampled(self, samples: Table, readings: Mapping[str, float]) -> None:
        self._status.sample(samples, readings)

    def point_started(self, step: Step) -> None:
        self._status.start_point(step)

    def point_finished(self, result: PointResult) -> None:
        (status := self._status).finish_point()
        line = _line(f"[{status.done}/{status.total}] {result.id}: ")
        line.append(result.verdict, _STYLES.get(result.verdict))
        self._post(line + f" ({left})" if self._logs_states and (left := status.left()) else line)

    def ask(self, prompt: Prompt) -> Future[str]:
        self._post(question := Question(prompt))
        return question.answer

    def _post(self, item: Text | Question) -> None:
        self._inbox.put(item)
        if self._thread.ident is None:
            self._thread.start()
            atexit.register(self.close)

    def _serve(self) -> None:
        # Whatever fails here, the terminal is gone, and the thread must live on to say so to each prompt.
        with suppress(Exception), ExitStack() as stack:
            with suppress(Exception):
                if self.attended:
                    stack.enter_context((keyboard := Keyboard(echo=not self._panel)).taken())
                    self._keyboard = keyboard
                if self._panel:
                    live = Live(console=self._console, transient=True, auto_refresh=False)
                    self._live = stack.enter_context(live)
            while self._turn():
                pass

    def _turn(self) -> bool:
        try:
            item = self._inbox.get(timeout=_KEYS_S)
        except queue.Empty:
            item = Text()
        try:
            if self._question and self._question.answer.cancelled():
                self._question = None
                self._say(_line("That request is withdrawn.", "bold"))
            if isinstance(item, Question):
                self._pose(item)
            elif item:
                self._say(item)
            self._listen()
            if time.monotonic() - self._drawn_s > _DRAW_S:
                self._draw()
        except (Exception, SystemExit):  # Rich exits on a broken pipe
            self._abandon()
        return item is not None

    def _pose(self, question: Question) -> None:
        self._question = question
        if self._keyboard:
            self._keyboard.discard()  # only what is typed after the prompt is shown answers it
        if self._live and not question.prompt.touch:
            self._console.bell()
        self._say(_line(f"> {question.prompt.text} Type {question.word}:", "bold"), asking=True)
        if not self._keyboard:
            self._abandon()

    def _listen(self) -> None:
        if not ((question := self._question) and self._keyboard and (keys := self._keyboard.keys())):
            return
        question.typed, entered = edited(question.typed, keys)
        if entered:
            line, question.typed = question.typed.strip(), ""
            if self._live and line:
                self._say(_line(f"  {line}"))
            if line.lower() in STOP_WORDS:
                self.stop.set()  # that withdraws any prompt but the one to switch off
                self._say(_line("  Stopping. Do and confirm what is still asked."), asking=True)
            elif question.accept(line):
                self._question = None
            else:
                self._say(_line(f"  Type {question.word}, or stop to end the run:"), asking=True)
        elif END in keys:
            self._abandon()
        self._draw()

    def _abandon(self) -> None:
        if question := self._question:
            self._question = None
            self.stop.set()
            question.abandon()

    def _say(self, line: Text, asking: bool = False) -> None:
        if self._live:
            self._console.print(line)
        else:
            unseen = asking and not sys.stdout.isatty() and sys.stderr.isatty()  # it would go to a log alone
            print(line.plain, file=sys.stderr if unseen else sys.stdout, flush=True)

    def _draw(self) -> None:
        self._drawn_s = time.monotonic()
        if self._live:
            typing = [_line(f"  {self._question.typed}_")] if self._question else []
            self._live.update(Group(*typing, self._status.panel()), refresh=True)


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
