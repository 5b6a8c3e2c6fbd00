"""What a rig would show if it differed from its declaration, for many guesses at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from lab.analysis.estimate import Estimate
from lab.theory.circuit import Circuit, Load, tau_s
from lab.theory.methods import Method
from lab.theory.methods.ac_injection import AcInjection
from lab.theory.methods.pulse import Pulse
from lab.theory.quantities import EXTREMES

QUANTITIES = (*EXTREMES, "tau_charge", "tau_discharge")
_SOUND = dict.fromkeys(("gain", "gain_p", "gain_n", "lead_p", "lead_n", "chassis"), 1.0) | dict.fromkeys(
    ("stray_p_s", "stray_n_s", "offset_p_v", "offset_n_v", "ripple_v", "swap_poles", "swap_channels"), 0.0
)


@dataclass(frozen=True)
class Observation:
    """One point: what was declared, by what ratio each field of `circuit` may be off, and what was seen."""

    dut: str
    circuit: Circuit
    method: Method
    measured: Mapping[str, Estimate]
    tolerances: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """One quantity of the rig, moved by a parameter x. It applies with `dut` alone, if that is given, and
    where the quantity is `declared` so. A change that is "set" has no parameter.
    """

    knob: str
    how: Literal["times", "plus", "leak", "set"]
    scale: float = 1.0
    dut: str | None = None
    declared: float | None = None

    def applied(self, value: Any, x: Any) -> Any:
        if self.how == "times":
            return value * np.exp(self.scale * x)
        if self.how == "leak":  # never negative
            return value + self.scale * np.exp(x)
        return self.scale if self.how == "set" else value + self.scale * x


def parts_of(method: Method) -> dict[str, float]:
    """The monitor's own values that can be wrong."""
    return {name: value for name, value in method if type(value) in (int, float) and 0 < value < math.inf}


class Group:
    """The points of one monitor."""

    def __init__(self, points: Sequence[Observation]) -> None:
        self.dut, self.method = points[0].dut, points[0].method
        circuits = {
            f.name: np.array([getattr(p.circuit, f.name) for p in points], float) for f in fields(Circuit)
        }
        self.declared: dict[str, Any] = _SOUND | parts_of(self.method) | circuits

    def predict(self, changes: Sequence[Change], x: np.ndarray) -> np.ndarray:
        """`QUANTITIES` by guess and point. `x` has a row for each guess and a column for each change."""
        rig = dict(self.declared)
        for column, change in enumerate(changes):
            if change.dut in (None, self.dut):
                value = change.applied(rig[change.knob], x[:, column, None])
                if change.declared is not None:
                    value = np.where(self.declared[change.knob] == change.declared, value, rig[change.knob])
                rig[change.knob] = value
        rp, rn = (rig["rn_ohm"], rig["rp_ohm"]) if rig["swap_poles"] else (rig["rp_ohm"], rig["rn_ohm"])
        rp, rn = 1 / (1 / rp + rig["stray_p_s"]), 1 / (1 / rn + rig["stray_n_s"])
        bus_v = rig["voltage_v"] + np.zeros((len(x), 1))
        high, low, *taus_s = _swing(self._monitor(rig), Circuit(bus_v, rp, rn, rig["cy_f"], rig["input_ohm"]))
        volts = []
        for pole, below_v in zip("pn", (bus_v, 0) if rig["swap_channels"] else (0, bus_v), strict=True):
            gain = rig["gain"] * rig[f"gain_{pole}"]
            ends = [gain * (end - below_v) + rig[f"offset_{pole}_v"] for end in (high, low)]
            volts += [np.maximum(*ends) + rig["ripple_v"], np.minimum(*ends) - rig["ripple_v"]]
        return np.stack(np.broadcast_arrays(*volts, *taus_s), axis=-1)

    def _monitor(self, rig: dict[str, Any]) -> Method:
        method = self.method.model_copy(update={name: rig[name] for name in parts_of(self.method)})
        if isinstance(method, AcInjection):
            return method
        p, n = rig["lead_p"] * rig["chassis"], rig["lead_n"] * rig["chassis"]
        if isinstance(method, Pulse):
            leads = {"positive_lead": method.positive_lead * p, "negative_lead": method.negative_lead * n}
            method = method.model_copy(update=leads)
        loads = tuple(Load(load.gp_s * p, load.gn_s * n, load.source_a) for load in method.states())
        return _Loads.model_construct(method=method.method, dwell_s=method.dwell_s, loads=loads)


class _Loads(Method):
    loads: Any

    def switched(self) -> tuple[Load, ...]:
        return self.loads

    def states(self) -> tuple[Load, ...]:
        return self.loads

    def swing(self, circuit: Circuit) -> dict[str, Any]:
        """As `Method.swing`, for arrays whose highest state may differ from place to place."""
        both = np.broadcast_arrays(*self._ends(circuit), *(tau_s(circuit, load) for load in self.loads))
        ends, taus_s = np.split(np.array(both), 2)
        high, low = (np.take_along_axis(taus_s, pick(ends, 0)[None], 0)[0] for pick in (np.argmax, np.argmin))
        return {"vp_max": ends.max(0), "vp_min": ends.min(0), "tau_charge": high, "tau_discharge": low}


def _swing(method: Method, circuit: Circuit) -> list[Any]:
    found = method.swing(circuit)
    return [found.get(name, math.nan) for name in ("vp_max", "vp_min", "tau_charge", "tau_discharge")]
