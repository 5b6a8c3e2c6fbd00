"""Which segments belong to the same state of the monitor."""

from dataclasses import replace

import numpy as np

from lab.analysis.chain import Chain, refit
from lab.analysis.curves import decay


def by_state(chain: Chain, one_tau: bool = False) -> Chain:
    """Fit together the segments that head for the same voltage. States are numbered from the lowest."""
    groups = _groups(chain)
    finals = [float(np.median(chain.curves.final_v[group])) for group in groups]
    taus = [float(np.median(chain.curves.tau_s[group])) for group in groups]
    state = np.argmin([_misfit(chain, *pair) for pair in zip(finals, taus, strict=True)], axis=0)
    for number, group in enumerate(groups):
        state[group] = number
    start = Chain(chain.pieces, replace(chain.curves, tau_s=np.array(taus)[state]), state, chain.ripple_v)
    vars(start)["residual_v"] = chain.residual_v
    return refit(start, state, one_tau)


def _groups(chain: Chain) -> list[np.ndarray]:
    """The segments that leave no doubt about their state."""
    final_v, moved_v = chain.curves.final_v, chain.moved_v
    final_u_v = chain.noise_v * np.sqrt(chain.curves.final_total_var)
    span_v = np.abs(moved_v).max()
    moving = np.abs(moved_v) >= min(10 * chain.noise_v, span_v / 2)
    sure = np.flatnonzero(moving & (final_u_v < span_v / 50))
    if sure.size and sure.size >= moving.sum() - 2:
        sure = sure[np.argsort(final_v[sure])]
        apart_v = np.maximum(6 * np.hypot(final_u_v[sure][1:], final_u_v[sure][:-1]), span_v / 100)
        groups = np.split(sure, np.flatnonzero(np.diff(final_v[sure]) > apart_v) + 1)
        if len(groups) > 1:
            return groups
    return [group for sign in (-1, 1) if (group := np.flatnonzero(moving & (sign * moved_v >= 0))).size]


def _misfit(chain: Chain, final_v: float, tau_s: float) -> np.ndarray:
    pieces = chain.pieces
    shape, left_v = decay(pieces.since_s, np.array(tau_s)), pieces.volts - final_v
    return pieces.sums(left_v**2) - pieces.sums(shape * left_v) ** 2 / pieces.sums(shape**2)
