"""How noisy a signal is, and which of its samples are spikes."""

import numpy as np
from scipy.ndimage import median_filter


def spread(values: np.ndarray) -> float:
    """The standard deviation about zero, from the median, so that a few large values do not count."""
    return 1.4826 * float(np.median(np.abs(values))) if values.size else 0.0


def resolution(volts: np.ndarray) -> float:
    """The converter's step, or the least that is worth telling apart in a signal that has none."""
    steps = np.abs(np.diff(volts))
    span = float(np.ptp(volts))
    smallest = float(steps[steps > 0].min()) if span else 0.0
    return min(max(smallest, 1e-4 * span), span / 20)


def white_v(volts: np.ndarray) -> float:
    """The noise from sample to sample, which slopes and edges hardly touch."""
    return max(spread(np.diff(volts, 2)) / 6**0.5, resolution(volts) / 12**0.5)


def spikes(volts: np.ndarray) -> np.ndarray:
    """Runs of up to three samples that stand far off their neighbours."""
    if volts.size < 20:
        return np.zeros(volts.size, bool)
    smooth = median_filter(volts, 7, mode="mirror")
    # The median also cuts the tip of a true corner, but only by about what the slopes beside it cover.
    padded = np.pad(smooth, 4, mode="reflect")
    slopes = np.maximum(np.abs(padded[:-8] - smooth), np.abs(padded[8:] - smooth))
    return np.abs(volts - smooth) > 8 * white_v(volts) + 3 * slopes


def slow_variance(residual: np.ndarray, parameters: int, block: int) -> float:
    """The variance of the white noise that would disturb a fit as much as this residual does.

    Drift and misfit weigh more than white noise of the same size. Sums over blocks show them.
    """
    white = float(residual @ residual) / max(residual.size - parameters, 1)
    block = min(block, residual.size // 16)
    if block < 2:
        return white
    sums = residual[: residual.size // block * block].reshape(-1, block).sum(axis=1)
    slow = float(sums @ sums) / sums.size / block
    return slow if slow > white * (1 + 3 * (2 / sums.size) ** 0.5) else white


def is_white(residual: np.ndarray) -> bool:
    variance = float(residual @ residual) / residual.size
    unlike = abs(float(residual[1:] @ residual[:-1])) / residual.size <= 0.05 * variance
    return unlike and slow_variance(residual, 0, 256) <= 1.001 * variance


def systematic_v(residual: np.ndarray, blocks: int = 12) -> float:
    """The rms of the residual's slow part, or 0 if the scatter within blocks accounts for it."""
    parts = np.array_split(residual, min(blocks, residual.size // 3))
    within = sum(float(np.var(part)) * part.size for part in parts) / (residual.size - len(parts))
    between = sum(float(part.mean()) ** 2 * part.size for part in parts)
    return (between / residual.size) ** 0.5 if between > 5 * len(parts) * within else 0.0
