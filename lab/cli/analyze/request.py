"""What the user told `imdlab analyze` about the rig behind a file."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from instruments.units import parse, show
from lab.bench.file import BenchFile, load_bench
from lab.config import suggestion
from lab.errors import InputError
from lab.run.plan import Plan, Step, load_plan
from lab.theory.circuit import Circuit
from lab.theory.methods import Method
from lab.verdicts.agreement import TheoryLimits

PARTS = {
    "--r-ref": ("r_ref_ohm", "ohm"),
    "--r-coupling": ("r_coupling_ohm", "ohm"),
    "--r-sample": ("r_sample_ohm", "ohm"),
    "--u-pulse": ("u_pulse_v", "V"),
}


@dataclass(frozen=True)
class Request:
    """`values` maps options such as `--r-ref` to what was typed. `reading` is for `load_waveforms`.

    `readings` maps the options that say where the monitor's own readings are.
    """

    path: Path
    bench_name: str | None = None
    plan_name: str | None = None
    monitor: str | None = None
    condition: str | None = None
    values: dict[str, str] = field(default_factory=dict)
    vp: str | None = None
    vn: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    u: str | None = None
    readings: dict[str, str] = field(default_factory=dict)
    progress: Callable[[float], None] = lambda share: None

    @cached_property
    def plan(self) -> Plan:
        return load_plan(self.plan_name or "campaign")

    @cached_property
    def bench(self) -> BenchFile:
        """Only its declaration is used: nothing is connected."""
        return load_bench(self.bench_name) if self.bench_name else self.plan.load_bench()

    @property
    def accuracy_v(self) -> float:
        return self.bench.settings("daq").accuracy_v

    def input_ohm(self, otherwise: float) -> float:
        if "--r-input" in self.values:
            return self.value("--r-input", "ohm")
        return self.bench.settings("daq").input_ohm if self.bench_name else otherwise

    def declared(self, dut: str, where: str = "--monitor") -> Method:
        methods = self.bench.methods
        if dut not in methods:
            raise InputError(
                f"{where}: the bench {self.bench.name} has no monitor {dut!r}{suggestion(dut, methods)}"
            )
        return methods[dut]

    def with_parts(self, method: Method) -> Method:
        """The method with those of its parts that were given as options."""
        given = {
            name: self.value(option, unit)
            for option, (name, unit) in PARTS.items()
            if option in self.values and hasattr(method, name)
        }
        return method.model_copy(update=given)

    def check_used(self, methods: list[Method]) -> None:
        for option in PARTS.keys() & self.values.keys():
            if not any(hasattr(method, PARTS[option][0]) for method in methods):
                names = " or ".join(sorted({method.method for method in methods}))
                raise InputError(
                    f"{option}: "
                    + (f"the {names} method has no such part" if names else "give --monitor too")
                )

    def assumed(self, method: Method) -> list[str]:
        """The parts that nobody stated, which are then the built-in bench's."""
        return [
            f"{option} {show(getattr(method, name), unit)}"
            for option, (name, unit) in PARTS.items()
            if hasattr(method, name) and option not in self.values and not self.bench_name
        ]

    def step(self, dut: str, condition: str, voltage_v: float, where: str) -> Step:
        """The plan's point for this monitor and condition, at the nearest voltage."""
        steps = [
            s for s in self.plan.steps if (s.point.dut, s.point.condition.casefold()) == (dut, condition)
        ]
        if not steps:
            known = sorted({f"{s.point.dut} {s.point.condition}" for s in self.plan.steps})
            raise InputError(
                f"{where}: the plan {self.plan.name} has no point for the monitor {dut!r} in the condition "
                f"{condition!r}. It has: {', '.join(known)}. Declare the circuit in a plan, and give --plan."
            )
        return min(steps, key=lambda step: abs(step.point.voltage_v - voltage_v))

    def circuit(self, step: Step, voltage_v: float) -> Circuit:
        point, input_ohm = step.point, self.input_ohm(self.bench.settings("daq").input_ohm)
        return Circuit(voltage_v, point.rp_ohm, point.rn_ohm, point.cy_f, input_ohm)

    @property
    def tolerances(self) -> dict[str, float]:
        banks = getattr(self.bench.settings("rack"), "banks", {})
        found = {
            name: max((banks[bank].tolerance for bank in own if bank in banks), default=0.0)
            for name, own in (("rp_ohm", ["rp"]), ("rn_ohm", ["rn"]), ("cy_f", ["cp", "cn"]))
        }
        return found | {"voltage_v": self.bench.settings("supply").accuracy}

    def value(self, option: str, unit: str, otherwise: float = math.nan, least: float = 0.0) -> float:
        if option not in self.values:
            return otherwise
        try:
            value = parse(self.values[option], unit)
        except ValueError as error:
            raise InputError(f"{option}: {error}") from None
        if not value > least or (value == math.inf and option != "--r-input"):
            raise InputError(f"{option}: it must be above zero and finite, not {self.values[option]}")
        return value


def limits_of(settings: dict[str, Any]) -> TheoryLimits:
    """The limits among a point's settings."""
    return TheoryLimits(
        **{name: value for name, value in settings.items() if name in TheoryLimits.model_fields}
    )
