"""The file of `imdlab doctor --transcript`: every exchange with each instrument, a line for each message."""

import json
import platform
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import TextIO

from dbc.frames import ERROR, EXTENDED, SENT, Frames
from lab.bench.file import BenchFile
from lab.errors import InputError

_HEAD = "# imdlab transcript, version 1"
_LIBRARIES = ("pyvisa", "pyvisa-py", "pyserial", "python-can", "pymodbus", "nidaqmx", "pyxcp")


class Transcript:
    """A line is the time in seconds, the instrument, the event, and the text in JSON's quotes, with tabs.

    Each is written at once, so that a program that hangs on an instrument still leaves what it got.
    """

    def __init__(self, stream: TextIO | None = None) -> None:
        self._stream, self._lock = stream, threading.Lock()
        self.is_kept = stream is not None
        self.now = time.perf_counter

    def add(self, name: str, event: str, text: str, time_s: float | None = None) -> None:
        if self._stream:
            at_s = self.now() if time_s is None else time_s
            with self._lock:
                print(f"{at_s:.4f}\t{name}\t{event}\t{json.dumps(text)}", file=self._stream, flush=True)

    def add_frames(self, frames: Frames) -> None:
        for row in range(len(frames) if self._stream else 0):
            flags = frames.flags[row]
            event = "failed" if flags & ERROR else "sent" if flags & SENT else "received"
            text = f"{frames.id[row]:0{8 if flags & EXTENDED else 3}X}#{frames.payload(row).hex().upper()}"
            self.add("can", event, text, frames.time_s[row])


@contextmanager
def transcript(path: Path | None, file: BenchFile) -> Iterator[Transcript]:
    if path is None:
        yield Transcript()
        return
    try:
        if path.is_file() and path.stat().st_size and not _is_transcript(path):
            raise InputError(f"--transcript: {path} exists and is not a transcript: choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"--transcript: {path} cannot be written: {error.strerror}") from error
    with stream:
        stream.writelines(f"{line}\n" for line in _heading(file))
        yield Transcript(stream)


def _is_transcript(path: Path) -> bool:
    with path.open("rb") as old:
        return old.read(len(_HEAD)) == _HEAD.encode()


def _heading(file: BenchFile) -> Iterator[str]:
    yield _HEAD
    yield f"# imdlab {metadata.version('imdlab')}, Python {platform.python_version()}, {platform.platform()}"
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            yield f"# {library} {metadata.version(library)}"
    yield f"# bench {json.dumps(file.name)}{', which is SIMULATED' if file.simulated else ''}"
    for name, device in file.devices.items():
        yield f"# {name}: {device.settings.driver} {getattr(device.settings, 'resource', '')}".rstrip()
