"""Any network of resistors, capacitors and sources, by nodal analysis with exact exponential steps."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

CHASSIS = "0"
_LEAK_S = 1e-13  # from every node to chassis, so that a floating node has a voltage
_INSTANT_S = 1e-9


class Resistor(NamedTuple):
    """With `emf_v` it is a source, which lifts `a` above `b`."""

    a: str
    b: str
    ohm: float
    emf_v: float = 0.0


class Capacitor(NamedTuple):
    """It keeps its voltage, by its name, for as long as it is part of the network."""

    a: str
    b: str
    farad: float
    name: str


class Wire(NamedTuple):
    a: str
    b: str


Element = Resistor | Capacitor | Wire


class Network:
    """C dv/dt + G v = i, taken apart into modes that each decay with one time constant."""

    def __init__(self, elements: tuple[Element, ...]) -> None:
        self._places = _number_nodes(elements)
        self._size = size = max(self._places.values()) + 1
        self.capacitors = [element for element in elements if isinstance(element, Capacitor)]
        self._g, self._c, current = np.eye(size) * _LEAK_S, np.zeros((size, size)), np.zeros(size)
        for element in elements:
            ends = self.ends(element.a, element.b)
            if isinstance(element, Resistor):
                self._g += np.outer(ends, ends) / element.ohm
                current += ends * element.emf_v / element.ohm
            elif isinstance(element, Capacitor):
                self._c += np.outer(ends, ends) * element.farad
        self.settled_v = np.linalg.solve(self._g, current)
        root = np.linalg.inv(np.linalg.cholesky(self._g))
        taus_s, turned = np.linalg.eigh(root @ self._c @ root.T)
        slow = taus_s > max(_INSTANT_S, taus_s.max() * 1e-13)
        self.taus_s, self.modes = taus_s[slow], (root.T @ turned)[:, slow]

    def ends(self, a: str, b: str) -> np.ndarray:
        """The row that turns node voltages into the voltage of `a` against `b`."""
        row = np.zeros(self._size)
        for node, sign in ((a, 1), (b, -1)):
            if place := self._places.get(node, 0):
                row[place] += sign
        return row

    def respond(self, start_s: float, charged_v: Mapping[str, float]) -> "Response":
        """What follows from the capacitors' voltages. Those that are joined share their charge."""
        charge = -self._c @ self.settled_v
        for part in self.capacitors:
            charge += self.ends(part.a, part.b) * part.farad * charged_v.get(part.name, 0.0)
        return Response(self, start_s, self.modes * (self.modes.T @ charge / self.taus_s))

    def impedance(self, a: str, b: str, hertz: float) -> complex:
        ends = self.ends(a, b)
        return complex(ends @ np.linalg.solve(self._g + 2j * np.pi * hertz * self._c, ends))


class Response:
    def __init__(self, network: Network, start_s: float, amplitudes_v: np.ndarray) -> None:
        self.network, self._start_s, self._amplitudes_v = network, start_s, amplitudes_v
        self._pairs: dict[tuple[str, str], tuple[float, np.ndarray]] = {}

    def volts(self, a: str, b: str, time_s: Any) -> Any:
        """`a` against `b`, at a time or an array of times."""
        if (a, b) not in self._pairs:
            ends = self.network.ends(a, b)
            self._pairs[a, b] = ends @ self.network.settled_v, ends @ self._amplitudes_v
        settled_v, amplitudes_v = self._pairs[a, b]
        decays = np.divide.outer(np.maximum(time_s - self._start_s, 0), self.network.taus_s)
        return settled_v + np.exp(-np.minimum(decays, 200)) @ amplitudes_v

    def charged_v(self, time_s: float) -> dict[str, float]:
        return {part.name: float(self.volts(part.a, part.b, time_s)) for part in self.network.capacitors}


@lru_cache(256)
def solve(elements: tuple[Element, ...]) -> Network:
    return Network(elements)


def _number_nodes(elements: tuple[Element, ...]) -> dict[str, int]:
    """Nodes that wires join get one number. The chassis is 0."""
    groups = {CHASSIS: 0}
    for element in elements:
        for node in (element.a, element.b):
            groups.setdefault(node, len(groups))
    for element in elements:
        if isinstance(element, Wire):
            kept, gone = sorted((groups[element.a], groups[element.b]))
            groups = {node: kept if group == gone else group for node, group in groups.items()}
    order = sorted(set(groups.values()))
    return {node: order.index(group) for node, group in groups.items()}
