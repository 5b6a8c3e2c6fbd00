"""The interlock loop, read by another instrument than the DAQ."""

import math
from typing import Any, Protocol, runtime_checkable

import numpy as np

from instruments.driver import Clock
from instruments.roles import Daq, Table


@runtime_checkable
class Interlock(Protocol):
    def loop(self) -> list[tuple[float, bool]]:
        """The valid readings since the last call: when, and whether the loop was closed. It never blocks."""


class Interlocked:
    """A DAQ whose `interlock` comes from a further instrument. If it has its own too, both must be closed.

    A silent instrument counts as an open loop. The samples stay valid, so they can still prove a discharge.
    """

    def __init__(self, daq: Daq, source: Interlock, clock: Clock, silence_s: float) -> None:
        self.settings, self.loop_is_silent = daq.settings, True
        self._daq, self._source, self._clock, self._silence_s = daq, source, clock, silence_s
        self._heard_s, self._closed, self._opened = -math.inf, False, False

    def read(self) -> Table:
        samples = self._daq.read()
        for heard_s, closed in self._source.loop():
            self._heard_s, self._closed = heard_s, closed
            self._opened |= not closed
        self.loop_is_silent = self._clock.now() - self._heard_s > self._silence_s
        closed = self._closed and not self.loop_is_silent
        column = samples.get("interlock", np.ones(len(samples["time_s"]), np.float32)) * closed
        valid = np.flatnonzero(~np.isnan(samples["vp"] + samples["vn"] + samples["u"] + column))
        if self._opened and len(valid):  # a short opening is kept until a valid sample can show it
            column[valid[0]], self._opened = 0, False
        return samples | {"interlock": column}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._daq, name)
