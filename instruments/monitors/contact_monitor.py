"""A monitor that has only contacts or switched outputs, each on a further input of the DAQ."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from instruments.monitors.wired import InputName, WiredMonitor, WiredSettings
from instruments.roles import Table
from instruments.units import Model, Volt

FLAGS = ("alarm", "warning", "device_error")
_LOWEST_HZ = 5.0
_READING_S, _FEWEST = 0.05, 2


class Contact(Model):
    """The volts at the input while the flag is down, and while it is up.

    An input without a wire has 0 V, so that must never be the level of "all is well".
    """

    input: InputName
    off_v: Volt
    on_v: Volt = 0.0

    @property
    def margin_v(self) -> float:
        return min(abs(self.on_v - self.off_v), self.off_v, self.on_v or math.inf) / 3

    def state(self, volts: np.ndarray) -> float:
        """1 or 0, by the last sample at either level. NaN if most samples are at neither."""
        on, off = (np.abs(volts - level_v) <= self.margin_v for level_v in (self.on_v, self.off_v))
        known = on | off
        return float(on[known][-1]) if 2 * known.sum() >= len(volts) > 0 else math.nan

    @model_validator(mode="after")
    def _fail_safe(self) -> Self:
        if self.off_v < max(0.5, self.on_v / 10):
            raise ValueError(
                "off_v: a broken wire would read as no alarm. Use the contact that opens on an alarm, or"
                " bridge a closing one with a resistor, and give the voltage that this leaves as off_v"
            )
        if abs(self.on_v - self.off_v) < max(0.5, self.off_v / 10):
            raise ValueError("on_v and off_v are too close to tell apart")
        return self


class ContactSettings(WiredSettings):
    alarm: Contact
    warning: Contact | None = None
    device_error: Contact | None = None

    @property
    def signals(self) -> dict[str, Contact]:
        return {flag: getattr(self, flag) for flag in FLAGS if getattr(self, flag)}

    @property
    def inputs(self) -> dict[str, float]:
        return {contact.input: _LOWEST_HZ for contact in self.signals.values()}

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if len(self.inputs) < len(self.signals):
            raise ValueError("each contact needs an input of its own")
        return self


class ContactMonitor(WiredMonitor):
    """It gives a reading every 50 ms, or for every second sample of a slow DAQ."""

    Settings = ContactSettings

    def _decode(self, samples: Table) -> tuple[list[dict[str, float]], float]:
        rows: list[dict[str, float]] = []
        time_s, first = samples["time_s"], 0
        while True:
            end = max(int(np.searchsorted(time_s, time_s[first] + _READING_S - 1e-6)), first + _FEWEST)
            if end >= len(time_s):
                return rows, time_s[first]
            row = {
                flag: own.state(samples[own.input][first:end]) for flag, own in self.settings.signals.items()
            }
            rows.append(row | {"time_s": float(time_s[end - 1])})
            first = end
