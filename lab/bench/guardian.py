"""A process of its own that switches the supply off when the runner dies or hangs.

It hears "arm", "beat" and "rest" on its standard input. Once armed, silence or the end of that input sets it
off. It stays off the supply's socket until then, because any message would feed the supply's own watchdog.
A hung runner may hold the supply's only connection. The guardian then kills it, which frees that.
"""

import hashlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from instruments.driver import Context, Prompt
from lab.bench.file import load_bench
from lab.bench.lock import BenchLock
from lab.bench.signals import ENDING
from lab.bench.site import RealClock
from lab.bench.waiting import in_thread
from lab.errors import BenchError

HANG_S = 1.3
_SWITCHED_OFF = 10  # its exit code, once the supply has confirmed that
_START = f"from lab.bench import quick_start; quick_start.import_can(); import {__name__} as it; it.main()"


class Guardian:
    def __init__(self, source: str, supply: Any, quiet: bool = False) -> None:
        order = {"source": source, "settings": _digest(supply), "runner": os.getpid()}
        self._order = json.dumps(order | {"resource": getattr(supply, "resource", None)})
        self._quiet = quiet
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def switched_off(self) -> bool:
        return self._process is not None and self._process.poll() == _SWITCHED_OFF

    def start(self, wait: Callable[[float], object]) -> None:
        """`wait` keeps the recording going while the process loads."""
        if self.alive:
            return
        self.close()
        # Its own group and console keep Ctrl-C, and a window that closes, away from it.
        flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        flags |= getattr(subprocess, "CREATE_NO_WINDOW", 0)
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, self._order],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self._quiet else None,
            start_new_session=True,
            creationflags=flags,
        )
        self._process = process
        assert process.stdout
        first_line = in_thread(process.stdout.readline)
        while not first_line.done():
            wait(0.05)
        if first_line.result().strip() != b"ready":
            raise BenchError("the guardian process did not start, so nothing was switched on")

    def tell(self, word: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(f"{word}\n".encode())

    def abandon(self) -> None:
        """End its input, as the death of this process would."""
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def close(self) -> None:
        """A guardian that was not told to rest now switches off."""
        if self._process:
            self.abandon()
            with suppress(subprocess.TimeoutExpired, OSError):
                self._process.wait(2)
            self._process = None


def _digest(settings: Any) -> str:
    """Values that are not plain data count by their type, since they need not print alike twice."""
    text = json.dumps(settings.model_dump(), skipkeys=True, default=lambda value: type(value).__name__)
    return hashlib.sha256(text.encode()).hexdigest()


def _nobody(prompt: Prompt) -> str:
    raise BenchError(prompt.text)


def _guard(source: str, settings: str, runner: int, resource: str | None) -> None:
    for number in ENDING:
        signal.signal(number, signal.SIG_IGN)
    file = load_bench(source)
    device = file.devices["supply"]
    if file.runs_its_own_twin:  # as in commissioning; such a twin's port is in no file
        device = replace(device, settings=device.settings.model_copy(update={"resource": resource}))
    clock = RealClock()
    if _digest(device.settings) != settings:
        raise SystemExit("the bench file has changed since the run began")
    supply: Any = device.driver(device.settings, Context("supply", clock, clock.sleep, _nobody, print))
    words: queue.Queue[str] = queue.Queue()

    def listen() -> None:
        for line in sys.stdin:
            words.put(line.strip())
        words.put("gone")

    threading.Thread(target=listen, daemon=True).start()
    print("ready", flush=True)
    ending = _listen(words)
    if ending == "rested":
        return
    if ending == "hung" and _switch_off_beside_runner(supply):
        _say("the runner hung, so the guardian switched the supply off. It may still be charged")
        sys.exit(_SWITCHED_OFF)
    what = "the runner died or gave up"
    if ending == "hung":
        what = "the runner hung, and was killed to free its connection to the supply"
        with suppress(OSError):
            os.kill(runner, getattr(signal, "SIGKILL", signal.SIGTERM))
    failure = _switch_off(supply)
    if failure is None:
        _say(f"{what}, so the guardian switched the supply off. It may still be charged")
        sys.exit(_SWITCHED_OFF)
    message = f"DANGER: {what}, and the guardian could not switch off: {failure}"
    with suppress(OSError):
        BenchLock(file).latch(message)
    _say(message)


def _listen(words: queue.Queue[str]) -> str:
    """Returns how the runner left it: "rested", or while armed "gone" or "hung"."""
    armed = False
    while True:
        try:
            word = words.get(timeout=HANG_S if armed else None)
        except queue.Empty:
            return "hung"
        if word == "gone":
            return "gone" if armed else "rested"
        if word == "arm":
            armed = True
        if word == "rest":
            armed = False


def _switch_off_beside_runner(supply: Any) -> bool:
    try:
        supply.open()  # where no second client is admitted, this fails sooner than switching off would
        supply.switch_off()
    except Exception:
        return False
    return True


def _switch_off(supply: Any) -> Exception | None:
    """The short pauses let a port come free. The long ones are silent, so that a watchdog can act."""
    silence_s = supply.settings.watchdog_s + 1
    for pause_s in (0, 0.2, silence_s, silence_s):
        time.sleep(pause_s)
        try:
            supply.switch_off()
        except Exception as error:
            failure = error
        else:
            return None
    return failure


def _say(message: str) -> None:
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def main() -> None:
    _guard(**json.loads(sys.argv[1]))
