"""The mains' hum, and other sinusoids above 40 Hz that are no harmonics of the monitor's own wave."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from lab.analysis import noise, tones

_WINDOW_S = 0.05  # over which a polynomial follows the transients, but not the hum


def hum(all_s: np.ndarray, all_v: np.ndarray, sound: np.ndarray, step_s: float) -> np.ndarray:
    """At all the samples, from those that are `sound`."""
    time_s, volts, found = all_s[sound], all_v[sound], np.zeros_like(all_v)
    if volts.size < 256 or time_s[-1] - time_s[0] > 8 * step_s * time_s.size:
        return found
    kernel, quiet = _sieve(time_s, volts, step_s)
    for _ in range(3):
        left_v = _filtered(volts - found[sound], kernel)[quiet]
        frequency_hz = _lone_frequency_hz(time_s[quiet], left_v, step_s)
        tone = tones.strongest(time_s[quiet], left_v, 0.97 * frequency_hz) if frequency_hz else None
        if tone is None:
            break
        phase = 2 * np.pi * tone.frequency_hz * (all_s - all_s[0])
        basis = np.array([np.cos(phase), np.sin(phase)])
        seen = np.array([_filtered(row[sound], kernel)[quiet] for row in basis])
        wave_v = np.linalg.lstsq(seen @ seen.T, seen @ left_v)[0] @ basis
        if not tone.is_mains and np.var(wave_v) > np.var(volts) / 4:
            break
        found += wave_v
    return found


def _sieve(time_s: np.ndarray, volts: np.ndarray, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """A filter behind which the monitor's wave weighs least, and the samples at which it does.

    The harmonics of a large step can hide the hum. They come from its corners, so those are left out.
    """
    half = round(_WINDOW_S / step_s / 2)
    if 4 <= half <= min(volts.size / 16, 300):
        kernel = -np.linalg.pinv(np.vander(np.linspace(-1, 1, 2 * half + 1), 5))[-1]
        kernel[half] += 1
        left_v = _filtered(volts, kernel)
        corners = np.abs(left_v) > 5 * noise.spread(left_v)
        corners[[0, -1]] = True
        corners[1:] |= np.diff(time_s) > 2.5 * step_s
        quiet = ~maximum_filter1d(corners, kernel.size)
        inner = slice(half, -half)
        if quiet.mean() > 0.3 and np.mean(left_v[quiet] ** 2) < np.mean(left_v[inner] ** 2) / 1.5:
            return kernel, quiet
    return np.array([0.0, 1.0, -1.0]), np.arange(volts.size) > 0


def _filtered(volts: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return np.convolve(volts, kernel, "same")


def _lone_frequency_hz(time_s: np.ndarray, left_v: np.ndarray, step_s: float) -> float:
    """The highest peak of the spectrum, unless a lower one is near its size, as among harmonics. Else 0."""
    grid = np.bincount(np.rint((time_s - time_s[0]) / step_s).astype(int), left_v)
    size = fft.next_fast_len(grid.size, real=True)
    height = np.abs(fft.rfft(grid * np.hanning(grid.size), size))
    lowest = max(int(tones.RIPPLE_HZ * size * step_s), 16)
    if lowest >= height.size - 2:
        return 0.0
    peak = lowest + int(np.argmax(height[lowest:-2]))
    below = height[peak // 4 : int(0.9 * peak) - 2]
    around = height[max(peak - 100, 0) : peak + 100]
    return peak / (size * step_s) if height[peak] > max(2 * below.max(), 5 * np.median(around)) else 0.0
