"""A stand-in for the nidaqmx package, with a 16-bit device. It has no socket, so it cannot be served."""

import math
from enum import Enum
from types import SimpleNamespace
from typing import Any

import numpy as np

from instruments.daqs.analog_daq import CHANNELS, LOOP_V
from lab.twin.inputs import DaqInput
from lab.twin.manners import Manners
from lab.twin.part import ticks
from lab.twin.scpi import SERIAL
from lab.twin.wired import aux_volts

TerminalConfiguration = Enum("TerminalConfiguration", "DIFF PSEUDO_DIFF RSE NRSE")
AcquisitionType = Enum("AcquisitionType", "CONTINUOUS")
_RANGES_V = (0.2, 1.0, 5.0, 10.0)
_OVERRANGE = 1.05
_TIMEBASE_HZ = 100e6


class DaqError(Exception):
    def __init__(self, message: str, error_code: int) -> None:
        super().__init__(message)
        self.error_code = error_code


class Task:
    """It is its own `ai_channels`, `timing` and `in_stream`."""

    devices = (SimpleNamespace(product_type=f"{SERIAL} stand-in", serial_num=7),)

    def __init__(self) -> None:
        self.ai_channels = self.timing = self.in_stream = self
        self.ranges_v: dict[str, float] = {}
        self.running, self.start_s = False, math.nan
        self.buffer, self.size, self.lost = np.empty((0, 0)), 0, False

    def add_ai_voltage_chan(self, name: str, *, terminal_config: Enum, min_val: float, max_val: float) -> Any:
        if not (fitting := [volts for volts in _RANGES_V if volts >= max(max_val, -min_val)]):
            raise DaqError(f"{max_val:g} V is beyond the device's range of 10 V: raise divider", -200077)
        self.ranges_v[name] = fitting[0]
        return SimpleNamespace(ai_max=fitting[0])

    def cfg_samp_clk_timing(self, rate: float, *, sample_mode: Enum, samps_per_chan: int) -> None:
        self.samp_clk_rate, self.size = _TIMEBASE_HZ / round(_TIMEBASE_HZ / rate), samps_per_chan

    def start(self) -> None:
        self.running, self.buffer = True, np.empty((len(self.ranges_v), 0))

    def close(self) -> None:
        self.running = False

    @property
    def avail_samp_per_chan(self) -> int:
        return self.buffer.shape[1]

    def read(self, count: int, timeout: float) -> np.ndarray:
        if self.lost:
            raise DaqError("samples were overwritten", -200279)
        taken, self.buffer = np.hsplit(self.buffer, [count])
        return taken


class NiDaqmx(DaqInput):
    AWKWARD = Manners(drift_ppm=50)
    task: Task | None = None

    @property
    def library(self) -> Any:
        names = SimpleNamespace(TerminalConfiguration=TerminalConfiguration, AcquisitionType=AcquisitionType)
        return SimpleNamespace(Task=self._new_task, constants=names)

    def record(self, start_s: float, end_s: float) -> None:
        if not ((task := self.task) and task.running):
            return
        first = [0] if math.isnan(task.start_s) else []
        task.start_s = start_s if first else task.start_s
        rate_hz = task.samp_clk_rate * (1 + self.manners.drift_ppm / 1e6)
        time_s = task.start_s + np.append(first, ticks(start_s, end_s, rate_hz, task.start_s)) / rate_hz
        found = self.sample(time_s) | aux_volts(self, time_s)
        found["interlock"] *= LOOP_V
        wired = dict(zip(self.settings.inputs, [*CHANNELS, *self.settings.aux], strict=True))
        steps_v = np.c_[list(task.ranges_v.values())] * _OVERRANGE / 2**15
        codes = np.round([found[wired[name]] for name in task.ranges_v] / steps_v).clip(-(2**15), 2**15 - 1)
        task.buffer = np.hstack([task.buffer, codes * steps_v])
        task.lost |= task.buffer.shape[1] > task.size
        task.buffer = task.buffer[:, -task.size :]

    def _new_task(self) -> Task:
        self.task = Task()
        return self.task


EMULATOR = NiDaqmx
