"""All that a user's procedure, driver, test or script may rely on. Every other name may change."""

from instruments.driver import Context, Driver, Prompt, Reading, Settings
from instruments.errors import DeviceError, InstrumentError, SettingError
from instruments.scpi import ScpiDriver, ScpiSettings
from lab.analysis.estimate import Estimate
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.bench.ratings import Demand
from lab.errors import BenchError, InputError
from lab.recording.model import Chart
from lab.recording.store import Run, open_run
from lab.run.point import Point
from lab.run.record import Record

__all__ = [
    "Bench",
    "BenchError",
    "Capture",
    "Chart",
    "Context",
    "Demand",
    "DeviceError",
    "Driver",
    "Estimate",
    "InputError",
    "InstrumentError",
    "Point",
    "Prompt",
    "Reading",
    "Record",
    "Run",
    "ScpiDriver",
    "ScpiSettings",
    "SettingError",
    "Settings",
    "open_run",
]
