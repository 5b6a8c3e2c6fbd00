"""All that a user's procedure, driver, test or script may rely on. Every other name may change."""

from collections.abc import Callable
from pathlib import Path

from instruments.driver import Context, Driver, Prompt, Reading, Settings
from instruments.errors import DeviceError, InstrumentError, SettingError
from instruments.scpi import ScpiDriver, ScpiSettings
from instruments.units import Ampere, Farad, Ohm, Ratio, Second, Volt
from lab.analysis.estimate import Estimate
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.bench.file import BenchFile
from lab.bench.ratings import Demand
from lab.errors import BenchError, InputError
from lab.recording.model import Chart, Measurement, PointResult
from lab.recording.store import Run, open_run
from lab.run.point import Point
from lab.run.record import Record
from lab.run.reference import insulation_ohm, reported

__all__ = [
    "Ampere",
    "Bench",
    "BenchError",
    "BenchFile",
    "Capture",
    "Chart",
    "Context",
    "Demand",
    "DeviceError",
    "Driver",
    "Estimate",
    "Farad",
    "InputError",
    "InstrumentError",
    "Measurement",
    "Ohm",
    "Point",
    "PointResult",
    "Prompt",
    "Ratio",
    "Reading",
    "Record",
    "Run",
    "ScpiDriver",
    "ScpiSettings",
    "Second",
    "SettingError",
    "Settings",
    "Volt",
    "insulation_ohm",
    "open_run",
    "plan_tests",
    "reported",
]


def plan_tests(plan: str | Path) -> Callable[..., None]:
    """A pytest test for each point of a built-in plan, or of a file beside the tests. Name it `test_...`."""
    from lab.testing.points import tests_of

    return tests_of(plan)
