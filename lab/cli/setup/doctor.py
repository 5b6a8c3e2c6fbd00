"""The checks of a bench that need no instrument: its file, calibration dates, a plan's ratings, the disk."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from lab.bench.file import BenchFile
from lab.bench.watchdog import lacking
from lab.cli.setup.finding import Finding, failure
from lab.config import read_toml
from lab.errors import BenchError, InputError
from lab.recording.store import RESULTS
from lab.run import preflight
from lab.run.plan import Plan

_SOON_DAYS = 30
_MEASURING = ("supply", "daq", "meter")


def unreadable(path: Path, error: Exception) -> Iterator[Finding]:
    """Loading stops at the first wrong table, so the placeholders that are left are listed as well."""
    left: dict[str, str] = {}
    with suppress(InputError):
        left = dict(_placeholders(read_toml(path)[1]))
    if left:
        listed = "".join(f'\n{"":11}{field} = "{text}"' for field, text in left.items())
        yield Finding("PROBLEM", str(path), f"these are placeholders:{listed}", "Put your own values there")
    for line in str(error).splitlines():
        if not any(field in line for field in left):
            yield Finding("PROBLEM", "bench file", line, "Correct the file. `imdlab init` writes an example")


def _placeholders(table: dict[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _placeholders(value, f"{within}{key}.")
        elif isinstance(value, list):
            yield from _placeholders(
                {str(place): entry for place, entry in enumerate(value)}, f"{within}{key}."
            )
        elif isinstance(value, str) and key not in ("name", "description") and re.search("<.*>", value):
            yield within + key, value


def calibration(file: BenchFile) -> Iterator[Finding]:
    for name, due in file.calibration_due.items():
        mend = f"Have it calibrated, and put the next date into {name}.calibration_due"
        if due is None:
            if name in _MEASURING and not file.simulated:
                yield Finding("note", name, "it has no calibration date", f"Add {name}.calibration_due")
        elif (days := (due - date.today()).days) < 0:
            yield Finding("PROBLEM", name, f"its calibration was due on {due}", mend)
        elif days <= _SOON_DAYS:
            yield Finding("note", name, f"its calibration is due in {days} days, on {due}", mend)
        else:
            yield Finding("ok", name, f"calibrated until {due}")


def watchdog(file: BenchFile) -> Iterator[Finding]:
    if warning := lacking(file):
        yield Finding("note", "supply", warning, "Stay at the bench, or fit a supply that has one")


def ratings(plan: Plan, file: BenchFile) -> Finding:
    try:
        preflight.check_ratings(plan, file, preflight.idle_rack(file))
    except InputError as error:
        return failure("plan", error, "Change the point, or fit and declare parts that can do it")
    return Finding("ok", "plan", f"all {len(plan.steps)} points of {plan.name} are within the ratings")


def disk(plan: Plan, file: BenchFile) -> Finding:
    try:
        free = preflight.check_disk(plan, file, RESULTS)
        tempfile.TemporaryFile(dir=RESULTS if RESULTS.exists() else Path()).close()
    except BenchError as error:
        return failure("disk", error, "Make room, or run with --out on another disk")
    except OSError as error:
        text = f"{RESULTS.resolve()} cannot be written: {error.strerror}"
        return Finding("PROBLEM", "disk", text, "Work in a folder of your own, or run with --out")
    needed = preflight.needed_bytes(plan, file)
    return Finding(
        "ok", "disk", f"{free / 1e9:.1f} GB are free, and {plan.name} may need {needed / 1e6:.0f} MB"
    )
