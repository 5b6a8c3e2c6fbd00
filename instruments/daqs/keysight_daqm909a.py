"""Keysight DAQM909A: a digitizer of four channels, in a DAQ970A or DAQ973A."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from instruments.daqs.keysight_module import KeysightModule, check_channels
from instruments.errors import SettingError
from instruments.links.scpi import ScpiSettings, flag
from instruments.roles import Table
from instruments.units import Hertz, Model, Ratio, Second, Volt

RATES_HZ = tuple(1562.5 * 2**step for step in range(10))
RANGES_V = (0.3, 1.0, 3.0, 18.0)
FEWEST = 512
_BLOCK = 64  # both ends of the module's range of counts are multiples of this


class Input(Model):
    """`scale` turns volts at the input into the quantity: a divider's ratio, or 1 over a shunt's ohms."""

    channel: int
    range_v: Volt
    scale: float = Field(1.0, gt=0, allow_inf_nan=False)

    @property
    def highest(self) -> float:
        return self.range_v * self.scale


class DigitizerSettings(ScpiSettings):
    """`rate_hz` is the fastest that the probes and the wiring can follow. `accuracy` includes them."""

    timeout_s: Second = Field(20.0, gt=0)  # what its other users allow for a long record
    channels: dict[str, Input]
    rate_hz: Hertz = RATES_HZ[-1]
    accuracy: Ratio

    @model_validator(mode="after")
    def _possible(self) -> Self:
        check_channels(self.channels.values(), range(1, 5))
        if self.rate_hz not in RATES_HZ:
            raise ValueError(f"rate_hz must be one of {', '.join(f'{rate:g}' for rate in RATES_HZ)}")
        if wrong := [name for name, own in self.channels.items() if own.range_v not in RANGES_V]:
            raise ValueError(f"channels.{wrong[0]}.range_v must be 0.3, 1, 3 or 18")
        return self


class KeysightDaqm909a(KeysightModule):
    """One trigger starts all channels together. The record begins there, so its event must come after."""

    Settings = DigitizerSettings
    MODULE = "DAQM909A"

    def start(self, names: Iterable[str], duration_s: float, rate_hz: float = math.inf) -> float:
        """Begin a record at `rate_hz` or the next rate above, if there is one. Returns when it will end."""
        self._names, fastest_hz = list(names), self.settings.rate_hz
        if unknown := [name for name in self._names if name not in self.settings.channels]:
            raise SettingError(f"the bench file has no {self.context.name}.channels.{unknown[0]}")
        self._rate_hz = next(rate for rate in RATES_HZ if rate >= min(rate_hz, fastest_hz))
        self._count = max(math.ceil(duration_s * self._rate_hz / _BLOCK) * _BLOCK, FEWEST)
        self.command("ABOR3")
        self.command("FORM3 REAL")
        self.command("FORM3:BORD NORM")
        for name in self._names:
            setup = f"{self.settings.channels[name].range_v:g},DIFF,DC,TIME,{self._count},{self._rate_hz:g}"
            self.command(f"ACQ3:VOLT {setup},{self.listed([name])}")
        self.command(f"TRIG3:SOUR BUS,{self.listed(self._names)}")
        self.command(f"INIT3 {self.listed(self._names)}")
        self._began_s = self.context.clock.now()
        self.command("*TRG")
        self._whole_s = self.context.clock.now() + self._count / self._rate_hz
        return self._began_s + self._count / self._rate_hz

    def fetch(self) -> Table:
        """The record, with NaN beyond a channel's range. It waits for the record's end."""
        self.context.wait(max(self._whole_s - self.context.clock.now(), 0) + 1 / self._rate_hz)
        self.query("*OPC?", flag)
        samples = {"time_s": self._began_s + np.arange(self._count) / self._rate_hz}
        for name in self._names:
            own, volts = self.settings.channels[name], self._read(f"FETC3? {self.listed([name])}")
            samples[name] = np.where(np.abs(volts) < own.range_v, volts, np.float32("nan")) * own.scale
        return samples

    def _read(self, message: str) -> np.ndarray:
        with self._exchange(message):
            self._send(message)
            samples = self._receive(self._read_block)
            if samples is None:
                raise self.error(f"{message} was not answered with a block of {self._count} samples")
            return samples

    def _read_block(self, resource: Any) -> np.ndarray | None:
        # Without a terminator, because any byte of a sample may look like one.
        terminator, resource.read_termination = resource.read_termination, None
        head = resource.read_bytes(2)
        if head[0] != ord("#") or not head[1:].isdigit():
            return None
        size = resource.read_bytes(int(head[1:]))
        if not size.isdigit() or int(size) != 4 * self._count:
            return None
        block = resource.read_bytes(int(size) + 1)
        resource.read_termination = terminator
        return np.frombuffer(block, ">f4", self._count)
