"""All that a user's procedure, driver, test or script may rely on. Every other name may change."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from instruments.driver import Context, Driver, Prompt, Reading, Resource, Settings
from instruments.errors import DeviceError, InstrumentError, SettingError
from instruments.links.scpi import ScpiDriver, ScpiSettings
from instruments.roles import (
    FAULTS,
    SIGNALS,
    AdjustableMonitor,
    Daq,
    DaqSettings,
    Hipot,
    Meter,
    MeterSettings,
    Monitor,
    MonitorSettings,
    Outcome,
    Rack,
    Stress,
    Supply,
    SupplySettings,
    SupplyStatus,
    Table,
    Tester,
    Wiring,
)
from instruments.units import Ampere, Farad, Hertz, Ohm, Ratio, Second, Volt, Watt, parse, show
from lab.analysis.black_box.learn import learn_monitor
from lab.analysis.estimate import Estimate
from lab.analysis.thinning import thinned
from lab.analysis.transients import find_transients
from lab.bench.bench import Bench
from lab.bench.capture import Capture, Signal
from lab.bench.file import BenchFile
from lab.bench.ratings import Demand
from lab.bench.states import State
from lab.bench.trips import Collapse
from lab.errors import BenchError, InputError, RackFault, SafetyTrip
from lab.recording.model import Chart, Measurement, PointResult
from lab.recording.store import Run, open_run
from lab.run.black_box import observe_monitor
from lab.run.point import Point
from lab.run.poles import capture_cycles, compare_with_theory
from lab.run.reference import insulation_ohm, reading, reference, reported
from lab.run.watch import MonitorPoint, Watch, watching
from lab.theory import precharge
from lab.theory.circuit import Circuit, parallel, settled_vp, tau_s
from lab.theory.methods import Method
from lab.twin.inputs import DaqInput as DaqEmulator
from lab.twin.inputs import MeterInput as MeterEmulator
from lab.twin.monitor import Monitor as MonitorEmulator
from lab.twin.network import Capacitor, Resistor
from lab.twin.part import Part as Emulator
from lab.twin.regulator import RegulatedSource as SupplyEmulator
from lab.twin.scpi import ScpiEmulator
from lab.verdicts.agreement import TheoryLimits
from lab.verdicts.evaluation import explain_misses
from lab.verdicts.limits import Limit, Profile, profile, rule
from lab.verdicts.record import Record

# fmt: off
__all__ = [  # noqa: RUF022
    # A procedure
    "Bench", "BenchFile", "Capture", "Chart", "Demand", "Estimate", "Measurement", "Point", "PointResult",
    "Record", "Signal", "State",
    # The monitor's readings, and their limits
    "Limit", "MonitorPoint", "Profile", "Watch", "insulation_ohm", "profile", "reading", "reference",
    "reported", "rule", "watching",
    # The pole voltages, and theory
    "Circuit", "Method", "TheoryLimits", "capture_cycles", "compare_with_theory", "explain_misses",
    "find_transients", "parallel", "precharge", "settled_vp", "tau_s", "thinned",
    # An unknown monitor's circuit
    "learn_monitor", "observe_monitor",
    # Units
    "Ampere", "Farad", "Hertz", "Ohm", "Ratio", "Second", "Volt", "Watt", "parse", "show",
    # A driver
    "Context", "Driver", "Prompt", "Reading", "Resource", "ScpiDriver", "ScpiSettings", "Settings", "Table",
    "Supply", "SupplySettings", "SupplyStatus", "Tester", "Hipot", "Outcome", "Meter", "MeterSettings",
    "Rack", "Stress", "Wiring", "FAULTS", "Daq", "DaqSettings",
    "Monitor", "AdjustableMonitor", "MonitorSettings", "SIGNALS",
    # A driver's emulator
    "Emulator", "ScpiEmulator", "SupplyEmulator", "MeterEmulator", "DaqEmulator", "MonitorEmulator",
    "Capacitor", "Resistor",
    # Errors
    "BenchError", "Collapse", "DeviceError", "InputError", "InstrumentError", "RackFault", "SafetyTrip",
    "SettingError",
    # Files and tests
    "Run", "load_table", "open_run", "plan_tests",
]
# fmt: on


def load_table(path: Path, columns: Mapping[str, str], **options: Any) -> list[Any]:
    """The rows of a CSV file or a workbook. `columns` gives each column a pattern for its heading."""
    from lab.importers import table

    return table.load_table(path, columns, **options)


def plan_tests(plan: str | Path) -> Callable[..., None]:
    """A pytest test for each point of a built-in plan, or of a file beside the tests. Name it `test_...`."""
    from lab.pytest_plugin.points import tests_of

    return tests_of(plan)
