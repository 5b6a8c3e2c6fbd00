"""Measuring methods. A module `some_name` offers `METHOD`, which bench files call `some-name`."""

import importlib
import math
import pkgutil
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from instruments.units import Model, Ohm, Ratio, Second
from lab.theory.circuit import Circuit, Load, Values, insulation_ohm, settled_vp, tau_s


class Method(Model):
    """A monitor's measuring circuit, which steps through its states and holds each for `dwell_s`.

    `tolerance` is how far each of its resistors, capacitors and sources may be off.
    """

    method: str
    dwell_s: Second = Field(gt=0)
    sense_p_ohm: Ohm = math.inf
    sense_n_ohm: Ohm = math.inf
    tolerance: Ratio = Field(0.0, lt=0.5)

    @abstractmethod
    def switched(self) -> tuple[Load, ...]:
        """The load in each state, without the sense resistors."""

    @property
    def injected_v(self) -> float:
        """How far the monitor can push a pole beyond the bus voltage."""
        return 0.0

    @property
    def cycle_s(self) -> float:
        return self.dwell_s * len(self.switched())

    @property
    def parts(self) -> dict[str, float]:
        """The fields to which `tolerance` applies."""
        named = {name: value for name, value in self if name.endswith(("_ohm", "_f", "_v"))}
        return {name: value for name, value in named.items() if math.isfinite(value)}

    def states(self) -> tuple[Load, ...]:
        return tuple(
            Load(load.gp_s + 1 / self.sense_p_ohm, load.gn_s + 1 / self.sense_n_ohm, load.source_a)
            for load in self.switched()
        )

    def slowest_s(self, circuit: Circuit) -> float:
        return float(max(tau_s(circuit, load) for load in self.states()))

    def vp(self, circuit: Circuit, time_s: np.ndarray) -> np.ndarray:
        """The positive pole in the periodic steady state, with the first state beginning at time 0."""
        state, since_s = np.divmod(np.asarray(time_s) % self.cycle_s, self.dwell_s)
        state = state.astype(int) % len(self.switched())
        finals = np.array([settled_vp(circuit, load) for load in self.states()])[state]
        taus = np.array([tau_s(circuit, load) for load in self.states()])[state]
        starts = np.roll(self._ends(circuit), 1)[state]
        return finals + (starts - finals) * _left(since_s, taus)

    def swing(self, circuit: Circuit) -> dict[str, Values]:
        """`vp_max`, `vp_min`, and the time constants towards them: `tau_charge`, `tau_discharge`."""
        ends = self._ends(circuit)
        taus = [tau_s(circuit, load) for load in self.states()]
        high, low = int(np.argmax(ends)), int(np.argmin(ends))
        found = {"vp_max": ends[high], "vp_min": ends[low]}
        return found | ({"tau_charge": taus[high], "tau_discharge": taus[low]} if high != low else {})

    def invert(self, vp_v: Sequence[Values], vn_v: Sequence[Values]) -> tuple[Values, Values]:
        """Rp and Rn from both poles' settled voltages, signed, one for each state.

        Whatever else is connected to chassis, such as a DAQ input, counts as insulation.
        """
        return insulation_ohm(self.states(), vp_v, vn_v)

    def _ends(self, circuit: Circuit) -> list[Values]:
        # A state maps its first voltage to its last linearly, so the cycle has one fixed point.
        steps = [(settled_vp(circuit, s), _left(self.dwell_s, tau_s(circuit, s))) for s in self.states()]
        gain, offset = 1.0, 0.0
        for final, left in steps:
            gain, offset = gain * left, final + (offset - final) * left
        ends = [offset / (1 - gain)]
        for final, left in steps:
            ends.append(final + (ends[-1] - final) * left)
        return ends[1:]


def _left(time_s: Values, constant_s: Values) -> Values:
    return np.exp(-time_s / np.maximum(constant_s, 1e-12))


def names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def declare(table: dict[str, Any]) -> Method:
    """The method that a `circuit` table of a bench file describes."""
    name = table.get("method")
    if name not in names():
        raise ValueError(f"method must be one of {', '.join(names())}, not {name!r}")
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    return module.METHOD.model_validate(table)
