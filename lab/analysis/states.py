"""Which segments belong to the same state of the monitor."""

import numpy as np

from lab.analysis.chain import PRICE, Chain, refit
from lab.analysis.curves import decay
from lab.analysis.tones import RIPPLE_HZ

_MOST = 16


def by_state(chain: Chain) -> Chain:
    """Fit together the segments that head for the same voltage. One that suits no state stays alone."""
    pieces, tau_s = chain.pieces, chain.curves.tau_s
    final_v = np.where(chain.moving, chain.curves.final_v, pieces.sums(pieces.volts) / pieces.counts)
    groups = _groups(chain, final_v)
    if not groups:
        return chain
    taus_s = np.array([np.median(tau_s[group]) for group in groups])
    misfits = [_misfit(chain, np.median(final_v[g]), tau) for g, tau in zip(groups, taus_s, strict=True)]
    state = np.argmin(misfits, axis=0)
    alone = np.min(misfits, axis=0) > 2 * pieces.sums(chain.residual_v**2) + PRICE * chain.noise_v**2
    for number, group in enumerate(groups):
        state[group], alone[group] = number, False
    tau_s = np.where(alone, tau_s, taus_s[state])
    state[alone] = len(groups) + np.arange(alone.sum())
    chain = refit(chain, state, tau_s)
    # Segments shorter than the mains' period hide a part of its ripple from each pass.
    for _ in range(6 if np.median(pieces.length_s) < 4 / RIPPLE_HZ else 0):
        chain = refit(chain, state)
    return chain


def _groups(chain: Chain, final_v: np.ndarray) -> list[np.ndarray]:
    """The segments that leave no doubt about their state."""
    moving, counts = chain.moving, chain.pieces.counts
    final_u_v = chain.noise_v * np.sqrt(np.where(moving, chain.curves.final_total_var, 1 / counts))
    span_v = np.ptp(chain.pieces.volts - chain.residual_v)
    telling = moving if moving.any() else counts >= np.median(counts) / 2
    sure = np.flatnonzero(telling & (final_u_v < span_v / 50))
    if sure.size and sure.size >= min(telling.sum() - 2, 0.8 * telling.sum()):
        sure = sure[np.argsort(final_v[sure])]
        apart_v = np.maximum(6 * np.hypot(final_u_v[sure][1:], final_u_v[sure][:-1]), span_v / 100)
        groups = np.split(sure, np.flatnonzero(np.diff(final_v[sure]) > apart_v) + 1)
        if 1 < len(groups) <= _MOST:
            return groups
    return [group for sign in (-1, 1) if (group := np.flatnonzero(moving & (sign * chain.moved_v > 0))).size]


def _misfit(chain: Chain, final_v: float, tau_s: float) -> np.ndarray:
    pieces = chain.pieces
    shape, left_v = decay(pieces.since_s, np.array(tau_s)), pieces.volts - final_v
    return pieces.sums(left_v**2) - pieces.sums(shape * left_v) ** 2 / pieces.sums(shape**2)
