"""A switched-divider monitor whose converter reads the nodes "p" and "n" as if they were its taps."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lab.errors import InputError
from lab.twin.encoding import payloads
from lab.twin.firmware import Firmware
from lab.twin.methods import Result, Stretch
from lab.twin.methods.switched_divider import SwitchedDivider
from lab.twin.network import CHASSIS, Resistor, solve
from lab.twin.part import Part, ticks
from lab.twin.twin import Twin

_SAMPLES, _BLANKED, _FRAMES = 500, 130, 10  # in each state
_NOISE_V = 0.0003
_CLOCK = 1.0037  # its own clock runs slow, so that it switches at any phase of the tester's loop


class _Taps(SwitchedDivider):
    def estimate(self, cycle: list[Stretch]) -> Result:
        """The noise of a tap is multiplied by its divider, so the residue says nothing of a disturbance."""
        return replace(super().estimate(cycle), disturbed=False)

    def gains(self, state: int) -> np.ndarray:
        """Volts at each pole for one volt at its tap."""
        network = solve((*self.states[state], *(Resistor(pole, CHASSIS, 1e-3, 1.0) for pole in "pn")))
        return np.array([1 / (network.ends(f"tap_{pole}", CHASSIS) @ network.settled_v) for pole in "pn"])


class SignalLevelMonitor(Part):
    """It has no switch: it announces each state at once, and waits for the taps to follow."""

    FAULTS: ClassVar = Firmware.FAULTS | {
        "inverted-state": "the monitor reports its switch the wrong way round"
    }

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        dut = name.partition(".")[2]
        if (declared := twin.file.methods[dut]).method != "switched-divider":
            raise InputError(f"{twin.file.path}: {name}.circuit.method must be switched-divider")
        self._taps, self._dwell_s = _Taps(declared), declared.dwell_s * _CLOCK
        self.firmware = Firmware(twin, dut, self._taps)
        self._begin(0)

    def record(self, start_s: float, end_s: float) -> None:
        rate_hz = _SAMPLES / self._dwell_s
        counts = ticks(start_s, end_s, rate_hz, self._began_s)
        if len(time_s := self._began_s + counts[counts > _BLANKED] / rate_hz):
            self._samples.append(np.array([self.twin.volts(pole, CHASSIS, time_s) for pole in "pn"]))
        for tick in ticks(start_s, end_s, _FRAMES / self._dwell_s, self._began_s).tolist():
            if tick < _FRAMES:
                self._send(self._began_s + tick * self._dwell_s / _FRAMES)

    def update(self) -> None:
        if self.twin.now_s >= self.next_event_s:
            taps_v = np.concatenate(self._samples, axis=1)
            taps_v += self.random.normal(0, _NOISE_V, taps_v.shape)
            vp, vn = taps_v * self._taps.gains(self._state)[:, None]
            self.firmware.take(Stretch(self._state, self._dwell_s / _SAMPLES, {"p": vp, "n": vn}))
            self.firmware.update(set())
            self._begin(1 - self._state)

    def _begin(self, state: int) -> None:
        self._state, self._began_s = state, self.twin.now_s
        self._samples: list[np.ndarray] = []
        self.next_event_s = self._began_s + self._dwell_s
        self._send(self._began_s)

    def _send(self, time_s: float) -> None:
        values = self.firmware.values | {"state": self._state ^ ("inverted-state" in self.twin.faults)}
        for signals in self.settings.messages.values():
            message = next(iter(signals.values())).message
            frame = message.frame_id, message.is_extended_frame, payloads(signals, values, 1)[0]
            self.twin.frames.append((time_s, *frame))


EMULATOR = SignalLevelMonitor
