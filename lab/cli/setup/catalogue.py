"""What is installed. One thing that does not load gets a row that says so, and hides no other."""

import importlib
import pkgutil
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import entry_points
from typing import Any

from instruments.supplies.table import SHIPPED, shipped
from instruments.units import counted
from lab.bench import file as benches
from lab.run import plan as plans
from lab.twin import emulators
from lab.twin.interlock import Interlock

Rows = list[tuple[str, str]]


def catalogue() -> dict[str, Rows]:
    return {
        "Plans (imdlab run NAME)": _plans(),
        "Benches, all simulated (--bench NAME)": _rows(benches.built_in(), _bench),
        "Procedures (a plan's `procedure`)": _plugins("procedures"),
        "Drivers (a bench file's `driver`)": _plugins("drivers"),
        "Faults of the twin (--fault NAME)": _faults(),
    }


def _rows(names: Iterable[str], describe: Callable[[str], str]) -> Rows:
    rows = []
    for name in sorted(names):
        try:
            rows.append((name, describe(name)))
        except Exception as error:  # a plugin may raise anything
            rows.append((name, f"CANNOT BE LOADED: {error}"))
    return rows


def _plans() -> Rows:
    def describe(name: str) -> str:
        plan = plans.load_plan(name)
        return f"{plan.title} ({counted(len(plan.steps), 'point')})"

    try:
        return _rows(plans.built_in(), describe)
    except Exception as error:
        return [("imdlab.plans", f"CANNOT BE LOADED: {error}")]


def _bench(name: str) -> str:
    return benches.load_bench(name).description


def _plugins(kind: str) -> Rows:
    found = entry_points(group=f"imdlab.{kind}")

    def describe(name: str) -> str:
        return shipped(name).description if name in SHIPPED else _summary(found[name].load())

    return _rows(found.names, describe)


def _summary(plugin: Any) -> str:
    """The first line of its module's docstring. A driver's own describes how it works, not what it is."""
    module = sys.modules[getattr(plugin, "__module__", None) or plugin.__name__]
    return (module.__doc__ or plugin.__doc__ or "").strip().partition("\n")[0].removesuffix(".")


def _faults() -> Rows:
    faults: dict[str, str] = dict(Interlock.FAULTS)
    for module in pkgutil.walk_packages(emulators.__path__, f"{emulators.__name__}."):
        with suppress(Exception):  # its driver's row says so
            faults |= importlib.import_module(module.name).EMULATOR.FAULTS
    return sorted(faults.items())
