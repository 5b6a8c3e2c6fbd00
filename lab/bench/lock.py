"""The lock that keeps a second run off a bench, and the latch of a bench that was not proved safe."""

import getpass
import hashlib
import os
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from lab.errors import BenchError, NotSafe
from lab.files import remove, replacing

if TYPE_CHECKING:  # `imdlab safe` stops a run before it loads any driver
    from lab.bench.file import BenchFile


def _state_folder() -> Path:
    """One folder for all users of this computer, which outlasts a restart."""
    shared = Path(os.environ.get("PROGRAMDATA", "/var/tmp")) / "imdlab"
    folder = Path(os.environ.get("IMDLAB_STATE") or shared)
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o777)
    return folder


def _write(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(f"{text} ({datetime.now():%Y-%m-%d %H:%M:%S})", encoding="utf-8")


class Lock:
    """The operating system frees it when its process dies."""

    def __init__(self, key: str) -> None:
        self.path = _state_folder() / hashlib.sha256(key.encode()).hexdigest()[:16]
        self._lock = FileLock(self.path.with_suffix(".lock"), mode=0o666, thread_local=False)

    def acquire(self, wait_s: float = 0) -> bool:
        if self._lock.is_locked:  # or it would take a second release to free it
            return True
        try:
            self._lock.acquire(timeout=wait_s)
        except Timeout:
            return False
        user = "unknown"
        with suppress(OSError, KeyError):
            user = getpass.getuser()
        with suppress(OSError):  # a full disk must not stand in the way of `imdlab safe`
            command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]])
            _write(self.path.with_suffix(".holder"), f"process {os.getpid()} of {user}: {command}")
        return True

    def release(self, forget: bool = False) -> None:
        """With `forget` its file goes too, which is right for a lock that will not be taken again."""
        if self._lock.is_locked:
            with suppress(OSError):
                remove(self.path.with_suffix(".holder"))
                remove(self.path.with_suffix(".source"))
            self._lock.release()
        if forget:
            with suppress(OSError):
                self.path.with_suffix(".lock").unlink()

    @property
    def holder(self) -> str:
        return _holder(self.path)


class BenchLock(Lock):
    """A bench goes by its supply's address, so that two files for one rack share the lock and the latch."""

    def __init__(self, file: "BenchFile") -> None:
        from pyvisa.rname import to_canonical_name

        resource = getattr(file.settings("supply"), "resource", None)
        super().__init__(to_canonical_name(resource).lower() if resource else file.name)
        self._heard = self.path.with_suffix(".heard")
        self._source = file.source
        self._cure = f"imdlab safe --bench {file.source}"

    def take(self) -> None:
        if not self.acquire():
            raise BenchError(f"the bench is in use by {self.holder}")
        with suppress(OSError), replacing(self.path.with_suffix(".source")) as draft:
            draft.write_bytes(os.fsencode(self._source))

    def latch(self, cause: str) -> None:
        _set_latch(self.path, cause)

    def request_stop(self, cause: str) -> None:
        _request_stop(self.path, cause)

    def hear_stop(self) -> None:
        """The holder tells whoever waits for the bench that it is switching off."""
        with suppress(OSError):
            self._heard.touch()

    @property
    def stop_was_heard(self) -> bool:
        return self._heard.exists()

    def unlatch(self) -> None:
        remove(self.path.with_suffix(".latch"))
        remove(self._heard)

    @property
    def latched(self) -> str:
        """The cause, or "" if the bench is not latched."""
        return _cause(self.path)

    def check_latch(self) -> None:
        cause = self.latched
        if cause:
            raise NotSafe(f"the bench is latched: {cause}. Treat it as live until `{self._cure}` succeeds")


def stop_runs_of(bench: str, cause: str) -> str:
    """Latch a bench that is held under this file's name, and return its holder, or "" if there is none.

    The file is not read, so this is quick, and works on one that was spoilt after the run began.
    """
    holder = ""
    with suppress(OSError):
        wanted = os.fsencode(Path(bench).resolve())
        for note in _state_folder().glob("*.source"):
            with suppress(OSError):
                if note.read_bytes() == wanted and _is_held(note):
                    _request_stop(note, cause)
                    holder = _holder(note)
    return holder


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path.with_suffix(".lock"), mode=0o666, timeout=0):
            return False
    except Timeout:
        return True


def _holder(path: Path) -> str:
    with suppress(OSError):
        return path.with_suffix(".holder").read_text(encoding="utf-8")
    return "another process"


def _request_stop(path: Path, cause: str) -> None:
    """Latch a bench that another process holds. An earlier cause stays, since it may name a danger."""
    earlier = _cause(path)
    if not earlier.startswith(cause):  # or the holder may have answered this very request
        with suppress(OSError):
            remove(path.with_suffix(".heard"))
    if not earlier:
        _set_latch(path, cause)


def _set_latch(path: Path, cause: str) -> None:
    try:
        _write(path.with_suffix(".latch"), cause)
    except OSError:
        path.with_suffix(".latch").touch()  # a full disk still takes an empty file


def _cause(path: Path) -> str:
    try:
        text = path.with_suffix(".latch").read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""
    except OSError as error:
        return f"its cause cannot be read: {error}"
    return text or "no cause is given"
