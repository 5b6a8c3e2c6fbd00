"""All that can refuse a run before any instrument is touched."""

import shutil
from datetime import date
from pathlib import Path
from typing import Any

from instruments.driver import Context
from instruments.errors import SettingError
from instruments.roles import Rack
from lab.bench import ratings
from lab.bench.file import BenchFile
from lab.bench.site import RealClock, Site
from lab.bench.states import BenchObserver
from lab.errors import BenchError, InputError
from lab.run import folder as folders
from lab.run.options import Options
from lab.run.plan import Plan

_BYTES_PER_SAMPLE = 80  # the journal and run.h5 together
_SPARE_BYTES = 20e6


def idle_rack(file: BenchFile) -> Any:
    """The rack's driver, if there is one, for its ratings."""
    return idle_driver(file, "rack")


def idle_driver(file: BenchFile, name: str) -> Any:
    """It is connected to nothing."""
    clock, device, nobody = RealClock(), file.devices.get(name), BenchObserver()
    context = Context(name, clock, clock.sleep, lambda prompt: nobody.ask(prompt).result(), print)
    return device and device.driver(device.settings, context)


def check_ratings(plan: Plan, file: BenchFile, rack: Rack | None) -> None:
    for step in plan.steps:
        try:
            ratings.check(file, rack, step.point.demand())
            if step.point.dut and (lack := step.point.lacks(file, step.point.needs)):
                raise SettingError(lack)
        except SettingError as error:
            unknown = step.point.dut and file.monitors and step.point.dut not in file.monitors
            hint = " (--dut NAME runs the plan on another monitor)" if unknown else ""
            raise InputError(
                f"{plan.path}: point {step.id} cannot run on {file.name}: {error}{hint}"
            ) from None


def overdue(file: BenchFile) -> list[str]:
    return [
        f"the calibration of {name} was due on {day}"
        for name, day in file.calibration_due.items()
        if day and day < date.today()
    ]


def check_calibration(file: BenchFile, options: Options) -> list[str]:
    """Returns the warnings that the run must carry."""
    if (late := overdue(file)) and not options.overdue.strip():
        hint = "Calibrate, or give a reason with --overdue-calibration"
        raise InputError(f"{file.path}: calibration_due: {'; '.join(late)}. {hint}")
    return [f"{text}, and it was used all the same: {options.overdue}" for text in late]


def by_hand(file: BenchFile) -> list[str]:
    """The parts of a bench that a person works."""
    swapped = getattr(file.settings("rack"), "needs_operator", False)
    return [*file.needs_operator, "monitors"] if swapped else file.needs_operator


def chores(plan: Plan, file: BenchFile) -> list[str]:
    """All that needs a person: parts of the bench, and plans."""
    plans = [step.plan for step in plan.steps if getattr(step.procedure, "NEEDS_OPERATOR", False)]
    return [*dict.fromkeys(by_hand(file) + plans)]


def check_people(plan: Plan, site: Site, options: Options, attended: bool) -> None:
    names = ", ".join(chores(plan, site.file))
    if names and not site.twin_is_operator and (options.unattended or not attended):
        raise InputError(
            f"this run needs a person ({names}): start it at a terminal or the console, without --yes"
        )
    if site.twin is None and not (options.unattended or attended):
        raise InputError(
            "nobody is there to confirm the high voltage: use a terminal, or --yes for an unattended run"
        )


def needed_bytes(plan: Plan, file: BenchFile) -> float:
    seconds = sum(step.point.demand().duration_s for step in plan.steps)
    return seconds * file.settings("daq").rate_hz * _BYTES_PER_SAMPLE + _SPARE_BYTES


def check_disk(plan: Plan, file: BenchFile, folder: Path) -> int:
    """Returns the bytes that are free."""
    there = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    if (free := shutil.disk_usage(there).free) < (needed := needed_bytes(plan, file)):
        raise BenchError(f"{there}: {free / 1e6:.0f} MB are free, and the run may need {needed / 1e6:.0f} MB")
    return free


def check_offline(plan: Plan, file: BenchFile, options: Options) -> None:
    """The checks that need neither the bench nor a person. A run repeats them."""
    check_ratings(plan, file, idle_rack(file))
    check_calibration(file, options)
    if options.out and not options.resume:
        folders.check_unused(options.out)
    check_disk(plan, file, options.out or folders.RESULTS)
