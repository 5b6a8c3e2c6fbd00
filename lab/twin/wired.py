"""Monitors whose outputs are wired to the DAQ's further inputs, and what those inputs see."""

from typing import ClassVar

import numpy as np

from lab.twin.firmware import Firmware
from lab.twin.monitor import Monitor
from lab.twin.part import Part

_NOISE_V, _BREAKS_AFTER_S = 0.01, 20.0  # the twin's own values


class WiredMonitor(Monitor):
    FAULTS: ClassVar = Monitor.FAULTS | {
        "broken-wire": f"the wires from a monitor to the DAQ break {_BREAKS_AFTER_S:g} s after power-up"
    }

    def outputs(self, firmware: Firmware, time_s: np.ndarray) -> dict[str, np.ndarray]:
        """The volts on each input that it drives, at times within the span that is being recorded."""
        raise NotImplementedError

    def frames(self, firmware: Firmware, tick: int) -> list:
        return []


def aux_volts(daq: Part, time_s: np.ndarray) -> dict[str, np.ndarray]:
    """An input that nothing drives is pulled down to 0 V."""
    volts = {name: daq.random.normal(0, _NOISE_V, len(time_s)) for name in daq.settings.aux}
    for part in daq.twin.parts.values():
        if isinstance(part, WiredMonitor) and part.firmware and len(time_s):
            breaks = "broken-wire" in daq.twin.faults
            whole = time_s < part.firmware.powered_s + (_BREAKS_AFTER_S if breaks else np.inf)
            for name, driven_v in part.outputs(part.firmware, time_s).items():
                volts[name] += driven_v * whole
    return volts
