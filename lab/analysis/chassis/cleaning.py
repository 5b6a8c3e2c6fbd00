"""What the fit leaves out of a recording: spikes and ringing bursts. And the converter's step."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from lab.analysis import noise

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
    far = np.abs(off_v) > limit_v
    if not far.any():
        return found
    for start, stop in runs_of(maximum_filter1d(far, max(width // 6, 1) | 1)):
        up_v, down_v = off_v[start:stop].max(), -off_v[start:stop].min()
        # The median also cuts a true corner, but by less than it moves beside it.
        moved_v = np.ptp(smooth_v[max(start - width, 0) : stop + width])
        brief = np.count_nonzero(far[start:stop]) < width / 12 and max(up_v, down_v) > limit_v + moved_v / 2
        rings = min(up_v, down_v) > max(limit_v, max(up_v, down_v) / 12)
        if rings or (brief and width > 20):
            found[start : stop + (stop - start) // 3] = True
    return found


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
