"""Cut a signal into transients: find the edges, fit, and drop the edges that the fit does not need."""

from dataclasses import replace

import numpy as np

from lab.analysis import noise, tones
from lab.analysis.chain import PRICE, Chain, recut, refit
from lab.analysis.curves import Pieces, solve
from lab.analysis.edges import SHORTEST, find_edges


def chain_of(time_s: np.ndarray, volts: np.ndarray) -> Chain | None:
    """The chain, or None if a constant with at most one slow sinusoid does as well.

    Takes at least `SHORTEST` usable samples, without spikes. The chain may lack a few at both ends.
    """
    steady_v = np.full_like(volts, volts.mean())
    ripple_v = tones.ripple(time_s, volts - steady_v, tones.RIPPLE_HZ, most=1)
    if tone := tones.strongest(time_s, volts - ripple_v):
        steady_v = tone.wave + np.mean(volts - tone.wave)
    left_v = volts - steady_v - ripple_v
    if not np.ptp(volts) or noise.is_white(left_v):
        return None
    chain = _with_or_without_ripple(time_s, volts)
    if len(chain) == 1:
        return chain if chain.moving[0] else None
    return chain if _score(chain.residual_v, 4 * len(chain)) < _score(left_v, 0) else None


def _score(residual_v: np.ndarray, price: float) -> float:
    return float(np.log(np.mean(residual_v**2) + 1e-300)) + price / residual_v.size


def _with_or_without_ripple(time_s: np.ndarray, volts: np.ndarray) -> Chain:
    """Ripple as large as the transients passes for edges, and a drive's own fundamental passes for ripple."""
    plain = _fit(time_s, volts, np.zeros_like(volts))
    head = slice(tones.WINDOW)
    tone = tones.strongest(time_s[head][1:], np.diff(volts[head]))
    if tone is None:
        return plain
    ripple_v = tones.ripple(time_s, volts, 0.8 * tone.frequency_hz)
    if not np.ptp(volts) / 15 < np.std(ripple_v) < 20 * np.std(plain.residual_v):
        return plain
    calm = _fit(time_s, volts, ripple_v)
    mains = tone.is_mains
    if not mains and (calm.moving.sum() < 2 or np.std(plain.residual_v) < np.std(calm.residual_v)):
        return plain
    return min(plain, calm, key=lambda chain: _score(chain.residual_v, PRICE * len(chain)))


def _fit(time_s: np.ndarray, volts: np.ndarray, ripple_v: np.ndarray) -> Chain:
    volts = volts - ripple_v
    edges, doubt = find_edges(time_s, volts)
    pieces = Pieces(time_s, volts, np.append(0, edges))
    chain = _each(recut(pieces, solve(_without_edges(pieces, doubt), precision=0.3)), ripple_v)
    chain = _past_jumps(refit(chain))
    while (needless := _needless_edges(chain)).size:
        chain = _each(replace(chain.pieces, first=np.delete(chain.pieces.first, needless)), chain.ripple_v)
    return _trimmed(chain)


def _each(pieces: Pieces, ripple_v: np.ndarray) -> Chain:
    return Chain(pieces, solve(pieces), ripple_v)


def _past_jumps(chain: Chain) -> Chain:
    """A segment that begins one sample before a jump spends its exponential on that, and misses the tail."""
    pieces = chain.pieces
    new, first = np.arange(1, pieces.first.size), pieces.first[1:]
    sudden = chain.curves.tau_s[new] < (pieces.time_s[first + 1] - pieces.time_s[first]) / 2
    off_v = np.abs(pieces.volts[first] - chain.curves.at(new - 1, pieces.time_s[first]))
    early = sudden & (off_v < 5 * chain.noise_v) & (pieces.counts[new] > SHORTEST)
    if not early.any():
        return chain
    return _each(replace(pieces, first=np.append(0, first + early)), chain.ripple_v)


def _trimmed(chain: Chain) -> Chain:
    """Cut off an end that strays from its curve: it holds an edge too near the end to be found."""
    pieces = chain.pieces
    if pieces.first.size > 12 and np.median(pieces.counts) < 3 * SHORTEST:  # too short to show a stray end
        return _within(chain, slice(pieces.first[1], pieces.first[-1]))
    # Without whole transients to go by, a longer cut could hide that the shape is no exponential.
    for cut in SHORTEST * np.array([1, 1, 2, 4, 8] if len(chain) > 2 else [1]):
        pieces, limit_v = chain.pieces, 4 * noise.spread(chain.residual_v)
        head, tail = (
            cut * (np.abs(end).max() > limit_v or abs(end.mean()) > limit_v / SHORTEST**0.5)
            for end in (chain.residual_v[:SHORTEST], chain.residual_v[-SHORTEST:])
        )
        if not (head or tail) or cut > min(np.median(pieces.counts), pieces.volts.size / 5):
            break
        chain = _within(chain, slice(head, pieces.volts.size - tail))
    return chain


def _within(chain: Chain, kept: slice) -> Chain:
    pieces = chain.pieces
    edges = pieces.first[(pieces.first >= kept.start + SHORTEST) & (pieces.first <= kept.stop - SHORTEST)]
    pieces = Pieces(pieces.time_s[kept], pieces.volts[kept], np.append(0, edges - kept.start))
    return _each(pieces, chain.ripple_v[kept])


def _needless_edges(chain: Chain) -> np.ndarray:
    """Edges, no two of them neighbours, across which one exponential fits as well as two."""
    pieces, heading = chain.pieces, np.sign(chain.moved_v) * chain.moving
    new = np.flatnonzero(heading[1:] * heading[:-1] >= 0) + 1
    if not new.size:
        return new
    counts = pieces.counts[new - 1] + pieces.counts[new]
    first = np.cumsum(counts) - counts
    index = np.arange(counts.sum()) + np.repeat(pieces.first[new - 1] - first, counts)
    pairs = Pieces(pieces.time_s[index], pieces.volts[index], first)
    joined = pairs.sums((pairs.volts - solve(pairs, precision=0.3).along(pairs)) ** 2)
    loss = joined - pairs.sums(chain.residual_v[index] ** 2)
    needless: list[int] = []
    for edge in new[loss < PRICE * chain.noise_v**2]:
        if needless[-1:] != [edge - 1]:
            needless.append(edge)
    return np.array(needless, int)


def _without_edges(pieces: Pieces, doubt: np.ndarray) -> Pieces:
    """Leave out the samples that may belong to the neighbouring segment."""
    spare = (pieces.counts - SHORTEST) // 3
    head, tail = np.minimum(np.append(0, doubt), spare), np.minimum(np.append(doubt, 0), spare)
    place = np.arange(pieces.volts.size) - pieces.each(pieces.first)
    kept = (place >= pieces.each(head)) & (place < pieces.each(pieces.counts - tail))
    counts = pieces.counts - head - tail
    return Pieces(pieces.time_s[kept], pieces.volts[kept], np.cumsum(counts) - counts)
