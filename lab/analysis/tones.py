"""Sinusoids in a signal: mains ripple, or a monitor's injection."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

RIPPLE_HZ = 40.0  # a sinusoid below this is a monitor's injection, and counts as signal
_MAINS_HZ = np.array([50, 60, 100, 120, 150, 180, 300, 360])
WINDOW = 20_000  # samples; the mains does not hold its phase for long, and the cost stays linear


@dataclass(frozen=True)
class Tone:
    frequency_hz: float
    wave: np.ndarray

    @property
    def is_mains(self) -> bool:
        return bool(np.isclose(self.frequency_hz, _MAINS_HZ, rtol=0.01).any())


def strongest(time_s: np.ndarray, volts: np.ndarray, above_hz: float = 0.0) -> Tone | None:
    """The largest sinusoid that stands clear of the spectrum around it."""
    step_s = float(np.median(np.diff(time_s))) if volts.size >= 64 else 0.0
    if not step_s or time_s[-1] - time_s[0] > 8 * step_s * volts.size:
        return None
    grid = np.bincount(np.rint((time_s - time_s[0]) / step_s).astype(int), volts - volts.mean())
    size = fft.next_fast_len(2 * grid.size, real=True)
    power = np.abs(fft.rfft(grid, size)) ** 2
    lowest = max(int(above_hz * size * step_s), 3)
    if lowest >= power.size - 2:
        return None
    peak = lowest + int(np.argmax(power[lowest:-2]))
    around = power[max(peak - 200, 1) : peak + 200]
    if power[peak] <= 40 * np.median(around) or power[peak] < power[peak - 1]:
        return None
    return _refined(time_s - time_s.mean(), volts, peak / (size * step_s))


def _refined(time_s: np.ndarray, volts: np.ndarray, frequency_hz: float) -> Tone:
    for _ in range(5):
        phase = 2 * np.pi * frequency_hz * time_s
        cos, sin = np.cos(phase), np.sin(phase)
        basis = np.stack([cos, sin, np.ones_like(cos)])
        a, b, _mean = _solve(basis, volts)
        turn = _solve(np.vstack([basis, (b * cos - a * sin) * time_s / time_s[-1]]), volts)[3]
        if abs(turn) < 1e-4:
            break
        frequency_hz += np.clip(turn, -1, 1) / (2 * np.pi * time_s[-1])
    return Tone(float(frequency_hz), a * cos + b * sin)


def _solve(basis: np.ndarray, volts: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(np.einsum("in,jn", basis, basis), np.einsum("in,n", basis, volts))[0]


def ripple(time_s: np.ndarray, residual: np.ndarray, above_hz: float, most: int = 4) -> np.ndarray:
    """The sum of up to `most` sinusoids above `above_hz` in what a fit left over."""
    found = np.zeros_like(residual)
    windows = max(round(residual.size / WINDOW), 1)
    for times, left, total in zip(
        *(np.array_split(x, windows) for x in (time_s, residual, found)), strict=True
    ):
        for _ in range(most):
            if (tone := strongest(times, left - total, above_hz)) is None:
                break
            total += tone.wave
    return found
