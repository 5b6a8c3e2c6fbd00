"""Bender IR155. Its outputs follow the data sheet's table, with none of the driver's code."""

import math
from typing import Any

import numpy as np

from lab.twin.firmware import Firmware
from lab.twin.twin import Twin
from lab.twin.wired import WiredMonitor

_RISE_S, _FALL_S = 125e-6, 175e-6
_FAST_START_S = 2.0
_LOW_SIDE = 2 / 12  # of the high level: the low-side output comes down to 2 V, here on a 12 V supply
_FACTORY_OHM = 100e3


class BenderIr155(WiredMonitor):
    """Its clock is up to 5 % off. A period, once begun, runs to its end."""

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self._pace = self.random.uniform(0.95, 1.05)
        self._period = -math.inf, 0.0, 0.0  # its start, its high time and its length

    def power_up(self) -> Firmware:
        firmware = super().power_up()
        firmware.levels_ohm = {"alarm": _FACTORY_OHM} | firmware.levels_ohm
        self._period = self.twin.now_s, 0.0, 0.0
        return firmware

    def outputs(self, firmware: Firmware, time_s: np.ndarray) -> dict[str, np.ndarray]:
        settings, values = self.settings, firmware.values
        level = self._wave(time_s, *_signal(firmware))
        if settings.variant == "3203":
            level = 1 - level * (1 - _LOW_SIDE)
        faulty = values["alarm"] or values["device_error"] or values["chassis_fault"]
        ok = (time_s > firmware.powered_s + _FAST_START_S) & (not faulty)
        return {settings.pwm: level * settings.high_v, settings.ok: ok * settings.high_v}

    def _wave(self, time_s: np.ndarray, nominal_hz: float, duty: float) -> np.ndarray:
        start_s, old_high_s, old_length_s = self._period
        length_s = 1 / (nominal_hz * self._pace)
        is_old = time_s < start_s + old_length_s
        into_s = np.where(is_old, time_s - start_s, (time_s - start_s - old_length_s) % length_s)
        high_s = np.where(is_old, old_high_s, duty * length_s)
        if not is_old[-1]:
            self._period = time_s[-1] - into_s[-1], duty * length_s, length_s
        return np.clip(np.minimum(into_s / _RISE_S, 1 - (into_s - high_s) / _FALL_S), 0, 1)


def _signal(firmware: Firmware) -> tuple[float, float]:
    """The frequency and the duty of M. The twin's fast start says good until there is a result."""
    values = firmware.values
    if values["device_error"]:
        return 40, 0.5
    if values["chassis_fault"]:
        return 50, 0.5
    if math.isnan(values["r"]):
        return 30, 0.075
    return 10, 0.05 + 0.9 * 1200e3 / (values["r"] + 1200e3)


EMULATOR = BenderIr155
