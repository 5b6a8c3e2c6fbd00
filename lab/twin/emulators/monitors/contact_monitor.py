"""A monitor with relay contacts, which move late and bounce."""

import math
from typing import Any

import numpy as np

from lab.twin.firmware import Firmware
from lab.twin.twin import Twin
from lab.twin.wired import WiredMonitor

_OPERATE_S, _BOUNCE_S = 0.01, 0.005  # the twin's own values


class ContactMonitor(WiredMonitor):
    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self._coils = dict.fromkeys(settings.signals, (0.0, -math.inf))  # the flag, and since when

    def update(self) -> None:
        super().update()
        for flag, (before, _) in self._coils.items():
            if self.firmware and self.firmware.values[flag] != before:
                self._coils[flag] = self.firmware.values[flag], self.twin.now_s

    def outputs(self, firmware: Firmware, time_s: np.ndarray) -> dict[str, np.ndarray]:
        volts = {}
        for flag, contact in self.settings.signals.items():
            raised, since_s = self._coils[flag]
            moved = time_s > since_s + _OPERATE_S + self.random.uniform(0, _BOUNCE_S, len(time_s))
            volts[contact.input] = np.where(moved == bool(raised), contact.on_v, contact.off_v)
        return volts


EMULATOR = ContactMonitor
