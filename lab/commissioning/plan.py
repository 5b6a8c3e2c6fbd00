"""The checks that a bench needs, as a plan. A session runs it, and reports on it, as it does any other."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from instruments.chores import NAMES
from instruments.roles import Tester
from lab.bench.bench import Bench
from lab.bench.file import BenchFile
from lab.bench.live import HARMLESS_V
from lab.commissioning import banks, channels, defences, discharge, monitors
from lab.commissioning.sitting import Sitting
from lab.errors import InputError
from lab.run import preflight
from lab.run.plan import Plan, Step, slug
from lab.run.point import Point
from lab.verdicts.record import Record

LOWEST_V = 20.0
Check = Callable[[Sitting, Bench, Record], None]


@dataclass(frozen=True)
class _Procedure:
    check: Check
    sitting: Sitting

    def measure(self, bench: Bench, point: Point, record: Record) -> None:
        self.check(self.sitting, bench, record)


def commissioning(file: BenchFile, volts: float, attended: bool) -> tuple[Plan, BenchFile]:
    """The plan, and the bench with a `safe_v` so low that the discharge of `volts` is still proved."""
    if not LOWEST_V <= volts <= HARMLESS_V:
        raise InputError(f"--volts: commissioning takes from {LOWEST_V:g} to {HARMLESS_V:g} V, not {volts:g}")
    sitting = Sitting(volts, file.safety, attended)
    steps = tuple(
        Step(name, "commissioning", _Procedure(check, sitting), Point(voltage_v=volts, condition=text))
        for name, text, check in _checks(file)
    )
    plan = Plan(
        "commissioning", f"Commissioning of {file.name} at {volts:g} V", "", file.path, None, steps, {}
    )
    # A bus that discharges too slowly is to be measured and named, and not latched.
    patient = {"safe_v": min(file.safety.safe_v, volts / 5), "discharge_s": 5 * file.safety.discharge_s}
    return plan, replace(file, safety=file.safety.model_copy(update=patient))


def _checks(file: BenchFile) -> list[tuple[str, str, Check]]:
    supply, rack = preflight.idle_driver(file, "supply"), preflight.idle_rack(file)
    if isinstance(supply, Tester):
        raise InputError(f"{file.path}: supply: a hipot tester cannot hold a bus, so it is not commissioned")
    found: list[tuple[str, str, Check]] = []
    found.append(("channels", "the DAQ's channels and their polarity", channels.check_channels))
    if not supply.needs_operator:
        found.append(("off", "the supply's command for off", defences.check_off))
    found.append(("interlock", "you open the loop", defences.check_interlock))
    if getattr(supply, "has_watchdog", True) and not supply.needs_operator:
        found.append(("watchdog", "imdlab falls silent", defences.check_watchdog))
    if not supply.needs_operator:
        found.append(("guardian", "imdlab plays dead", defences.check_guardian))
    fitted = [bank for bank in NAMES if rack and banks.is_fitted(rack, bank)]
    found += [(bank, "its parts and its pole", partial(banks.check_bank, bank)) for bank in fitted]
    if {"rp", "rn"} <= {*fitted}:
        found.append(("theory", "Rp and Rn together", banks.check_divider))
    if "meter" in file.devices and getattr(file.settings("rack"), "meter", None):
        found.append(("meter", "its relays to the bus", channels.check_meter_routes))
    found.append(("discharge", "how fast the bus falls", discharge.check_discharge))
    relays = getattr(file.settings("rack"), "monitors", None)
    for name in file.monitors:
        if isinstance(relays, dict) and name in relays:
            found.append((slug(f"monitor-{name}"), "its relay", partial(monitors.check_monitor, name)))
    return found
