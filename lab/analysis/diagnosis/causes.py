"""The faults that a diagnosis tries, and the freedom that a sound rig has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from instruments.units import show
from lab.analysis.diagnosis.model import Change, Observation, parts_of
from lab.theory.methods import Method
from lab.theory.methods.ac_injection import AcInjection

_POLES = {"p": "positive", "n": "negative"}
_UNITS = {"ohm": "ohm", "f": "F", "v": "V", "s": "s"}
_PARTS = {
    "r_ref_ohm": "reference resistor",
    "r_coupling_ohm": "coupling resistor",
    "r_sample_ohm": "sampling resistor",
    "u_pulse_v": "pulse amplitude",
    "dwell_s": "time in each state",
}
_LEAST = 1e-4  # no part is known better than this
_FLAT = 3**0.5  # a tolerance over its standard deviation


@dataclass(frozen=True)
class Cause:
    """`base` is the value that `change` moves, as the user would measure it, in `unit`."""

    text: str
    change: Change
    unit: str = ""
    base: float = 0.0

    def amount(self, x: float) -> str:
        """What the fitted parameter means, such as `about 1.1 MΩ, not 1 MΩ`."""
        if not self.unit:
            return ""
        value = float(self.change.applied(self.base, x))
        if self.unit == "1":
            return f"about {(value - 1) * 100:+.3g} %"
        text = f"about {show(1 / value if self.change.how == 'leak' else value, self.unit, 3)}"
        return f"{text}, not {show(self.base, self.unit)}" if self.base else text


def causes(points: Sequence[Observation]) -> list[Cause]:
    methods = {point.dut: point.method for point in points}
    found = [cause for dut, method in methods.items() for cause in _of_monitor(dut, method, len(methods) > 1)]
    for pole, name in _POLES.items():
        found += _of_rack(f"r{pole}_ohm", f"R{pole}", _declared(points, f"r{pole}_ohm"))
        found += [
            Cause(f"stray resistance on the {name} pole", Change(f"stray_{pole}_s", "leak", 3e-7), "ohm"),
            Cause(f"gain error in the {name} channel", Change(f"gain_{pole}", "plus"), "1", 1),
            Cause(f"offset in the {name} channel", Change(f"offset_{pole}_v", "plus", 100), "V"),
            Cause(f"{name} channel inverted", Change(f"gain_{pole}", "set", -1)),
        ]
    for knob, text, unit in (
        ("cy_f", "wrong capacitance", "F"),
        ("input_ohm", "wrong DAQ input resistance", "ohm"),
    ):
        found += [Cause(text, Change(knob, "times", declared=v), unit, v) for v in _declared(points, knob)]
    return [
        *found,
        Cause("poles swapped at the rack", Change("swap_poles", "set")),
        Cause("channels swapped", Change("swap_channels", "set")),
        Cause("gain error in both channels", Change("gain", "plus"), "1", 1),
        Cause("wrong bus voltage", Change("voltage_v", "times"), "1", 1),
    ]


def _of_monitor(dut: str, method: Method, one_of_several: bool) -> Iterator[Cause]:
    label = f"{dut} monitor: "
    for name, value in parts_of(method).items():
        text, unit = f"{label}wrong {_PARTS.get(name, name)}", _UNITS.get(name.rpartition("_")[2], "1")
        yield Cause(text, Change(name, "times", dut=dut), unit, value if unit != "1" else 1)
    if not isinstance(method, AcInjection):
        yield Cause(f"{label}chassis lead open, or not connected at all", Change("chassis", "set", 0, dut))
    for pole, name in _POLES.items():
        if not isinstance(method, AcInjection):
            yield Cause(f"{label}{name} lead open", Change(f"lead_{pole}", "set", 0, dut))
        if one_of_several:
            stray = Change(f"stray_{pole}_s", "leak", 3e-7, dut)
            yield Cause(f"{label}stray resistance on the {name} pole", stray, "ohm")


def _of_rack(knob: str, name: str, values: list[float]) -> Iterator[Cause]:
    for value in values:
        text = f"wrong decade step in {name} at {show(value, 'ohm')}"
        yield Cause(text, Change(knob, "times", declared=value), "ohm", value)
    if values:
        yield Cause(f"{name} not connected", Change(knob, "set", 1e15))
    if len(values) > 1:
        yield Cause(f"stuck decade step in series with {name}", Change(knob, "plus", values[0]), "ohm")


def _declared(points: Sequence[Observation], knob: str) -> list[float]:
    return sorted({value for point in points if 0 < (value := getattr(point.circuit, knob)) < math.inf})


def freedoms(points: Sequence[Observation], accuracy_v: float, ripple_v: float) -> list[Change]:
    """The changes that need no fault, each scaled so that x is in standard deviations."""

    def deviation(knob: str, value: float | None = None) -> float:
        own = [p.tolerances.get(knob, 0) for p in points if value in (None, getattr(p.circuit, knob))]
        return max(*own, _LEAST) / _FLAT

    found = [Change("voltage_v", "times", deviation("voltage_v"))]
    for knob in ("rp_ohm", "rn_ohm", "cy_f", "input_ohm"):
        found += [Change(knob, "times", deviation(knob, v), declared=v) for v in _declared(points, knob)]
    full_v = max(1.0, *(point.circuit.voltage_v for point in points))
    for pole in _POLES:
        found.append(Change(f"offset_{pole}_v", "plus", accuracy_v / _FLAT))
        found.append(Change(f"gain_{pole}", "plus", accuracy_v / full_v / _FLAT))
    return [*found, Change("ripple_v", "plus", ripple_v / _FLAT)] if ripple_v else found
