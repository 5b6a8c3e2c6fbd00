"""Circuits that may explain the recording: the simplest account of its pieces, found by a beam search.

Each piece continues the last circuit in some state of the monitor, begins a new circuit, or is skipped. A
misfit costs its logarithm, so that no single odd piece decides. A change has a fixed price.
"""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from lab.analysis.chassis.balance import BOTH, INVERSE_C, SKEW, TILT, Balance, Solution
from lab.analysis.chassis.node import Node
from lab.analysis.chassis.pace import Pace

# The prices: of a new circuit, of another C in it, of both poles changing at once, and of ageing
_CHANGE, _OTHER_C, _BOTH_POLES, _AGEING = 10.0, 5.0, 1.5, 7.0
_NEGATIVE_POLE, _NEGATIVE_C = 3.0, 15.0  # for each piece. A wrongly declared monitor must still be followed
_BEAM, _HOPELESS, _PARENTS = 32, 25.0, 4
_MEMORY = 40  # pieces
_LONGEST = 20, 2400  # edges and blocks. A longer section is cut, which bounds the cost of its fit
_POLES = np.array([[1, 1], [1, -1]]) / 2


@dataclass(frozen=True)
class Proposal:
    """A circuit, and the steps between blocks that it came from. A `borrowed` one saw only one state."""

    node: Node
    start: int
    stop: int
    variance: float
    borrowed: bool
    skew_u: float
    edges: int
    pieces: np.ndarray  # rows of start, stop and the monitor's state

    @property
    def weak(self) -> bool:
        """With so few edges, it may be another circuit whose states were mistaken."""
        return self.borrowed or self.edges < 2


@dataclass(frozen=True)
class _Guess:
    """An account of the pieces up to `piece`, whose circuit began at the piece `first`.

    `edges` counts those of the monitor within that circuit. Any edge so far has shown the capacitance.
    """

    cost: float
    solution: Solution
    first: int
    pace: Pace
    piece: int = -1
    edges: int = 0
    knows_c: bool = False
    earlier: "_Guess | None" = None

    def edges_with(self, state: int, first: int) -> int:
        if first != self.first or not self.earlier:
            return 0
        return self.edges + (state != self.pace.state)


def propose(balance: Balance) -> list[Proposal]:
    """In the order of time."""
    circuits = [list(own) for _, own in groupby(_best_account(balance), lambda guess: guess.first)]
    stepping = [own for own in circuits if _steps(balance, own)]
    # Without both states, a change of the circuit could pass for the monitor's step.
    if not any({0, 1} <= {guess.pace.state for guess in own} for own in stepping):
        return []
    found = []
    for own in circuits:
        borrowed, solution = not _steps(balance, own), own[-1].solution
        if borrowed:
            lender = min(stepping, key=lambda other: abs(other[-1].piece - own[0].piece))
            solution = _with_capacitance(balance, own, lender[-1].solution)
        if solution.unknowns[INVERSE_C] <= 0:
            continue
        pieces = np.array([guess.piece for guess in own])
        variance = balance.variance_about(solution, pieces)
        count = max(min(own[-1].edges // _LONGEST[0], balance.sizes[pieces].sum() // _LONGEST[1]), 1)
        labelled = np.column_stack([balance.spans[pieces], [guess.pace.state for guess in own]])
        for part, rows in zip(np.array_split(pieces, count), np.array_split(labelled, count), strict=True):
            node = balance.node(solution, balance.times_s[part[0], 0], balance.times_s[part[-1], 1])
            start, stop = int(balance.spans[part[0], 0]), int(balance.spans[part[-1], 1])
            skew_u = float(solution.covariance[SKEW, SKEW]) ** 0.5
            found.append(Proposal(node, start, stop, variance, borrowed, skew_u, own[-1].edges, rows))
    return found


def _steps(balance: Balance, own: list[_Guess]) -> bool:
    return own[-1].edges > 0 and balance.shows_step([guess.piece for guess in own], own[-1].solution)


def _with_capacitance(balance: Balance, own: list[_Guess], lender: Solution) -> Solution:
    solution = balance.fresh(own[0].piece, own[0].solution.ages, lender)
    for guess in own:
        solution = _picked(solution, balance.extended([solution], guess.piece), 0, guess.pace.state)
    return solution


def _picked(old: Solution, extended: tuple[np.ndarray, ...], place: int, state: int) -> Solution:
    normal, unknowns, covariance, misfit = (field[place, state].copy() for field in extended)
    return Solution(normal, unknowns, covariance, float(misfit), old.origin_s, old.ages)


def _best_account(balance: Balance) -> list[_Guess]:
    """A guess for each piece that is not skipped."""
    guesses = [_Guess(_AGEING * ages, balance.fresh(0, ages), 0, Pace()) for ages in (False, True)]
    for piece, size in enumerate(balance.sizes.tolist()):
        skipping = [replace(guess, cost=guess.cost + min(5 + size / 8, 25)) for guess in guesses[:_PARENTS]]
        found = sorted(_followers(balance, guesses, piece) + skipping, key=lambda guess: guess.cost)
        guesses = [guess for guess in found[:_BEAM] if _rivals(guess, found[0])]
    account, last = [], guesses[0]
    while last.earlier:
        account.append(last)
        last = last.earlier
    return account[::-1]


def _rivals(guess: _Guess, best: _Guess) -> bool:
    """A change that lies far back is decided. To keep its rivals would only take memory."""
    decided = guess.first != best.first and best.piece - max(guess.first, best.first) > _MEMORY
    return guess.cost < best.cost + _HOPELESS and not decided


def _followers(balance: Balance, guesses: list[_Guess], piece: int) -> list[_Guess]:
    """The best ways to take in one more piece. Of those with the same prospects, only the cheapest."""
    ways = [(guess, guess.solution, guess.first, 0.0) for guess in guesses]
    for guess in (guess for guess in guesses[:_PARENTS] if guess.earlier):
        like = guess.solution if guess.knows_c else None
        for ages, within, price in ((False, 0.05, 0), (True, 0.05, _AGEING), (False, 5, _OTHER_C)):
            ways.append((guess, balance.fresh(piece, ages, like, within), piece, _CHANGE + price))
    extended = balance.extended([solution for _, solution, _, _ in ways], piece)
    (start_s, end_s), states = balance.times_s[piece].tolist(), range(len(balance.loads))
    broken = balance.interrupted[piece]
    costs = np.array(
        [
            [one.cost + price + one.pace.surprise(k, start_s, end_s, broken) for k in states]
            for one, *_, price in ways
        ]
    )
    edges = np.array([[one.edges_with(k, first) for k in states] for one, _, first, _ in ways])
    costs += _misfit_costs(balance, piece, np.array([[one.misfit] for _, one, _, _ in ways]), extended)
    # Before the first edge, nothing but noise decides the sign of C.
    costs += _NEGATIVE_C * (extended[1][..., INVERSE_C] <= 0) * (edges > 0)
    costs[len(guesses) :] += _BOTH_POLES * _both_change(ways[len(guesses) :], extended[1][len(guesses) :])
    found: dict[tuple[int, bool, float, int, int, int], _Guess] = {}
    for flat in np.argsort(costs, axis=None).tolist():
        place, state = divmod(flat, len(states))
        (earlier, old, first, price), cost = ways[place], float(costs[place, state])
        pace, count = earlier.pace.then(state, start_s, end_s), int(edges[place, state])
        if (key := (first, old.ages, price, state, pace.rest, min(count, 3))) not in found:
            solution, knows_c = _picked(old, extended, place, state), earlier.knows_c or count > 0
            found[key] = _Guess(cost, solution, first, pace, piece, count, knows_c, earlier)
        if len(found) == _BEAM:
            break
    return list(found.values())


def _misfit_costs(
    balance: Balance, piece: int, before: np.ndarray, extended: tuple[np.ndarray, ...]
) -> np.ndarray:
    _, unknowns, covariance, misfit = extended
    share = unknowns[..., BOTH] + unknowns[..., INVERSE_C] * balance.loads[:, 0]
    # Level pieces suit any circuit that is slow enough, so their misfit is taken at their own speed.
    slowness = np.clip(balance.least_shares[piece] / np.maximum(share, 1e-9), 1, 30)
    poles = unknowns[..., BOTH : TILT + 1] @ _POLES
    poles_u = np.sqrt(np.abs(np.einsum("ki,...ij,kj->...k", _POLES, covariance[..., 3:5, 3:5], _POLES)))
    negative = (poles + 3 * poles_u + 0.02 * np.abs(share[..., None])).min(axis=-1) < 0
    added = np.maximum(misfit - before, 0)
    # A piece that is far off would spoil the circuit for all the others.
    cost = 2 * np.log1p(added * slowness**2) + np.minimum(added / 20, _HOPELESS)
    return cost + _NEGATIVE_POLE * negative


def _both_change(ways: list[tuple[_Guess, Solution, int, float]], unknowns: np.ndarray) -> np.ndarray:
    old = (
        np.array([guess.solution.unknowns[BOTH : TILT + 1] for guess, *_ in ways]).reshape(-1, 1, 2) @ _POLES
    )
    new = unknowns[..., BOTH : TILT + 1] @ _POLES
    return np.minimum(np.abs(new - old) / (0.3 * np.abs(old) + 1e-12), 1).min(axis=-1)
