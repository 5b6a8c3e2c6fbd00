"""The roles on a bench. A procedure knows these, never a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Protocol, Self, runtime_checkable

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from instruments.driver import Reading, Settings
from instruments.units import Hertz, Model, Ohm, Ratio, Second, Volt

Table = dict[str, np.ndarray]  # columns of equal length, the first of them `time_s`
RESISTORS, CAPACITORS, FAULTS = ("rp", "rn"), ("cp", "cn"), ("fault_p", "fault_n")


class SupplySettings(Settings):
    max_v: Volt
    max_earth_v: Volt  # no default: the thesis's unbalanced points exceed what many supplies allow
    watchdog_s: int = Field(3, ge=1, le=30)
    accuracy: Ratio = 0.001


@dataclass(frozen=True)
class SupplyStatus:
    """`on` and `voltage_v` are None where a supply cannot be read."""

    on: bool | None
    voltage_v: float | None
    alarms: tuple[str, ...] = ()


@runtime_checkable
class Supply(Protocol):
    """A driver also sets `has_watchdog`: True only if `prepare` arms one that switches the output off."""

    settings: Any

    def prepare(self, volts: float) -> None:
        """Set the voltage and arm every protection, with the output off, and read each back."""

    def switch_on(self) -> None: ...

    def switch_off(self) -> None:
        """Return only once the output reads back as off. It must work on a fresh connection."""

    def status(self) -> SupplyStatus: ...


@dataclass(frozen=True)
class Hipot:
    """`limit` is the lowest resistance if `unit` is "ohm", and the highest current if it is "A"."""

    voltage_v: float
    unit: Literal["ohm", "A"]
    limit: float
    ramp_s: float
    duration_s: float


@dataclass(frozen=True)
class Outcome:
    """`passed` is None where the tester did not judge the device. A reading that it lacks is NaN."""

    passed: bool | None
    text: str
    voltage_v: float
    reading: float
    duration_s: float


@runtime_checkable
class Tester(Protocol):
    """A hipot tester: a `Supply` that runs one timed test, judges it, and switches itself off."""

    @staticmethod
    def check(test: Hipot) -> None:
        """Raise SettingError unless this model can run the test."""

    def choose(self, test: Hipot) -> None:
        """The test that the next `prepare` programs."""

    def outcome(self) -> Outcome:
        """Of the test that has just ended."""


class MeterSettings(Settings):
    """`divider` is the ratio of an external divider for volts, and `input_ohm` the load that it presents."""

    range_v: Volt = 1000.0
    input_ohm: Ohm = 10e6
    divider: float = Field(1.0, ge=1, allow_inf_nan=False)
    volts_accuracy: Ratio = 0.0001
    ohms_accuracy: Ratio = 0.001
    farads_accuracy: Ratio = 0.01

    def reading(self, shown: float, unit: str) -> Reading:
        """What the meter's display means at the bench."""
        value = shown * self.divider if unit == "V" else shown
        accuracy = {"V": self.volts_accuracy, "ohm": self.ohms_accuracy, "F": self.farads_accuracy}[unit]
        return Reading(value, abs(value) * accuracy)


@runtime_checkable
class Meter(Protocol):
    settings: Any

    def measure(self, unit: str, what: str = "", expected: float | None = None) -> Reading:
        """Read "V", "ohm" or "F". `what` and `expected` serve a meter that a person reads."""

    def park(self) -> None:
        """Go to the highest range of volts, the only function that survives a live circuit."""


@dataclass(frozen=True)
class Wiring:
    """A state of the rack. `meter` is a bank, "vp", "vn" or "u"."""

    values: Mapping[str, float] = field(default_factory=dict)
    connected: frozenset[str] = frozenset()
    meter: str | None = None
    monitor: str | None = None
    switches: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Stress:
    part: str
    applied: float
    rating: float
    unit: str


@runtime_checkable
class Rack(Protocol):
    settings: Any

    def realise(self, bank: str, value: float) -> Reading:
        """The closest value that a bank can make. Raises SettingError if that is too far off."""

    def parts(self, bank: str) -> tuple[float, ...]:
        """Values that between them exercise every part of a bank."""

    def stresses(self, bank: str, value: float, volts: float) -> list[Stress]: ...

    def check(self, wiring: Wiring, live: bool = False) -> None:
        """Raise SettingError unless the rack has all that `wiring` names, and may switch it `live`."""

    def apply(self, wiring: Wiring, live: bool) -> float:
        """Switch, read back, and return the time of the switching."""


class DaqSettings(Settings):
    """`input_ohm` has no default, because it lies in parallel with the insulation.

    For the same reason, its `input_tolerance` is part of the reference's uncertainty.
    """

    max_v: Volt
    rate_hz: Hertz
    input_ohm: Ohm
    input_tolerance: Ratio = Field(0.02, lt=0.5)
    accuracy_v: Volt
    divider: float = Field(1.0, ge=1, allow_inf_nan=False)


@runtime_checkable
class Daq(Protocol):
    settings: Any

    def read(self) -> Table:
        """The samples since the last call: `time_s`, `vp`, `vn`, `u`, and `interlock` (1 is closed).

        A lost or invalid sample is NaN.
        """


class MonitorPower(Model):
    """A monitor's 12 or 24 V comes through one of the rack's switches, or from an `[instruments.NAME]`.

    That instrument's driver has `power(on)`. `off_s` is how long the monitor must be off to forget all.
    """

    switch: Annotated[str, AfterValidator(str.lower)] = ""
    instrument: Annotated[str, AfterValidator(str.lower)] = ""
    off_s: Second = Field(2.0, ge=0.2)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.switch) == bool(self.instrument):
            raise ValueError("give either `switch` or `instrument`")
        return self


class MonitorSettings(Settings):
    """`circuit` declares the measuring circuit, for the theory.

    Without it the ratings allow for `max_injected_v`, how far the monitor may push a pole beyond the bus.
    `alarm_ohm` and `warning_ohm` are the levels that the monitor was built with, or is set to.
    """

    max_v: Volt
    circuit: dict[str, Any] | None = None
    max_injected_v: Volt = 120.0  # the most that IEC 61557-8 is said to allow
    alarm_ohm: Ohm | None = None
    warning_ohm: Ohm | None = None
    power: MonitorPower | None = None


# What a monitor can report. A name that begins with "counter" marks new measurements in its message.
SIGNALS = {"r": "ohm", "r_uncorrected": "ohm", "rp": "ohm", "rn": "ohm", "cy": "F"}
SIGNALS |= {"u": "V", "vp": "V", "vn": "V"}
SIGNALS |= dict.fromkeys(("alarm", "warning", "outdated", "device_error", "self_test", "state"), "")
SIGNALS |= dict.fromkeys(("lead_p_fault", "lead_n_fault", "chassis_fault"), "")


@runtime_checkable
class Monitor(Protocol):
    settings: Any

    def start(self) -> str:
        """Called once the rack has connected and powered the monitor. Returns its identity."""

    def read(self) -> dict[str, Table]:
        """A table of `SIGNALS` for each message heard since the last call, with a column `new`."""

    def restore(self) -> None:
        """Undo what a procedure wrote."""

    def stop(self) -> None:
        """Undo all that was written, before the rack disconnects the monitor."""


@runtime_checkable
class AdjustableMonitor(Monitor, Protocol):
    def set_levels(self, alarm_ohm: float, warning_ohm: float) -> None: ...

    def self_test(self) -> None: ...
