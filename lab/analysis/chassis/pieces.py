"""Pieces of the recording that one first-order equation describes, whatever its coefficients.

The equation is linear in them when it is summed over the last few blocks. Short pieces are joined for as
long as they fit together. A piece may end early, and a doubtful one is dropped: they only propose circuits.
"""

from dataclasses import dataclass

import numpy as np

from lab.analysis.chassis.cleaning import runs_of
from lab.analysis.chassis.node import recurrence
from lab.analysis.chassis.samples import Blocks, Samples, interruptions

MEMORY = 7 / 8  # of the sum that is kept from one block to the next
_SHORTEST = 8
_AT_ONCE = 10_000  # blocks, which bounds the memory


@dataclass(frozen=True)
class Pieces:
    """Rows of start and stop among the steps between blocks, and the variance that their own fits leave."""

    spans: np.ndarray
    variance: float


def summed(columns: np.ndarray) -> np.ndarray:
    return recurrence(np.full(columns.shape[-1] - 1, MEMORY), columns)


def smooth_pieces(blocks: Blocks, samples: Samples, width_s: float) -> Pieces:
    broken = interruptions(blocks, width_s)
    middle_v, bus_v = blocks.middle_v - blocks.middle_v.mean(), blocks.bus_v - blocks.bus_v.mean()
    step = np.diff(blocks.time_s) / width_s
    time = (blocks.time_s[1:] - blocks.time_s[0]) / width_s
    columns = [step, step * time, step * middle_v[:-1], step * bus_v[:-1], np.diff(bus_v), np.diff(middle_v)]
    sums = summed(np.array(columns) * ~broken)
    least = _least_variance(blocks, samples)
    starts = [np.arange(a, b - _SHORTEST + 1, _SHORTEST) for a, b in runs_of(~broken)]
    start = np.concatenate([np.empty(0, int), *starts])
    stop = start + _SHORTEST
    if not start.size:
        return Pieces(np.empty((0, 2), int), least)
    own = _misfits(sums, time, start, stop)
    joined = np.full(start.size - 1, np.nan)
    while True:
        size = stop - start
        variance = max(float(np.median(np.repeat(own / (size - 6), size))), least)
        joined[stop[:-1] != start[1:]] = np.inf
        new = np.flatnonzero(np.isnan(joined))
        joined[new] = _misfits(sums, time, start[new], stop[new + 1])
        loss = (joined - own[:-1] - own[1:]) / variance / (30 + 2 * np.minimum(size[:-1], size[1:]))
        around = np.pad(loss, 1, constant_values=np.inf)
        left = np.flatnonzero((loss < 1) & (loss < around[:-2]) & (loss <= around[2:]))
        if not left.size:
            return Pieces(np.column_stack([start, stop])[size >= 2 * _SHORTEST], variance)
        stop[left], own[left] = stop[left + 1], joined[left]
        joined[left[left > 0] - 1] = np.nan
        joined[left[left < joined.size - 1] + 1] = np.nan
        start, stop, own = (np.delete(column, left + 1) for column in (start, stop, own))
        joined = np.delete(joined, left)


def slopes(blocks: Blocks, samples: Samples, width_s: float) -> Pieces:
    """The rising and the falling runs: the pieces of a monitor whose states last only a few samples."""
    rise_v = np.where(interruptions(blocks, width_s), 0, np.diff(blocks.middle_v))
    spans = np.concatenate([runs_of(rise_v > 0), runs_of(rise_v < 0)])
    spans = spans[np.argsort(spans[:, 0])] + [1, -1]
    return Pieces(spans[spans[:, 1] - spans[:, 0] >= 2], 4 * _least_variance(blocks, samples))


def _least_variance(blocks: Blocks, samples: Samples) -> float:
    white = samples.noise_v**2 / np.median(blocks.counts)
    return float(white + samples.coarse_v**2 / 2 + (1e-4 * np.ptp(blocks.middle_v)) ** 2)


def _misfits(sums: np.ndarray, time: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """For each span, what least squares leaves of the last row of `sums`, given the others."""
    if not start.size:
        return np.empty(0)
    size = stop - start
    if start.size > 1 and size.sum() > _AT_ONCE:
        halves = zip(np.array_split(start, 2), np.array_split(stop, 2), strict=True)
        return np.concatenate([_misfits(sums, time, *half) for half in halves])
    first = np.cumsum(size) - size
    place = np.arange(size.sum()) - np.repeat(first, size)
    rows = np.vstack([MEMORY**place, sums[:, np.repeat(start, size) + place]])
    rows[2] -= rows[1] * np.repeat(time[start], size)
    gram = np.array([np.add.reduceat(row * rows, first, axis=1) for row in rows]).transpose(2, 0, 1)
    scale = np.sqrt(np.einsum("pii->pi", gram)[:, :-1]) + 1e-9
    normal = gram[:, :-1, :-1] / scale[:, :, None] / scale[:, None, :] + 1e-11 * np.eye(scale.shape[1])
    along = gram[:, :-1, -1] / scale
    return gram[:, -1, -1] - np.sum(along * np.linalg.solve(normal, along[..., None])[..., 0], axis=1)
