"""What happens to the bus from outside the bench file: a supply that wanders, load steps and leaks."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from lab.twin.network import CHASSIS, Element, Resistor
from lab.twin.part import Part

if TYPE_CHECKING:
    from lab.twin.twin import Twin

_DRIFT_STEPS = 64  # in each period: the network takes constant sources only


class Surroundings(Part):
    """Its times count from when the output came on."""

    def __init__(self, twin: "Twin") -> None:
        super().__init__(twin, "surroundings", twin.settings)
        self._moved = 0.0
        self._on_s = math.inf
        self._load_s = math.inf
        self._load = 0.0
        self._leaks: list[Resistor] = []

    @property
    def gain(self) -> float:
        """The supply's true voltage over its setting."""
        return self.twin.settings.supply_gain * (1 + self._moved)

    def output_switched(self, on: bool) -> None:
        self._on_s = self.twin.now_s if on else math.inf
        self._load_s = self._on_s if self.settings.load_step else math.inf
        self.update()

    def elements(self) -> Iterator[Element]:
        yield Resistor("p", CHASSIS, self.settings.stray_p_ohm)
        yield Resistor("n", CHASSIS, self.settings.stray_n_ohm)
        yield from self._leaks

    def update(self) -> None:
        settings, now_s = self.settings, self.twin.now_s
        if now_s >= self._load_s:
            self._load = self.random.uniform(0, settings.load_step)
            self._load_s = now_s + self.random.uniform(0.5, 1.5) * settings.load_step_s
        events_s = [math.inf, self._load_s]
        drift = 0.0
        if settings.bus_drift and now_s >= self._on_s:
            step_s = settings.bus_drift_s / _DRIFT_STEPS
            steps = math.floor((now_s - self._on_s) / step_s + 1e-6)
            drift = settings.bus_drift * math.sin(math.tau * steps / _DRIFT_STEPS)
            events_s.append(self._on_s + (steps + 1) * step_s)
        leaks = []
        for leak in settings.leaks:
            start_s = self._on_s + leak.after_s
            end_s = start_s + leak.for_s
            events_s += [start_s, end_s]
            if start_s <= now_s < end_s:
                leaks += [Resistor("p", CHASSIS, leak.p_ohm), Resistor("n", CHASSIS, leak.n_ohm)]
        moved = drift - self._load
        if (moved, leaks) != (self._moved, self._leaks):
            self._moved, self._leaks = moved, leaks
            self.twin.changed()
        self.next_event_s = min(time_s for time_s in events_s if time_s > now_s)
