"""The measuring circuits of the twin's monitors. A module has its method's name and offers `FRONT_END`."""

import importlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lab.twin.network import CHASSIS, Element, Resistor, solve

NOISE_V = 0.02


@dataclass(frozen=True)
class Stretch:
    """The monitor's own noisy samples of one state, by node, against its chassis terminal."""

    state: int
    step_s: float
    volts: dict[str, np.ndarray]


@dataclass(frozen=True)
class Result:
    """Conductances, NaN where the method cannot tell. `disturbed`: the circuit changed meanwhile."""

    both_s: float
    positive_s: float = math.nan
    negative_s: float = math.nan
    cy_f: float = math.nan
    disturbed: bool = False


class FrontEnd:
    """`values` holds the fields of the bench file's `circuit` table; no formula of the theory is used."""

    REFERENCE: ClassVar[str]  # the field that the fault `wrong-reference` changes
    LOWEST_V: ClassVar[float] = 20.0
    PROBES: ClassVar[tuple[str, ...]] = ()  # nodes that it samples besides "p" and "n"

    absorption = 0.0  # of the capacitors that it is made for: so much misfit is no change of the circuit

    def __init__(self, values: Any) -> None:
        self.values = values

    def switched(self) -> list[list[Element]]:
        """The elements of each state, between "p", "n", the chassis "0" and any nodes of its own."""
        raise NotImplementedError

    @cached_property
    def states(self) -> list[list[Element]]:
        sense = [
            Resistor("p", CHASSIS, self.values.sense_p_ohm),
            Resistor("n", CHASSIS, self.values.sense_n_ohm),
        ]
        return [[*elements, *sense] for elements in self.switched()]

    def resting(self, rest: str) -> list[Element]:
        """Between two states: with its source at 0 V ("zero"), or with nothing but its dividers."""
        first = self.states[0]
        if rest == "zero" and any(isinstance(each, Resistor) and each.emf_v for each in first):
            return [each._replace(emf_v=0.0) if isinstance(each, Resistor) else each for each in first]
        return first[-2:]

    def current_a(self, stretch: Stretch) -> np.ndarray:
        """What the monitor believes that it sends into the chassis, by its nominal parts."""
        rest_a, per_p, per_n = self._gains[stretch.state]
        return rest_a + per_p * stretch.volts["p"] + per_n * stretch.volts["n"]

    def estimate(self, cycle: list[Stretch]) -> Result:
        """Least squares on the balance of charge at the chassis, so that no state needs to settle."""
        rows = []
        for stretch in cycle:
            vp, vn = stretch.volts["p"], stretch.volts["n"]
            sums = np.array([(vp + vn) / 2, vp - vn, self.current_a(stretch)])
            sums = (np.cumsum(sums, axis=1) - sums / 2) * stretch.step_s
            own = np.array([*sums, (vp + vn) / 2, vp - vn])
            rows.append(own - own.mean(axis=1, keepdims=True))
        middle_vs, bus_vs, charge, middle_v, bus_v = np.concatenate(rows, axis=1)
        live = abs(np.mean(cycle[0].volts["p"] - cycle[0].volts["n"])) > 5
        moves = np.std(bus_v) > 2 * NOISE_V  # then it shows that Cp and Cn differ
        design = np.array([middle_vs, bus_vs * live, middle_v, bus_v * moves]).T
        both_s, tilt_s, cy_f, _ = fitted = np.linalg.lstsq(design, -charge)[0]
        wander_s = math.sqrt(cycle[0].step_s * self.values.dwell_s)
        own_s = sum(np.abs(self._gains[0][1:]))
        noise = NOISE_V * (abs(cy_f) + (abs(both_s) + own_s) * wander_s)
        noise += self.absorption * abs(cy_f) * np.std(middle_v) / 4
        # A change between two states may leave no misfit, but then it gives a conductance below zero.
        disturbed = bool(np.std(design @ fitted + charge) > 1.5 * noise or both_s < -own_s / 10)
        tilt_s = tilt_s if live else math.nan
        return Result(both_s, both_s / 2 + tilt_s, both_s / 2 - tilt_s, max(cy_f, 0.0), disturbed)

    @cached_property
    def _gains(self) -> list[tuple[float, float, float]]:
        def chassis_a(elements: list[Element], vp: float, vn: float) -> float:
            held = Resistor("p", CHASSIS, 1e-3, vp), Resistor("n", CHASSIS, 1e-3, vn)
            network = solve((*elements, *held))
            return sum(
                ((each.b == CHASSIS) - (each.a == CHASSIS))
                * (network.ends(each.a, each.b) @ network.settled_v - each.emf_v)
                / each.ohm
                for each in elements
                if isinstance(each, Resistor)
            )

        found = [
            [chassis_a(elements, *volts) for volts in ((0, 0), (1, 0), (0, 1))] for elements in self.states
        ]
        return [(rest_a, p_a - rest_a, n_a - rest_a) for rest_a, p_a, n_a in found]


def front_end(method: str) -> type[FrontEnd]:
    return importlib.import_module(f"{__name__}.{method.replace('-', '_')}").FRONT_END
