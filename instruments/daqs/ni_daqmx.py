"""Analogue inputs of a National Instruments device, through NI-DAQmx."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from instruments.daqs.analog_daq import CHANNELS, LOOP_V, VOLTS, AnalogDaq, AnalogSettings
from instruments.driver import TWIN
from instruments.errors import InstrumentError
from instruments.extras import require
from instruments.units import Model

_BUFFER_S = 30
_CAUSES = {
    -50103: "another program has reserved it",
    -200010: "its FIFO overflowed, so samples were lost",
    -200045: "it was unplugged",
    -200220: "there is no device of this name: see NI MAX",
    -200279: "its buffer overflowed, so samples were lost",
    -200361: "its FIFO overflowed, so samples were lost",
}


class Channels(Model):
    vp: str = "ai0"
    vn: str = "ai1"
    u: str = "ai2"
    interlock: str = "ai3"


class NiSettings(AnalogSettings):
    """`resource` is the device's name, such as Dev1."""

    resource: str
    channels: Channels = Channels()
    aux: dict[str, str] = {}
    terminals: Literal["diff", "pseudo_diff", "rse", "nrse"] = "diff"

    @property
    def inputs(self) -> list[str]:
        channels = [*(getattr(self.channels, name) for name in CHANNELS), *self.aux.values()]
        return [f"{self.resource}/{channel.lower()}" for channel in channels]

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if wrong := [name for name in self.inputs if not re.fullmatch(r"[\w-]+/ai\d+", name)]:
            raise ValueError(f"resource, channels and aux give {wrong[0]!r}, not an input such as Dev1/ai0")
        self.check_inputs(self.inputs, 300)
        if self.resource != TWIN:
            require("nidaqmx", "ni")
        return self


class NiDaqmx(AnalogDaq):
    Settings = NiSettings
    uses_library = True
    _task: Any = None

    def open(self) -> str:
        self.restart()
        with self._explained():
            device = self._task.devices[0]
            return f"National Instruments,{device.product_type},{device.serial_num:X}"

    def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with suppress(InstrumentError), self._explained():
                task.close()

    def start(self) -> None:
        """A device on USB or in a chassis on the network can take seconds over this."""
        self.context.trace("sent", f"start {', '.join(self.settings.inputs)} at {self.settings.aux_hz:g} Hz")
        self.context.attend(self._start)
        self.context.trace("received", f"{self._rate_hz:g} Hz, ranges of {self._ranges_v.ravel().tolist()} V")

    def _start(self) -> None:
        self.close()
        settings = self.settings
        with self._explained():
            library = self._library()
            terminals = library.constants.TerminalConfiguration[settings.terminals.upper()]
            self._task = task = library.Task()
            ranges_v = []
            for place, name in enumerate(settings.inputs):
                volts = settings.input_v if place < len(VOLTS) else 2 * LOOP_V
                channel = task.ai_channels.add_ai_voltage_chan(
                    name, terminal_config=terminals, min_val=-volts, max_val=volts
                )
                ranges_v.append(channel.ai_max)
            task.timing.cfg_samp_clk_timing(
                settings.aux_hz,
                sample_mode=library.constants.AcquisitionType.CONTINUOUS,
                samps_per_chan=round(_BUFFER_S * settings.aux_hz),
            )
            # The device rounds the ranges and the rate to what it can do.
            self._ranges_v, self._rate_hz, self._count = np.c_[ranges_v], task.timing.samp_clk_rate, 0
            task.start()

    def fetch(self) -> tuple[np.ndarray, np.ndarray]:
        time_s, volts = self.context.attend(self._fetch)
        self.context.trace(
            "received", f"{len(time_s)} samples, the last of them {volts[:, -1:].ravel().tolist()}"
        )
        return time_s, volts

    def _fetch(self) -> tuple[np.ndarray, np.ndarray]:
        with self._explained():
            waiting = self._task.in_stream.avail_samp_per_chan
            volts = np.array(self._task.read(waiting, timeout=1.0) if waiting else [], float)
        volts = volts.reshape(len(self.settings.inputs), waiting)
        time_s = (self._count + np.arange(waiting)) / self._rate_hz
        self._count += waiting
        # A converter at the end of its range gives no sign of it.
        return time_s, np.where(np.abs(volts) < self._ranges_v, volts, np.nan)

    def _library(self) -> Any:
        if (self.settings.resource == TWIN) != (self.context.library is not None):
            raise InstrumentError("a real device and the twin cannot share a bench")
        return self.context.library or importlib.import_module("nidaqmx")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the twin's stand-in must work without NI's classes
            cause = _CAUSES.get(getattr(error, "error_code", 0), " ".join(str(error).split()))
            raise InstrumentError(f"{self.context.name} ({self.settings.resource}): {cause}") from error
