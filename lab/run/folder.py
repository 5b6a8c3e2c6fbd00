"""A run's folder: claiming it, and making its files from the journal."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from lab.bench.lock import Lock
from lab.errors import InputError
from lab.recording import journal, store
from lab.recording.build import build
from lab.recording.store import RESULTS, Run, open_run
from lab.report import NAMES, write_reports


def check_unused(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: a run needs a folder")
    if any((folder / name).exists() for name in (journal.NAME, store.NAME, *NAMES)):
        raise InputError(f"{folder} already holds a run, which is never overwritten: choose another folder")


def create(out: Path | None, name: str) -> Path:
    """The folder that was asked for, or a new one under `results`."""
    if out:
        check_unused(out)
        out.mkdir(parents=True, exist_ok=True)
        return out
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{name}"
    for number in itertools.count(1):
        folder = RESULTS / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    lock = Lock(str(folder.resolve()))
    if not lock.acquire():
        raise InputError(f"{folder}: this run is still going, in {lock.holder}")
    try:
        yield
    finally:
        lock.release(forget=True)


def finish(folder: Path) -> Run:
    """Make `run.h5` and the reports. The journal stays for as long as there are points to resume."""
    build(folder / journal.NAME, folder / store.NAME)
    run = open_run(folder)
    write_reports(run, folder)
    if run.info.ending == "completed":
        (folder / journal.NAME).unlink()
    return run
