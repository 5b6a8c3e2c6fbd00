"""Where transients begin, found with no model of their size or speed."""

import bisect
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from lab.analysis.noise import resolution, spread, white_v

SHORTEST = 4  # samples in a segment: one more than an exponential has parameters


def find_edges(time_s: np.ndarray, volts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample near which each transient begins, and by how many samples that may be off."""
    found = _kinks(time_s, volts)
    known = sorted(found)
    for before, turn, after in _turns(volts):
        if bisect.bisect_left(known, before - 1) == bisect.bisect_left(known, after):
            found[turn] = 0
    steps_s = np.diff(time_s)
    for gap in np.flatnonzero(steps_s > 10 * np.median(steps_s)) + 1:  # it may hide an edge, or two
        found.setdefault(int(gap), 0)
    edges = [0]
    for edge in sorted(found):
        if edge - edges[-1] >= SHORTEST and volts.size - edge >= SHORTEST:
            edges.append(edge)
    return np.array(edges[1:], int), np.array([found[edge] for edge in edges[1:]], int)


def _kinks(time_s: np.ndarray, volts: np.ndarray) -> dict[int, int]:
    """An exponential only ever slows down, so a slope that grows or turns round marks an edge.

    Slopes are taken between the means of blocks. Short blocks place a large edge well, and long
    blocks find a small one.
    """
    from scipy.signal import find_peaks  # it takes over a second to import, and few commands get here

    floor_v = 3 * resolution(volts)
    found: dict[int, int] = {}
    times, means, width = time_s, volts, 1
    while 8 * width <= volts.size:
        stride = min(width, 4)  # means are kept at four places in a block
        rise, span = means[stride:] - means[:-stride], times[stride:] - times[:-stride]
        slope, reach = rise / span, np.minimum(span[stride:], span[:-stride])
        before, after = slope[:-stride], slope[stride:]
        excess = np.abs(after - np.clip(after, np.minimum(before, 0), np.maximum(before, 0))) * reach
        limit = max(6.5 * spread((after - before) * reach), floor_v)
        known = np.array([-4 * width, *sorted(found), volts.size + 4 * width])
        peaks = find_peaks(np.pad(excess, 1), height=limit, distance=3 * stride)[0] - 1
        middles = peaks * (width // stride) + (3 * width + 1) // 2
        alone = np.searchsorted(known, middles - 2 * width - 1) == np.searchsorted(
            known, middles + 2 * width + 1
        )
        found |= dict.fromkeys(middles[alone].tolist(), width)
        keep = slice(None, None, 2 if width >= 4 else 1)
        times, means = ((x[stride:] + x[:-stride])[keep] / 2 for x in (times, means))
        width *= 2
    return found


def _turns(volts: np.ndarray) -> list[tuple[int, int, int]]:
    """Each full swing's turning point, between the crossings around it: edges too crowded for `_kinks`."""
    noise_v = white_v(volts)
    low, high = np.quantile(volts, [0.02, 0.98])
    if high - low < 8 * noise_v:
        noise_v, volts = noise_v / 3, uniform_filter1d(volts, 9)
        low, high = np.quantile(volts, [0.02, 0.98])
    if high - low <= 8 * noise_v:
        return []
    side = np.sign(volts - (low + high) / 2) * (np.abs(volts - (low + high) / 2) > (high - low) / 4)
    outside = np.flatnonzero(side)
    arrivals = outside[np.flatnonzero(np.diff(side[outside], prepend=0))].tolist()
    turns = [
        (a, a + int(np.argmax(side[a] * volts[a:b])) + 1, b) for a, b in pairwise([*arrivals, volts.size])
    ]
    if abs(volts[turns[-1][1] - 1] - volts[-1]) < 6 * noise_v:
        turns.pop()
    return turns
