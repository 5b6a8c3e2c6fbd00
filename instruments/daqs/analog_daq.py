"""A DAQ with four low-voltage inputs and a clock of its own, whatever its model."""

from typing import Any

import numpy as np

from instruments.driver import Context, Driver
from instruments.links.can_link import DRIFT
from instruments.roles import DaqSettings, Table

VOLTS = ("vp", "vn", "u")
CHANNELS = (*VOLTS, "interlock")
LOOP_V = 5.0  # what the closed interlock loop puts on its input


class AnalogSettings(DaqSettings):
    @property
    def input_v(self) -> float:
        """The most that an input gets behind its divider."""
        return self.max_v / self.divider

    def check_inputs(self, channels: list[Any], highest_v: float) -> None:
        if len(set(channels)) < len(CHANNELS):
            raise ValueError("channels: vp, vn, u and interlock each need an input of their own")
        if not 0 < self.input_v <= highest_v:
            raise ValueError(
                f"divider: it leaves {self.input_v:g} V of max_v, and an input takes up to {highest_v:g} V"
            )


class AnalogDaq(Driver):
    """A model supplies `start` and `fetch`.

    After any failure the next `read` starts afresh, because the discharge has yet to be proved.
    """

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._last: tuple[float, float] | None = None  # its time, and how far ours is ahead of that

    def start(self) -> None:
        """Begin to sample, at its time 0."""
        raise NotImplementedError

    def fetch(self) -> tuple[np.ndarray, np.ndarray]:
        """Its times of the new samples, and a row of volts at the input for each of `CHANNELS`."""
        raise NotImplementedError

    def restart(self) -> tuple[float, float]:
        self.start()
        self._last = 0.0, self.context.clock.now()
        return self._last

    def read(self) -> Table:
        last_s, offset_s = self._last or self.restart()
        self._last = None
        own_s, volts = self.fetch()
        end_s = float(own_s[-1]) if len(own_s) else last_s
        # No sample is taken after it arrives. The offset follows that bound as fast as a clock may drift.
        slew_s = DRIFT * (end_s - last_s)
        next_s = offset_s + min(max(self.context.clock.now() - end_s - offset_s, -slew_s), slew_s)
        self._last = end_s, next_s
        loop = np.where(np.isnan(volts[-1]), np.nan, volts[-1] > LOOP_V / 2)
        columns = np.vstack([volts[:-1] * self.settings.divider, loop]).astype(np.float32)
        time_s = own_s + np.interp(own_s, [last_s, end_s], [offset_s, next_s])
        return {"time_s": time_s} | dict(zip(CHANNELS, columns, strict=True))
