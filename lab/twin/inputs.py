"""The analogue side of a supply, a DMM and a DAQ, whatever their model."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lab.twin.network import CHASSIS, Capacitor, Element, Resistor
from lab.twin.part import Part
from lab.twin.signal_path import SignalPath
from lab.twin.twin import LIVE_V

_MAINS_HZ = 50.0
_CHARGED_S = 1e-4  # by then the output capacitor has followed a step of the source


class Source(Part):
    """A supply's output stage. No data sheet gives these three values; they are the twin's own."""

    INNER_OHM, BLEED_OHM, OUTPUT_F = 0.1, 50e3, 10e-6
    emf_v: float | None = None

    def elements(self) -> Iterator[Element]:
        yield Capacitor("p", "n", self.OUTPUT_F, self.name)
        yield Resistor("p", "n", self.BLEED_OHM)
        if self.emf_v is not None and not self.twin.interlock.cuts:
            yield Resistor("p", "n", self.INNER_OHM, self.emf_v * self.twin.surroundings.gain)

    def drive(self, emf_v: float | None) -> None:
        """None switches the output off."""
        if (emf_v is None) != (self.emf_v is None):
            self.twin.log(f"output {'off' if emf_v is None else 'on'}")
            self.twin.surroundings.output_switched(emf_v is not None)
        if emf_v != self.emf_v:
            self.emf_v = emf_v
            self.twin.changed()

    def output_a(self) -> float:
        if self.emf_v is None or self.twin.interlock.cuts:
            return 0.0
        volts = self.twin.volts("p", "n", self.twin.now_s + _CHARGED_S)
        return (self.emf_v * self.twin.surroundings.gain - volts) / self.INNER_OHM - volts / self.BLEED_OHM


class MeterInput(Part):
    """`function` is "V", "ohm" or "F"."""

    HIGHEST = (("V", 1050.0), ("ohm", 120e6), ("F", 120e-6))
    function = "V"
    high_impedance = False

    def elements(self) -> Iterator[Element]:
        volts_ohm = 10e9 if self.high_impedance else self.settings.input_ohm
        yield Resistor("hi", "lo", volts_ohm if self.function == "V" else math.inf)

    def choose(self, function: str) -> None:
        self.function = function
        self.twin.changed()

    def update(self) -> None:
        volts = abs(self.twin.volts("hi", "lo"))
        if self.function != "V" and volts >= LIVE_V:
            self.twin.report_unsafe(f"the DMM is set to {self.function} on a live circuit")
        if volts / self.settings.divider > dict(self.HIGHEST)["V"]:
            self.twin.report_unsafe("the DMM is beyond its highest range")

    def read(self) -> float:
        """What the display shows; NaN for an overload."""
        network, volts = self.twin.response().network, self.twin.volts("hi", "lo")
        if self.function == "V":
            value = volts / self.settings.divider + self.random.normal(0, 2e-4)
        elif self.function == "ohm":
            value = network.impedance("hi", "lo", 0).real
        else:
            shorted = abs(network.impedance("hi", "lo", 0)) < 1e3
            value = (
                math.inf
                if shorted or abs(volts) > 1
                else (1 / network.impedance("hi", "lo", 1)).imag / math.tau
            )
        value *= 1 + self.random.normal(0, 2e-4 if self.function == "F" else 5e-6)
        return value if abs(value) <= dict(self.HIGHEST)[self.function] else math.nan


class DaqInput(Part):
    """Its ripple is bounded: mains hum common to both poles, and uniform noise on each channel."""

    def elements(self) -> Iterator[Element]:
        yield from (Resistor(pole, CHASSIS, self.settings.input_ohm) for pole in "pn")

    @cached_property
    def _path(self) -> SignalPath:
        return SignalPath(self.twin.settings, self.random)

    def sample(self, time_s: np.ndarray) -> dict[str, np.ndarray]:
        """The channels as the converter sees them, behind any divider."""
        twin, hidden = self.twin, self.twin.settings
        vp, vn = twin.volts("p", CHASSIS, time_s), twin.volts("n", CHASSIS, time_s)
        hum_v = 0.7 * hidden.ripple_v * np.sin(math.tau * _MAINS_HZ * time_s + 1)
        poles = [vp * hidden.gain_p + hum_v, vn * hidden.gain_n + hum_v]
        volts = np.array([*(poles[::-1] if hidden.swapped_channels else poles), vp - vn])
        volts = self._path.shape(time_s, volts)
        volts += self.random.uniform(-0.3, 0.3, (len(time_s), 3)).T * hidden.ripple_v
        volts = self._path.convert(volts)
        channels = dict(zip(("vp", "vn", "u"), volts / self.settings.divider, strict=True))
        return channels | {"interlock": np.full(len(time_s), float(twin.interlock_closed))}
