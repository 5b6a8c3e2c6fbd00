"""How well a set of causes explains all the points together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lab.analysis.diagnosis.causes import Cause, freedoms
from lab.analysis.diagnosis.model import QUANTITIES, Change, Group, Observation
from lab.analysis.estimate import Estimate

_STEP = 1e-6
_TAU_FLOOR = 1e-3  # relative: no real capacitor is more ideal than this


@dataclass(frozen=True)
class Trial:
    """`x` holds the causes' parameters, then the freedoms'. `worst` is the largest miss, in deviations."""

    causes: tuple[Cause, ...]
    x: np.ndarray
    misfit: float
    worst: float
    residual_rms_v: float


class Problem:
    def __init__(self, points: Sequence[Observation], accuracy_v: float, ripple_v: float) -> None:
        duts = list(dict.fromkeys(point.dut for point in points))
        points = sorted(points, key=lambda point: duts.index(point.dut))
        self._groups = [Group([point for point in points if point.dut == dut]) for dut in duts]
        self._freedoms = freedoms(points, accuracy_v, ripple_v)
        seen = [[point.measured.get(name, Estimate(math.nan)) for name in QUANTITIES] for point in points]
        values, u = np.moveaxis(np.array([[(e.value, e.u) for e in row] for row in seen]), -1, 0)
        is_volts = np.broadcast_to([not name.startswith("tau") for name in QUANTITIES], values.shape)
        # Offset and gain are freedoms, so only a part of the DAQ's accuracy is left for each reading.
        deviations = np.hypot(
            np.nan_to_num(u), np.where(is_volts, max(accuracy_v / 5, 0.01), _TAU_FLOOR * values)
        )
        self._known = np.isfinite(values)
        self._values, self._deviations, self._is_volts = (
            a[self._known] for a in (values, deviations, is_volts)
        )
        self.size = self._values.size

    def fit(self, causes: tuple[Cause, ...], start: Sequence[float] = ()) -> Trial:
        """Gauss-Newton with step halving. A parameter moves by at most 1 a step: a factor of e."""
        changes = [*(cause.change for cause in causes), *self._freedoms]
        x = np.zeros(len(changes))
        x[: len(start)] = start
        misses, slopes = self._linearised(changes, x)
        for _ in range(20):
            damping = 1e-3 * np.eye(x.size)
            step = -np.linalg.solve(slopes @ slopes.T + damping, slopes @ misses)
            if -step @ slopes @ misses < 0.02 + 1e-3 * (misses @ misses):
                break
            step /= max(1.0, np.abs(step[: len(causes)]).max(initial=0))
            for _ in range(5):
                tried = self._linearised(changes, x + step)
                if tried[0] @ tried[0] < misses @ misses:
                    break
                step /= 3
            else:
                break
            x, (misses, slopes) = x + step, tried
        volts = (misses[: self.size] * self._deviations)[self._is_volts]
        rms_v = float(np.sqrt(np.mean(volts**2)))
        return Trial(causes, x, float(misses @ misses), float(np.abs(misses).max()), rms_v)

    def _linearised(self, changes: list[Change], x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        guesses = x + _STEP * np.eye(x.size + 1, x.size, -1)
        with np.errstate(all="ignore"):
            predicted = np.concatenate([group.predict(changes, guesses) for group in self._groups], axis=1)
            misses = (predicted[:, self._known] - self._values) / self._deviations
        # A quantity that the method does not have cannot miss.
        misses = np.clip(np.nan_to_num(misses), -1e6, 1e6)
        # A part beyond its tolerance counts as much as a reading that is five deviations off.
        free = guesses[:, x.size - len(self._freedoms) :]
        misses = np.hstack([misses, free + 2 * (free - np.clip(free, -(3**0.5), 3**0.5))])
        return misses[0], (misses[1:] - misses[0]) / _STEP
