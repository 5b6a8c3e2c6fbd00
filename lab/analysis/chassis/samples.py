"""The recording as the fit sees it: the poles' mean and the bus voltage, averaged in blocks."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from lab.analysis import noise, tones
from lab.analysis.chassis import cleaning
from lab.analysis.chassis.hum import hum

USED, MISSING, BURST = range(3)
FEWEST = 16
_AT_ONCE = 100_000  # samples, so that a long recording takes little memory


@dataclass(frozen=True)
class Blocks:
    """Means over `counts` samples each. `spread_s2` is the variance of their times."""

    time_s: np.ndarray
    middle_v: np.ndarray
    bus_v: np.ndarray
    counts: np.ndarray
    spread_s2: np.ndarray

    def __getitem__(self, which: Any) -> "Blocks":
        return Blocks(*(getattr(self, field.name)[which] for field in fields(self)))

    def __len__(self) -> int:
        return self.time_s.size

    def between(self, start_s: float, end_s: float) -> "Blocks":
        return self[slice(*np.searchsorted(self.time_s, [start_s, end_s]))]


@dataclass(frozen=True)
class Samples:
    """`middle_v` is (Vp + Vn) / 2, and `fate` says which samples are used. The others are 0 V.

    `converter_v` is a channel's step, and `coarse_v` the rms error of it that averaging does not remove.
    """

    time_s: np.ndarray
    middle_v: np.ndarray
    bus_v: np.ndarray
    fate: np.ndarray
    step_s: float
    noise_v: float
    bus_noise_v: float
    converter_v: float
    coarse_v: float

    def averaged(self, borders_s: np.ndarray) -> Blocks:
        """A block between each two borders that have a sample between them."""
        borders = np.sort(np.searchsorted(self.time_s, borders_s))
        borders = borders[np.diff(borders, prepend=-1) > 0]
        count = max(_AT_ONCE * borders.size // (int(np.ptp(borders)) + 1), 1) if borders.size else 1
        parts = [
            self._averaged(borders[k : k + count + 1]) for k in range(0, max(borders.size - 1, 1), count)
        ]
        return Blocks(*np.concatenate(parts, axis=1))

    def evenly(self, width_s: float, start_s: float = -np.inf, end_s: float = np.inf) -> Blocks:
        """Blocks of one width, which is a whole number of samples."""
        start_s = max(start_s, self.time_s[0] - self.step_s / 2)
        end_s = min(end_s, self.time_s[-1] + self.step_s / 2)
        return self.averaged(np.append(np.arange(start_s, end_s, self.whole(width_s)), end_s))

    def gaps(self, longer_s: float) -> np.ndarray:
        """The places of the samples after which the next is so late."""
        starts = range(0, self.time_s.size, _AT_ONCE)
        late = [np.diff(self.time_s[start : start + _AT_ONCE + 1]) > longer_s for start in starts]
        return np.flatnonzero(np.concatenate(late))

    def whole(self, width_s: float) -> float:
        return max(round(width_s / self.step_s), 1) * self.step_s

    def _averaged(self, borders: np.ndarray) -> np.ndarray:
        if borders.size < 2:
            return np.empty((5, 0))
        own = slice(borders[0], borders[-1])
        used = self.fate[own] == USED
        since_s = (self.time_s[own] - np.repeat(self.time_s[borders[:-1]], np.diff(borders))) * used
        columns = used, since_s, self.middle_v[own], self.bus_v[own], since_s**2
        sums = np.array([np.add.reduceat(one, borders[:-1] - borders[0], dtype=float) for one in columns])
        filled = sums[0] > 0
        counts = sums[0, filled]
        mean_s, middle_v, bus_v, square_s2 = sums[1:, filled] / counts
        time_s = self.time_s[borders[:-1][filled]] + mean_s
        return np.array([time_s, middle_v, bus_v, counts, np.maximum(square_s2 - mean_s**2, 0)])


def prepared(time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray) -> Samples | None:
    """None if there are too few samples. The work is done in windows, so that it takes little memory."""
    if time_s.size < FEWEST:
        return None
    if not (time_s[1:] > time_s[:-1]).all():
        kept = np.flatnonzero(np.isfinite(time_s))
        kept = kept[np.unique(time_s[kept], return_index=True)[1]]
        time_s, vp, vn = time_s[kept], vp[kept], vn[kept]
    step_s = float(np.median(np.diff(time_s[: 10 * tones.WINDOW])))
    middle_v, bus_v = np.zeros((2, time_s.size), np.float32)
    fate = np.full(time_s.size, MISSING, np.int8)
    seen = []
    borders = np.linspace(0, time_s.size, max(round(time_s.size / tones.WINDOW), 1) + 1).astype(int)
    for start, stop in pairwise(borders):
        index = start + np.flatnonzero(np.isfinite(vp[start:stop] + vn[start:stop]))
        if index.size < FEWEST:
            continue
        p, n = vp[index].astype(float), vn[index].astype(float)
        converter_v, coarse_v = max(cleaning.converter_step(p), cleaning.converter_step(n))
        middle, bus = (p + n) / 2, p - n
        spoilt = cleaning.bursts(middle, step_s, converter_v)
        hum_v = hum(time_s[index], middle, ~spoilt, step_s)
        middle -= hum_v
        if spoilt.any() and hum_v.any():  # on a short plateau, hum passes for ringing
            spoilt = cleaning.bursts(middle, step_s, converter_v)
        spoilt |= cleaning.spikes(bus, converter_v)
        fate[index] = np.where(spoilt, BURST, USED)
        index, middle, bus = index[~spoilt], middle[~spoilt], bus[~spoilt]
        middle_v[index], bus_v[index] = middle, bus
        seen.append([_white_v(middle), _white_v(bus), converter_v, coarse_v])
    if np.count_nonzero(fate == USED) < FEWEST:
        return None
    return Samples(time_s, middle_v, bus_v, fate, step_s, *np.median(seen, axis=0).tolist())


def _white_v(volts: np.ndarray) -> float:
    return max(noise.spread(np.diff(volts, 2)) / 6**0.5, 1e-4)


def bus_tilt(blocks: Blocks) -> float:
    """How the poles' difference follows their mean, as it does if the two channels differ in gain."""
    centred_v = blocks.middle_v - blocks.middle_v.mean()
    tilt = centred_v @ (blocks.bus_v - blocks.bus_v.mean()) / (centred_v @ centred_v + 1e-12)
    return float(tilt) if abs(tilt) < 0.15 else 0.0


def calmed(blocks: Blocks, samples: Samples) -> Blocks:
    """With the bus voltage smoothed as far as its noise allows. A steady bus becomes a constant.

    Noise on the fit's input would pass for movement that the chassis does not follow.
    """
    bus_v, counts = blocks.bus_v, blocks.counts
    steady_v = np.full_like(bus_v, np.average(bus_v, weights=counts))
    if samples.coarse_v > samples.converter_v / 30 > 0 and np.ptp(bus_v) <= 2.1 * samples.converter_v:
        return replace(blocks, bus_v=steady_v)
    price = 3 * (samples.bus_noise_v**2 + samples.converter_v**2 / 12)
    follows_v = bus_tilt(blocks) * (blocks.middle_v - np.average(blocks.middle_v, weights=counts))
    best_v, least = steady_v, counts @ (bus_v - steady_v - follows_v) ** 2 - 3 * price
    for width in (width for width in (243, 81, 27, 9, 3, 1) if width < bus_v.size / 2):
        padded_v = np.pad(bus_v, width, mode="reflect", reflect_type="odd")
        smooth_v = uniform_filter1d(padded_v, width)[width:-width]
        score = counts @ (bus_v - smooth_v) ** 2 + price * bus_v.size / width
        if score < least:
            best_v, least = smooth_v, score
    return replace(blocks, bus_v=best_v)


def interruptions(blocks: Blocks, width_s: float) -> np.ndarray:
    """The steps from block to block that the equation cannot take: over a gap, or a jump of the bus."""
    bend_v = np.abs(np.diff(blocks.bus_v, 2, prepend=blocks.bus_v[0], append=blocks.bus_v[-1]))
    jumps = bend_v > max(8 * noise.spread(bend_v), 4 * np.quantile(bend_v, 0.85), 1.0)
    return (np.diff(blocks.time_s) > 3.5 * width_s) | jumps[1:] | jumps[:-1]
