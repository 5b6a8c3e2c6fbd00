"""Keysight DAQ970A or DAQ973A, scanning channels of a multiplexer."""

import re
from contextlib import suppress
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from instruments.daqs.analog_daq import CHANNELS, VOLTS, AnalogDaq, AnalogSettings
from instruments.errors import InstrumentError
from instruments.links.scpi import ScpiDriver, ScpiSettings, number
from instruments.racks.keysight_34980a import card_in, channel_list
from instruments.units import Model

_CHANNELS_PER_S = {"DAQM900A": 450, "DAQM901A": 80, "DAQM902A": 250}
_RANGES_V = (0.1, 1, 10, 100)
_OVERFLOW = 1 << 12
_SETTLING_S = 0.002  # for a divider to charge the input, as far as the rate leaves time for it
_MOST = 1000  # readings in one reply


class Channels(Model):
    vp: int = Field(101, gt=100, lt=400)
    vn: int = Field(102, gt=100, lt=400)
    u: int = Field(103, gt=100, lt=400)
    interlock: int = Field(104, gt=100, lt=400)


class ScanSettings(ScpiSettings, AnalogSettings):
    channels: Channels = Channels()
    aux: dict[str, Annotated[int, Field(gt=100, lt=400)]] = {}

    @property
    def inputs(self) -> list[int]:
        return [*(getattr(self.channels, name) for name in CHANNELS), *self.aux.values()]

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if not 5 <= self.rate_hz <= (fastest_hz := max(_CHANNELS_PER_S.values()) // len(self.inputs)):
            raise ValueError(f"rate_hz: a DAQ970A can scan and guard the bus at 5 to {fastest_hz} Hz")
        if self.aux_hz != self.rate_hz:
            raise ValueError("aux_rate_hz: a DAQ970A scans all its channels at rate_hz")
        self.check_inputs(self.inputs, _RANGES_V[-1])
        return self


class KeysightDaq970a(AnalogDaq, ScpiDriver):
    """The channels are read one after another. Each is interpolated to the moment its sweep began."""

    Settings = ScanSettings
    IDENTITY = r"(Keysight|Agilent) Technologies,\s*DAQ97[03]A"
    MODELS = "a Keysight DAQ970A or DAQ973A"
    _delay_s = _SETTLING_S

    def open(self) -> str:
        identity = super().open()
        self.write("ABOR")
        for slot in sorted({channel // 100 for channel in self.settings.inputs}):
            module = card_in(self, slot)
            if module not in _CHANNELS_PER_S:
                raise self.error(
                    f"slot {slot} holds {module[:20]!r}, not one of {', '.join(_CHANNELS_PER_S)}"
                )
            if self.settings.rate_hz > (fastest_hz := _CHANNELS_PER_S[module] / len(self.settings.inputs)):
                raise self.error(
                    f"its {module} scans these channels at up to {fastest_hz:g} Hz: lower rate_hz"
                )
            spare_s = 1 / (self.settings.rate_hz * len(self.settings.inputs)) - 1 / _CHANNELS_PER_S[module]
            self._delay_s = min(self._delay_s, int(spare_s * 1000) / 1000)
        self.restart()
        return identity

    def close(self) -> None:
        if self.identity:
            with suppress(InstrumentError):
                self.write("ABOR")
        super().close()

    def start(self) -> None:
        """Without *RST, which would also move any relays in the other slots."""
        inputs = self.settings.inputs
        poles, levels = inputs[: len(VOLTS)], inputs[len(VOLTS) :]
        range_v = next(volts for volts in _RANGES_V if volts >= self.settings.input_v)
        self.write("ABOR")
        self.errors()
        for message in (
            f"CONF:VOLT:DC {range_v:g},{channel_list(poles)}",
            f"CONF:VOLT:DC 10,{channel_list(levels)}",
            f"VOLT:DC:NPLC 0.02,{channel_list(inputs)}",
            f"ROUT:SCAN {channel_list(inputs)}",  # CONF overwrites this, and the formats too
            f"ROUT:CHAN:DEL {self._delay_s:g},{channel_list(inputs)}",  # CONF makes it automatic
            "FORM:READ:TIME ON",
            "FORM:READ:TIME:TYPE REL",
            "FORM:READ:CHAN ON",
            "TRIG:SOUR TIM",
            f"TRIG:TIM {1 / self.settings.rate_hz:.3f}",
            "TRIG:COUN INF",
            "INIT",
        ):
            self.command(message)
        self._held = np.empty((0, 3))  # the last whole sweep, and what there is of the next

    def fetch(self) -> tuple[np.ndarray, np.ndarray]:
        if self.query("STAT:QUES:COND?", int) & _OVERFLOW:  # the only sign of it
            raise self.error("its memory overflowed, so readings were lost")
        blocks = [self._held]
        while len(blocks) == 1 or len(blocks[-1]) == _MOST:
            blocks.append(self.query(f"R? {_MOST}", _readings))
        readings, width = np.concatenate(blocks), len(self.settings.inputs)
        order = sorted(self.settings.inputs)
        if (readings[:, 2] != np.resize(order, len(readings))).any():
            raise self.error("its readings skip a channel: some were lost, or the scan was changed")
        whole = len(readings) // width
        self._held = readings[max(whole - 1, 0) * width :]
        if whole < 2:
            return np.empty(0), np.empty((width, 0))
        sweeps = readings[: whole * width].reshape(whole, width, 3)
        time_s = sweeps[1:, 0, 1]
        self._check_pace(np.diff(sweeps[:, 0, 1]))
        found = [sweeps[:, order.index(channel)] for channel in self.settings.inputs]
        poles_v = [np.interp(time_s, own[:, 1], own[:, 0]) for own in found[: len(VOLTS)]]
        # A level is taken from the sweep before, unless it is the interlock: no alarm may seem to come early.
        loop, *aux = found[len(VOLTS) :]
        return time_s, np.array([*poles_v, loop[1:, 0], *(own[:-1, 0] for own in aux)])

    def _check_pace(self, steps_s: np.ndarray) -> None:
        if not steps_s.min() > 0:
            raise self.error("its scan was started anew by someone else")
        if len(steps_s) > 2 and (rate_hz := 1 / np.median(steps_s)) < 0.8 * self.settings.rate_hz:
            raise self.error(f"it only scans at {rate_hz:.3g} Hz: lower rate_hz")


def _readings(reply: str) -> np.ndarray:
    """A definite-length block of text, as rows of value, time and channel."""
    if not (match := re.match(r"#([1-9])", reply)):
        raise ValueError(reply)
    start = 2 + int(match[1])
    if int(reply[2:start]) != len(text := reply[start:]):
        raise ValueError(reply)
    return np.array([number(field) for field in text.split(",")] if text else []).reshape(-1, 3)
