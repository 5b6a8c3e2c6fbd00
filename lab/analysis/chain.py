"""A recording as a chain of exponentials: clean it, find the edges, fit, and move the edges to suit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lab.analysis import noise, tones
from lab.analysis.curves import Curves, Pieces, solve
from lab.analysis.edges import SHORTEST, find_edges


@dataclass(frozen=True)
class Chain:
    """`pieces` holds the samples without spikes and ripple. Segments of one `state` were fitted together."""

    pieces: Pieces
    curves: Curves
    state: np.ndarray
    ripple_v: np.ndarray

    @cached_property
    def residual_v(self) -> np.ndarray:
        return self.pieces.volts - self.curves.along(self.pieces)

    @cached_property
    def noise_v(self) -> float:
        """The white noise that stands for the residual in every uncertainty."""
        pieces = self.pieces
        parameters = pieces.first.size + 2 * np.unique(self.state).size
        block = np.median(np.minimum(self.curves.tau_s / pieces.length_s, 1 / 4) * pieces.counts)
        return noise.slow_variance(self.residual_v, parameters, int(block)) ** 0.5

    @property
    def moved_v(self) -> np.ndarray:
        """How far each segment rises."""
        return self.curves.step_v * np.expm1(-self.pieces.length_s / self.curves.tau_s)

    @cached_property
    def edges_s(self) -> np.ndarray:
        """When each segment but the first begins: where its curve meets the one before, if they meet."""
        curves, time_s, first = self.curves, self.pieces.time_s, self.pieces.first
        new = np.arange(1, first.size)
        earliest = time_s[first[1:] - 1 - self.pieces.counts[:-1] // 4]
        latest = time_s[first[1:] + self.pieces.counts[1:] // 4]
        edge_s = curves.start_s[new]
        for _ in range(12):
            apart_v = curves.at(new, edge_s) - curves.at(new - 1, edge_s)
            old, young = (curves.left(k, edge_s) / curves.tau_s[k] for k in (new - 1, new))
            edge_s = np.clip(edge_s + apart_v / np.where(young == old, np.inf, young - old), earliest, latest)
        return np.where((edge_s > earliest) & (edge_s < latest), edge_s, curves.start_s[new])


def usable(time_s: np.ndarray, volts: np.ndarray) -> np.ndarray:
    """The indices of the samples that are numbers, each later than the one before."""
    kept = np.flatnonzero(np.isfinite(time_s) & np.isfinite(volts))
    return kept[np.unique(time_s[kept], return_index=True)[1]]


def fit_chain(time_s: np.ndarray, volts: np.ndarray) -> Chain:
    """Fit every segment by itself. Takes at least `SHORTEST` usable samples, without spikes."""
    edges, doubt = find_edges(time_s, volts)
    pieces = Pieces(time_s, volts, np.append(0, edges))
    pieces = _recut(pieces, solve(_without_edges(pieces, doubt), precision=0.3))
    chain = Chain(pieces, solve(pieces, precision=0.3), np.arange(pieces.first.size), np.zeros_like(volts))
    return refit(chain, chain.state)


def refit(chain: Chain, state: np.ndarray, one_tau: bool = False) -> Chain:
    """Fit again with these states, after taking out the ripple that the last fit left."""
    pieces, curves = chain.pieces, chain.curves
    ripple_v = tones.ripple(pieces.time_s, chain.residual_v, 4 / float(np.median(pieces.length_s)))
    pieces = replace(pieces, volts=pieces.volts - ripple_v)
    curves = solve(pieces, curves.tau_s, state, one_tau)
    for _ in range(5):
        cut = _recut(pieces, curves)
        if np.array_equal(cut.first, pieces.first):
            break
        pieces, curves = cut, solve(cut, curves.tau_s, state, one_tau)
    return Chain(pieces, curves, state, chain.ripple_v + ripple_v)


def _without_edges(pieces: Pieces, doubt: np.ndarray) -> Pieces:
    """Leave out the samples that may belong to the neighbouring segment."""
    spare = (pieces.counts - SHORTEST) // 3
    head, tail = np.minimum(np.append(0, doubt), spare), np.minimum(np.append(doubt, 0), spare)
    place = np.arange(pieces.volts.size) - pieces.each(pieces.first)
    kept = (place >= pieces.each(head)) & (place < pieces.each(pieces.counts - tail))
    counts = pieces.counts - head - tail
    return Pieces(pieces.time_s[kept], pieces.volts[kept], np.cumsum(counts) - counts)


def _recut(pieces: Pieces, curves: Curves) -> Pieces:
    """Move each edge to where the curves on its two sides share the samples best."""
    if pieces.first.size < 2:
        return pieces
    spare = pieces.counts - SHORTEST
    back, on = (spare[:-1] + 1) // 2, spare[1:] // 2
    widths = back + on + 1
    offsets = np.cumsum(widths) - widths
    old = np.repeat(np.arange(widths.size), widths)
    index = np.arange(old.size) + np.repeat(pieces.first[1:] - back - offsets, widths)
    time_s, volts, span_v = pieces.time_s[index], pieces.volts[index], np.ptp(pieces.volts)
    before, after = (np.minimum(np.abs(volts - curves.at(k, time_s)), span_v) ** 2 for k in (old, old + 1))
    cost = np.cumsum(before - after) - (before - after)
    best = np.flatnonzero(cost == np.minimum.reduceat(cost, offsets)[old])
    best = best[np.unique(old[best], return_index=True)[1]]
    return Pieces(pieces.time_s, pieces.volts, np.append(0, index[best]))
