"""The CAN adapter between the twin's bus and a client: its clock, and its errors."""

import math

import numpy as np

from lab.twin.manners import CanManners, Outage, Step
from lab.twin.part import Frame
from lab.twin.twin import Twin

_KVASER_WRAP_S = 2**32 * 10e-6
# All that python-can's back ends allow, at once: Kvaser's wrap, a wall clock that ticks as on Windows and
# is stepped by time synchronisation, and PCAN's exception for an error that passes.
AWKWARD = CanManners(
    start_s=_KVASER_WRAP_S - 25,
    wrap_s=_KVASER_WRAP_S,
    drift_ppm=100,
    tick_s=1 / 64,
    steps=(Step(at_s=47, by_s=-0.6, every_s=180), Step(at_s=113, by_s=2, every_s=180)),
    errors=(Outage(at_s=71, every_s=300),),
)


class Adapter:
    def __init__(self, twin: Twin) -> None:
        given = twin.settings.can
        usual = AWKWARD if twin.settings.awkward else CanManners()
        self.manners = usual.model_copy(
            update={name: getattr(given, name) for name in given.model_fields_set}
        )
        self._twin = twin
        self._asked_s = twin.now_s

    def stamped(self, frames: list[Frame]) -> list[Frame]:
        """The frames that it does not lose, with its own clock's time."""
        manners = self.manners
        if not frames or manners == CanManners():
            return frames
        true_s = np.array([frame[0] for frame in frames])
        stamps_s = manners.start_s + true_s * (1 + manners.drift_ppm / 1e6)
        for step in manners.steps:
            stamps_s += step.by_s * _times_begun(step, true_s)
        if manners.tick_s:
            stamps_s = np.floor(stamps_s / manners.tick_s) * manners.tick_s
        if math.isfinite(manners.wrap_s):
            stamps_s %= manners.wrap_s
        kept = zip(stamps_s.tolist(), frames, self._out(true_s).tolist(), strict=True)
        return [(stamp_s, *frame[1:]) for stamp_s, frame, lost in kept if not lost]

    def has_error(self) -> bool:
        """During an outage, and once for an outage that began since it was last asked."""
        now_s, before_s = self._twin.now_s, self._asked_s
        self._asked_s = now_s
        began = any(_times_begun(each, now_s) > _times_begun(each, before_s) for each in self.manners.errors)
        return began or bool(self._out(np.array(now_s)))

    def _out(self, time_s: np.ndarray) -> np.ndarray:
        out = np.zeros(time_s.shape, bool)
        for outage in self.manners.errors:
            out |= (time_s >= outage.at_s) & (np.fmod(time_s - outage.at_s, outage.every_s) < outage.for_s)
        return out


def _times_begun(event: Step | Outage, time_s: np.ndarray | float) -> np.ndarray:
    return np.where(time_s >= event.at_s, np.floor((time_s - event.at_s) / event.every_s) + 1, 0)
