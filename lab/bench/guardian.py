"""A process of its own that switches the supply off when the runner dies or hangs.

It hears "beat" and "rest" on its standard input. After a beat, silence or the end of that input sets it off.
It stays off the supply's socket until then, because any message would feed the supply's own watchdog.
"""

import json
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from instruments.driver import Context, Prompt
from lab.bench.file import load_bench
from lab.bench.lock import BenchLock
from lab.bench.signals import ENDING
from lab.bench.site import RealClock
from lab.errors import BenchError

HANG_S = 1.3


class Guardian:
    def __init__(self, source: str, supply: Any) -> None:
        self._order = json.dumps({"source": source, "resource": getattr(supply, "resource", None)})
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self, wait: Callable[[float], object]) -> None:
        """`wait` keeps the recording going while the process loads."""
        if self.alive:
            return
        self.close()
        # Its own group and console keep Ctrl-C, and a window that closes, away from it.
        flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        flags |= getattr(subprocess, "CREATE_NO_WINDOW", 0)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, self._order],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=flags,
        )
        self._process = process
        assert process.stdout
        reader = ThreadPoolExecutor(1)
        first_line = reader.submit(process.stdout.readline)
        reader.shutdown(wait=False)
        while not first_line.done():
            wait(0.05)
        if first_line.result().strip() != b"ready":
            raise BenchError("the guardian process did not start, so nothing was switched on")

    def tell(self, word: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(f"{word}\n".encode())

    def close(self) -> None:
        """A guardian that was not told to rest now switches off."""
        if self._process:
            assert self._process.stdin
            with suppress(subprocess.TimeoutExpired, OSError):
                self._process.stdin.close()
                self._process.wait(2)
            self._process = None


def _nobody(prompt: Prompt) -> str:
    raise BenchError(prompt.text)


def _guard(source: str, resource: str | None) -> None:
    for number in ENDING:
        signal.signal(number, signal.SIG_IGN)
    file = load_bench(source)
    device = file.devices["supply"]
    clock = RealClock()
    if getattr(device.settings, "resource", None) != resource:
        raise SystemExit("the bench file has changed since the run began")
    supply: Any = device.driver(device.settings, Context("supply", clock, clock.sleep, _nobody, print))
    words: queue.Queue[str] = queue.Queue()

    def listen() -> None:
        for line in sys.stdin:
            words.put(line.strip())
        words.put("gone")

    threading.Thread(target=listen, daemon=True).start()
    print("ready", flush=True)
    armed = False
    while True:
        try:
            word = words.get(timeout=HANG_S if armed else None)
        except queue.Empty:
            break
        if word == "gone":
            break
        armed = word == "beat"
    if armed:
        _switch_off(supply, BenchLock(file))


def _switch_off(supply: Any, lock: BenchLock) -> None:
    for _ in range(3):
        try:
            supply.switch_off()
        except Exception as error:
            failure = error
            time.sleep(supply.settings.watchdog_s + 1)
        else:
            message = (
                "the runner died or hung, so the guardian switched the supply off. It may still be charged"
            )
            break
    else:
        message = f"DANGER: the runner died or hung, and the guardian could not switch off: {failure}"
        lock.latch(message)
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    _guard(**json.loads(sys.argv[1]))
