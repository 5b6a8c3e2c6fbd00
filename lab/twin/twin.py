"""The simulated rack: its parts, their common circuit, and its record of unsafe acts."""

import heapq
import importlib
import itertools
import math
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from instruments.driver import Prompt
from lab.bench.file import BenchFile, Device
from lab.config import suggestion, validated
from lab.errors import InputError
from lab.twin.interlock import Interlock
from lab.twin.network import CHASSIS, Response, solve
from lab.twin.part import Frame, Part
from lab.twin.settings import TwinSettings
from lab.twin.surroundings import Surroundings

LIVE_V = 60.0
_EMULATORS = Path(__file__).with_name("emulators")


class Twin:
    """Hold `lock` to use it from more than one thread. `events` has the true time of what happened."""

    def __init__(self, file: BenchFile, seed: int = 0, faults: Iterable[str] = ()) -> None:
        self.file, self.seed = file, seed
        self.settings = validated(TwinSettings, file.twin or {}, file.path, "twin")
        if self.settings.noise_v or self.settings.filter_hz < math.inf:
            importlib.import_module("scipy.signal")  # if loaded at first use, it could outlast a timeout
        self.faults = {*self.settings.faults, *faults}
        self.lock = threading.RLock()
        self.now_s = 0.0
        self.unsafe: list[str] = []
        self.events: list[tuple[float, str]] = []
        self.interlock_closed = True
        self.selected = set() if "rack" in file.devices else set(file.monitors)
        self.switches: set[str] = set()
        self.listeners: list[Callable[[list[Frame]], None]] = []
        self.frames: list[Frame] = []
        self._response: Response | None = None
        self._changed = True
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._sendings: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self.surroundings = Surroundings(self)
        self.interlock = Interlock(self, "loop", None)
        self.parts: dict[str, Part] = {"surroundings": self.surroundings, "loop": self.interlock}
        for name, device in file.devices.items():
            if emulator := _emulator(file, name, device):
                self.parts[name] = emulator(self, name, device.settings)
        for name in self.settings.links.keys() - file.devices.keys() - self.parts.keys():
            hint = suggestion(name, file.devices)
            raise InputError(f"{file.path}: twin.links.{name}: the bench has no such instrument{hint}")
        known = {fault for part in self.parts.values() for fault in part.FAULTS}
        for fault in self.faults - known:
            raise InputError(f"the twin of {file.name} has no fault {fault!r}{suggestion(fault, known)}")

    def advance(self, to_s: float) -> None:
        parts = self.parts.values()
        while self.now_s < to_s:
            self.response()
            start_s, end_s = self.now_s, self._send_until_event(to_s)
            # What a frame has changed applies only from the end of this span.
            changed, self._changed, self.now_s = self._changed, False, start_s
            for part in parts:
                part.record(start_s, end_s)
            self._changed, self.now_s = changed, end_s
            while self._timers and self._timers[0][0] <= end_s:
                heapq.heappop(self._timers)[2]()
            for part in parts:
                part.update()
        frames, self.frames = self.frames, []
        frames.sort()
        for listener in self.listeners:
            listener(frames)

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        """Do something later. Actions for one time keep their order."""
        heapq.heappush(self._timers, (time_s, next(self._order), action))

    def send_at(self, time_s: float, send: Callable[[], None]) -> None:
        """Like `at`, for the tester's cyclic frames. They are many, so the twin does not stop for each.

        A part that must act on one sets its `next_event_s`.
        """
        heapq.heappush(self._sendings, (time_s, next(self._order), send))

    def _send_until_event(self, to_s: float) -> float:
        """Returns when the twin next has to stop."""
        while not self._changed:
            timer_s = self._timers[0][0] if self._timers else math.inf
            end_s = max(self.now_s, min(to_s, timer_s, *(part.next_event_s for part in self.parts.values())))
            if not self._sendings or self._sendings[0][0] > end_s:
                return end_s
            time_s, _, send = heapq.heappop(self._sendings)
            self.now_s = max(self.now_s, time_s)
            send()
        return self.now_s

    def changed(self) -> None:
        self._changed = True

    def response(self) -> Response:
        if self._changed or self._response is None:
            charged_v = self._response.charged_v(self.now_s) if self._response else {}
            network = solve(tuple(each for part in self.parts.values() for each in part.elements()))
            self._response, self._changed = network.respond(self.now_s, charged_v), False
        return self._response

    def volts(self, a: str, b: str = CHASSIS, time_s: Any = None) -> Any:
        """Now, or at times within the span that is being recorded."""
        return self.response().volts(a, b, self.now_s if time_s is None else time_s)

    @property
    def live(self) -> bool:
        vp, vn = self.volts("p"), self.volts("n")
        return bool(max(abs(vp), abs(vn), abs(vp - vn)) >= LIVE_V)

    def hear(self, frame_id: int, extended: bool, data: bytes) -> None:
        with self.lock:
            for part in self.parts.values():
                part.hear(frame_id, extended, data)

    def act(self, prompt: Prompt) -> str:
        with self.lock:
            if prompt.touch and self.live:
                self.report_unsafe(f"a prompt while live: {prompt.text}")
            answers = [part.act(prompt) for part in self.parts.values()]
            return next((answer for answer in answers if answer is not None), "")

    def log(self, text: str) -> None:
        self.events.append((self.now_s, text))

    def report_unsafe(self, text: str) -> None:
        if text not in self.unsafe:
            self.unsafe.append(text)
            self.log(f"unsafe: {text}")


def _emulator(file: BenchFile, name: str, device: Device) -> Callable[[Twin, str, Any], Part] | None:
    """A user's driver names its `Emulator`. One of ours has its emulator in a module of the same name."""
    for driver in device.driver.__mro__:
        if "Emulator" in vars(driver):
            return _checked(vars(driver)["Emulator"], f"{file.path}: {name}.driver")
        package, _, own = driver.__module__.partition(".")
        if package == "instruments" and (_EMULATORS / f"{own.replace('.', '/')}.py").exists():
            return importlib.import_module(f"lab.twin.emulators.{own}").EMULATOR
    if name.startswith("instruments."):
        return None
    hint = "Give its class an `Emulator`"
    raise InputError(f"{file.path}: {name}.driver: the twin cannot emulate {device.settings.driver}. {hint}")


def _checked(emulator: Any, where: str) -> type[Part]:
    if not (isinstance(emulator, type) and issubclass(emulator, Part)):
        raise InputError(f"{where}: its Emulator must be a class that derives from lab.api.Emulator")
    return emulator
