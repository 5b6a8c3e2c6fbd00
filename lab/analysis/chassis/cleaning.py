"""What is taken out of a recording before the fit: spikes, ringing bursts and the mains' hum."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, median_filter

from lab.analysis import noise, tones

_BURST_S = 0.05  # the window of the running median


def runs_of(mask: np.ndarray) -> np.ndarray:
    """The start and the stop of each run of True, in rows."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def spikes(volts: np.ndarray, converter_v: float) -> np.ndarray:
    found = noise.spikes(volts)
    return found & (np.abs(volts - median_filter(volts, 7)) > 2.5 * converter_v) if found.any() else found


def bursts(volts: np.ndarray, step_s: float, converter_v: float) -> np.ndarray:
    """Spikes, and whatever rings to both sides. A longer swerve to one side may be a fault: it stays."""
    found = spikes(volts, converter_v)
    width = int(np.clip(_BURST_S / step_s, 9, 1001)) | 1
    if volts.size < 4 * width:
        return found
    smooth_v = median_filter(volts, width, mode="nearest")
    off_v = volts - smooth_v
    limit_v = max(6 * noise.spread(off_v), 6 * noise.white_v(volts), 1.5 * converter_v)
    # At a true corner the median falls to one side of the noise and the ripple.
    padded_v = np.pad(smooth_v, width // 2, mode="edge")
    moved_v = np.abs(padded_v[width - 1 :] - padded_v[: 1 - width])
    far = np.abs(off_v) > limit_v + np.minimum(moved_v, 2 * limit_v)
    if not far.any():
        return found
    for start, stop in runs_of(maximum_filter1d(far, max(width // 6, 1) | 1)):
        up_v, down_v = off_v[start:stop].max(), -off_v[start:stop].min()
        brief = np.count_nonzero(far[start:stop]) < width / 12
        rings = min(up_v, down_v) > max(limit_v, max(up_v, down_v) / 12)
        if rings or (brief and width > 20):
            found[start : stop + (stop - start) // 3] = True
    return found


def hum(time_s: np.ndarray, volts: np.ndarray) -> np.ndarray:
    """Sinusoids above 40 Hz that are no harmonics of the monitor's own wave."""
    found = np.zeros_like(volts)
    for _ in range(3 if volts.size >= 256 else 0):
        rise_v = np.diff(volts - found, prepend=volts[0] - found[0])
        frequency_hz = _lone_frequency_hz(time_s, rise_v)
        tone = tones.strongest(time_s, rise_v, 0.97 * frequency_hz) if frequency_hz else None
        if tone is None:
            break
        phase = 2 * np.pi * tone.frequency_hz * (time_s - time_s[0])
        basis = np.column_stack([np.cos(phase), np.sin(phase)])
        # In the differences the monitor's wave weighs least.
        rises = np.diff(basis, axis=0)
        wave_v = basis @ np.linalg.lstsq(rises.T @ rises, rises.T @ rise_v[1:])[0]
        if not tone.is_mains and np.var(wave_v) > np.var(volts) / 4:
            break
        found += wave_v
    return found


def _lone_frequency_hz(time_s: np.ndarray, rise_v: np.ndarray) -> float:
    """The highest peak of the spectrum, unless a lower one is near its size, as among harmonics. Else 0."""
    step_s = float(np.median(np.diff(time_s)))
    if time_s[-1] - time_s[0] > 8 * step_s * time_s.size:
        return 0.0
    grid = np.bincount(np.rint((time_s - time_s[0]) / step_s).astype(int), rise_v)
    size = fft.next_fast_len(grid.size, real=True)
    height = np.abs(fft.rfft(grid * np.hanning(grid.size), size))
    lowest = max(int(tones.RIPPLE_HZ * size * step_s), 16)
    if lowest >= height.size - 2:
        return 0.0
    peak = lowest + int(np.argmax(height[lowest:-2]))
    below = height[peak // 4 : int(0.9 * peak) - 2]
    around = height[max(peak - 100, 0) : peak + 100]
    return peak / (size * step_s) if height[peak] > max(2 * below.max(), 5 * np.median(around)) else 0.0


def converter_step(volts: np.ndarray) -> tuple[float, float]:
    """The step between a channel's values, and the rms error of it that no averaging removes.

    Noise of half a step or more makes that error vanish.
    """
    levels = np.unique(volts)
    if levels.size < 2 or volts.size < 64:
        return 0.0, 0.0
    apart_v = np.diff(levels)
    step_v = float(np.quantile(apart_v, 0.25))
    multiples = apart_v / step_v
    if np.median(np.abs(multiples - np.rint(multiples))) > 0.05 or step_v > np.abs(levels).max() / 6:
        return 0.0, 0.0
    moves = np.minimum(np.abs(np.diff(volts)) / step_v, 2)
    width = min(moves.size, 200)
    quiet = np.quantile(moves[: moves.size // width * width].reshape(-1, width).mean(axis=1), 0.25)
    return step_v, float(step_v / 12**0.5 * np.exp(-2 * (np.pi * quiet / 1.13) ** 2))
