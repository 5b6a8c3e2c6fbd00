"""The last seconds of the pole voltages, with the theory over them. Its size does not grow with the run."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instruments.roles import Table
from lab.analysis.thinning import thinned
from lab.console.marks import Marks
from lab.report.waveforms import theory_vp
from lab.theory.circuit import Circuit
from lab.theory.methods import Method

_BUCKETS = 300
_REDRAW_S = 0.15
_POLES = ("vp", "vn")


@dataclass(frozen=True)
class _Stretch:
    """A time in which one circuit was in its steady state."""

    circuit: Circuit
    method: Method
    start_s: float
    end_s: float = math.inf


class Waveform:
    """The runner only appends, and never takes the lock: a page that is drawing cannot hold it up."""

    def __init__(self) -> None:
        self.marks = Marks()
        self._window_s = 30.0
        self._blocks: deque[dict[str, tuple[np.ndarray, np.ndarray]]] = deque()
        self._stretches: deque[_Stretch] = deque(maxlen=3)
        self._drawing = threading.Lock()
        self._drawn: dict[str, Any] = {}
        self._drawn_s = -math.inf

    def add(self, samples: Table) -> None:
        time_s = samples["time_s"]
        buckets = int((time_s[-1] - time_s[0]) / self._window_s * _BUCKETS) + 1
        self._blocks.append({pole: thinned(time_s, samples[pole], buckets) for pole in _POLES})
        while self._blocks[0]["vp"][0][-1] < time_s[-1] - self._window_s:
            self._blocks.popleft()

    def expect(self, circuit: Circuit, method: Method, start_s: float) -> None:
        self._window_s = min(max(3 * method.cycle_s, 10), 120)
        self._stretches.append(_Stretch(circuit, method, start_s))

    def expect_nothing(self, now_s: float) -> None:
        if self._stretches and self._stretches[-1].end_s > now_s:
            self._stretches[-1] = replace(self._stretches[-1], end_s=now_s)

    def view(self) -> dict[str, Any]:
        """Lines of [seconds before the newest sample, volts]. All pages share one drawing."""
        with self._drawing:
            if time.monotonic() - self._drawn_s > _REDRAW_S:
                self._drawn, self._drawn_s = self._draw(), time.monotonic()
            return self._drawn

    def _draw(self) -> dict[str, Any]:
        lines: dict[str, dict[str, list]] = {pole: {"measured": [], "theory": []} for pole in _POLES}
        marks = []
        if blocks := self._blocks.copy():
            poles = {pole: np.concatenate([block[pole] for block in blocks], axis=1) for pole in _POLES}
            now_s = poles["vp"][0, -1]
            marks = self.marks.view(float(now_s), self._window_s)
            for pole, (time_s, volts) in poles.items():
                gaps = np.flatnonzero(np.diff(time_s) > self._window_s / 20) + 1
                for part in np.split(np.arange(len(time_s)), gaps):
                    lines[pole]["measured"].append(_line(time_s[part] - now_s, volts[part]))
            for stretch in self._stretches.copy():
                time_s, vp = _theory(stretch, *poles["vp"])
                if len(time_s):
                    lines["vp"]["theory"].append(_line(time_s - now_s, vp))
                    lines["vn"]["theory"].append(_line(time_s - now_s, vp - stretch.circuit.voltage_v))
        return {"window_s": self._window_s, "marks": marks, **lines}


def _theory(stretch: _Stretch, time_s: np.ndarray, vp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nothing until the samples hold a change of state, because the phase would be a guess."""
    within = (time_s >= stretch.start_s) & (time_s < stretch.end_s)
    time_s, vp = time_s[within], vp[within]
    if not len(time_s) or np.ptp(time_s) < 1.1 * stretch.method.dwell_s:
        return np.empty(0), np.empty(0)
    return time_s, theory_vp(stretch.circuit, stretch.method, time_s, vp)


def _line(time_s: np.ndarray, volts: np.ndarray) -> list[list[float]]:
    points = np.column_stack([time_s.round(3), volts.round(2)])
    return points[np.isfinite(volts)].tolist()
