"""What the console hears from one sitting at the bench. It never waits for a page."""

import itertools
import math
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from instruments.driver import Prompt
from instruments.roles import Table, Wiring
from lab.bench import trips
from lab.bench.bench import Bench
from lab.bench.file import BenchFile
from lab.bench.states import State
from lab.console.applied import Applied, applied
from lab.console.banner import Banner, banner
from lab.console.progress import Progress
from lab.console.readings import Readings
from lab.console.waveform import Waveform
from lab.errors import InputError
from lab.recording.model import PointResult
from lab.run.observer import RunObserver
from lab.run.plan import Step
from lab.run.point import Point
from lab.twin.scpi import SERIAL

_NUMBERS = itertools.count(1)


@dataclass(frozen=True)
class _Question:
    number: int
    prompt: Prompt
    answer: Future[str]


class LiveView(RunObserver):
    """The methods of `RunObserver` belong to the runner's thread; `view` and `answer` to the server's."""

    attended = True

    def __init__(self, file: BenchFile, progress: Progress | None = None) -> None:
        super().__init__()
        self.file, self.progress, self.simulated = file, progress, file.simulated
        self.state = State.UNKNOWN
        self.latch = ""
        self._bench: Bench | None = None
        self._waveform = Waveform()
        self._drawn_for: Wiring | None = None
        self._question: _Question | None = None
        self._heard_s, self._highest_v, self._sample_s = -math.inf, math.nan, 0.0
        self._volts: dict[str, float] = {}
        self._readings = Readings()
        self._applied: Applied | None = None
        self._point: Point | None = None

    def connected(self, bench: Bench) -> None:
        self._bench = bench
        self.simulated |= any(SERIAL in identity for identity in bench.identities.values())

    def run_started(self, bench: Bench, steps: Sequence[Step], folder: Path) -> None:
        self.connected(bench)
        if self.progress:
            self.progress.begin(steps)

    def point_started(self, step: Step) -> None:
        self._point = step.point
        if self.progress:
            self.progress.reach(step)

    def point_finished(self, result: PointResult) -> None:
        if self.progress:
            self.progress.judge(result)

    def state_changed(self, state: State) -> None:
        self.state, self._drawn_for = state, None
        self._waveform.expect_nothing(self._sample_s)

    def sampled(self, samples: Table, readings: Mapping[str, float]) -> None:
        if len(samples["time_s"]):
            before_s = self._sample_s  # the rack switches between two calls
            self._volts = {name: float(samples[name][-1]) for name in ("vp", "vn", "u")}
            self._highest_v, self._sample_s = trips.highest_v(samples), float(samples["time_s"][-1])
            self._heard_s = time.monotonic()
            with suppress(Exception):  # a drawing never ends a run, and a point may have no monitor
                self._waveform.add(samples)
                for flag in ("warning", "alarm"):
                    self._waveform.marks.set(flag, flag if readings.get(flag) == 1 else "", self._sample_s)
                self._follow_circuit(before_s)
        self._readings.take(readings, self._sample_s)

    def ask(self, prompt: Prompt) -> Future[str]:
        self._question = question = _Question(next(_NUMBERS), prompt, Future())
        return question.answer

    def answer(self, number: int, text: str) -> None:
        """The number keeps a late or repeated answer from confirming the next prompt."""
        question, gone = self._question, InputError("That prompt is no longer open.")
        if not question or question.number != number or _withheld(question.prompt, self._banner()):
            raise gone
        if question.prompt.unit and not text:
            raise InputError("Type the reading.")
        try:
            question.answer.set_result(text if question.prompt.unit else "yes")
        except InvalidStateError:
            raise gone from None

    def view(self) -> dict[str, Any]:
        waveform = self._waveform.view()  # the slow part comes first, so that the banner is the newest
        shown, question, prompt = self._banner(), self._question, None
        if question and not question.answer.done() and not _withheld(question.prompt, shown):
            prompt = {"number": question.number, "text": question.prompt.text, "unit": question.prompt.unit}
        elif shown.state is State.SAFE and self.progress and not self.stop.is_set():
            shown = replace(shown, text=f"{shown.text} The run can switch on again at any moment.")
        fresh = shown.state not in (State.UNKNOWN, State.LATCHED)
        now = self._applied
        return {
            "banner": asdict(shown),
            "bench": self.file.name,
            "prompt": prompt,
            "volts": self._volts if fresh else {},
            "applied": now.view(shown.state) if fresh and now else None,
            "dut": self._bench.dut if self._bench else "",
            "monitor": self._readings.rows(now.should if now else {}) if fresh else [],
            "waveform": waveform,
        }

    def _banner(self) -> Banner:
        age_s = time.monotonic() - self._heard_s
        return banner(self.state, age_s, self._highest_v, self.file.safety.safe_v, self.latch)

    def _follow_circuit(self, since_s: float) -> None:
        """Outside a run the rack is not connected, so nothing is known of it."""
        bench, live = self._bench, self.state is State.LIVE
        if not (bench and self.progress) or bench.rack.wiring == self._drawn_for:
            return
        self._drawn_for, self._applied = bench.rack.wiring, None
        self._waveform.expect_nothing(since_s)
        self._applied = applied(bench, self._point, live)
        self._waveform.marks.set("fault", self._applied.fault, since_s)
        method = bench.file.methods.get(bench.dut)
        if live and method and not bench.rack.wiring.switches:
            self._waveform.expect(bench.circuit(), method, self._sample_s + bench.settling_s())


def _withheld(prompt: Prompt, shown: Banner) -> bool:
    """The bench was proved safe when the prompt was put. It must still be so when someone reads it."""
    return prompt.touch and shown.state is not State.SAFE
