"""A DAQ with low-voltage inputs and a clock of its own, whatever its model."""

from typing import Any

import numpy as np

from instruments.daqs.aux_inputs import AuxSettings
from instruments.driver import Context, Driver
from instruments.links.time_base import DRIFT
from instruments.roles import Table

VOLTS = ("vp", "vn", "u")
CHANNELS = (*VOLTS, "interlock")
_AHEAD_S, _STEER_S = 0.01, 5.0
LOOP_V = 5.0  # what the closed interlock loop puts on its input


class AnalogSettings(AuxSettings):
    @property
    def input_v(self) -> float:
        """The most that an input gets behind its divider."""
        return self.max_v / self.divider

    @property
    def oversampling(self) -> int:
        """All inputs are sampled at the rate of the further ones, and the waveforms keep every so many."""
        return round(self.aux_hz / self.rate_hz)

    def check_inputs(self, channels: list[Any], highest_v: float) -> None:
        if len(set(channels[: len(CHANNELS)])) < len(CHANNELS):
            raise ValueError("channels: vp, vn, u and interlock each need an input of their own")
        if len(set(channels)) < len(channels) or self.aux.keys() & {"time_s", *CHANNELS}:
            raise ValueError("aux: each needs a name and an input of its own, apart from those of channels")
        if abs(self.oversampling * self.rate_hz / self.aux_hz - 1) > 1e-6:
            raise ValueError("aux_rate_hz must be a whole multiple of rate_hz")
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
        self._skipped = 0  # samples until the next one that the waveforms keep

    def start(self) -> None:
        """Begin to sample, at its time 0."""
        raise NotImplementedError

    def fetch(self) -> tuple[np.ndarray, np.ndarray]:
        """Its times of the new samples, and a row of volts at the input for each of `CHANNELS` and `aux`."""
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
        ahead_s = end_s + offset_s - self.context.clock.now()
        if ahead_s > _AHEAD_S and last_s > 1:  # it started sooner than it said so, or its clock runs fast
            slew_s = (end_s - last_s) * min(ahead_s / _STEER_S, 0.5)
        next_s = offset_s - min(max(ahead_s, -slew_s), slew_s)
        self._last = end_s, next_s
        time_s = own_s + np.interp(own_s, [last_s, end_s], [offset_s, next_s])
        self._aux = {"time_s": time_s} | dict(zip(self.settings.aux, volts[len(CHANNELS) :], strict=True))
        kept = slice(self._skipped, None, self.settings.oversampling)
        self._skipped = (self._skipped - len(time_s)) % self.settings.oversampling
        *poles_v, loop_v = volts[: len(CHANNELS), kept]
        loop = np.where(np.isnan(loop_v), np.nan, loop_v > LOOP_V / 2)
        columns = np.vstack([np.array(poles_v) * self.settings.divider, loop]).astype(np.float32)
        return {"time_s": time_s[kept]} | dict(zip(CHANNELS, columns, strict=True))

    def read_aux(self) -> Table:
        return self._aux
