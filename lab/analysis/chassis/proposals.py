"""Circuits that may explain the recording: each is grown from two pieces for as long as further ones fit."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from lab.analysis.chassis.balance import INVERSE_C, TOLERANCE, Balance, Solution
from lab.analysis.chassis.node import Node

_CONVINCING = 5  # edges of the monitor: a circuit that explains so many needs no rival
_LONGEST = 20, 2400  # edges and blocks. A longer section is cut, which bounds the cost of its fit
_SKIPPED = 40  # blocks in a row that may be left to the decoding
_TRIED = 24  # pieces


@dataclass(frozen=True)
class Proposal:
    """A circuit, and the steps between blocks that it came from. A `borrowed` one saw only one state."""

    node: Node
    start: int
    stop: int
    variance: float
    borrowed: bool
    skew_u: float


@dataclass(frozen=True)
class _Growth:
    """`states` holds the monitor's state by piece."""

    solution: Solution
    states: dict[int, int]
    like: Solution | None = None

    @property
    def edges(self) -> int:
        return int(np.count_nonzero(np.diff([state for _, state in sorted(self.states.items())])))

    def spells(self, balance: Balance) -> list[tuple[int, float, float]]:
        """The state, the start and the end of each run of its pieces."""
        found = []
        for state, own in groupby(sorted(self.states), self.states.get):
            pieces = list(own)
            found.append((int(state or 0), balance.times_s[pieces[0], 0], balance.times_s[pieces[-1], 1]))
        return found


def propose(balance: Balance) -> list[Proposal]:
    """In the order of time."""
    grown: list[_Growth] = []
    waiting = [range(len(balance.spans))]
    while waiting:
        pieces = waiting.pop()
        if best := _best(balance, pieces, max(grown, key=lambda growth: growth.edges, default=None)):
            grown.append(best)
            waiting += [range(pieces.start, min(best.states)), range(max(best.states) + 1, pieces.stop)]
        elif len(pieces) > _TRIED:
            waiting.append(pieces[_TRIED - 1 :])
    grown.sort(key=lambda growth: min(growth.states))
    grown += _lone(balance, grown)
    return sorted((_proposal(balance, growth) for growth in grown), key=lambda proposal: proposal.start)


def _best(balance: Balance, pieces: range, known: _Growth | None) -> _Growth | None:
    """Any two levels make some circuit. The best explains the most edges, and resembles the `known` one."""
    rests = {state for state in known.states.values() if state > 1} if known else set()
    pairs = [(0, 1), (1, 0), *(pair for rest in rests for k in (0, 1) for pair in ((k, rest), (rest, k)))]
    best, most = None, -np.inf
    seen: list[dict[int, int]] = []
    for first in pieces[:_TRIED]:
        for second in range(first + 1, min(first + 6, pieces.stop)):
            for pair in pairs:
                states = dict(zip((first, second), pair, strict=True))
                if any(states.items() <= other.items() for other in seen):
                    continue
                seed = _seed(balance, states)
                growth = _grown(balance, seed, pieces) if seed else None
                if not growth or not _is_clear(balance, growth):
                    continue
                seen.append(growth.states)
                size = balance.sizes[list(growth.states)].sum()
                closeness = 1 / (1 + growth.solution.misfit / size / (10 * balance.noise(growth.solution)))
                if growth.edges >= _CONVINCING * (1 if closeness > 0.5 else 2):
                    return growth
                score = growth.edges + closeness * (1 + size / balance.sizes[pieces].sum())
                score += _likeness(balance, growth, known) if known else 0
                if score > most:
                    best, most = growth, score
    return best


def _likeness(balance: Balance, growth: _Growth, known: _Growth) -> float:
    """A fault leaves the capacitance as it is, and the way in which the monitor rests."""
    ratio = growth.solution.unknowns[INVERSE_C] / known.solution.unknowns[INVERSE_C]
    score, spells = float(0.8 < ratio < 1.25), growth.spells(balance)
    if rests_s := [end_s - start_s for state, start_s, end_s in known.spells(balance) if state > 1]:
        score -= sum(max(before[0], after[0]) < 2 for before, after in pairwise(spells))
        score -= sum(state > 1 and end_s - start_s > 2 * max(rests_s) for state, start_s, end_s in spells)
    return score


def _seed(balance: Balance, states: dict[int, int]) -> _Growth | None:
    first, second = states
    origin_s = balance.times_s[first, 0]
    normal = sum(balance.normals(piece, origin_s)[state] for piece, state in states.items())
    solution = balance.solve(np.asarray(normal), origin_s)
    growth = _Growth(solution, states)
    if not _is_clear(balance, growth) or not balance.can_reach(first, second, solution):
        return None
    return growth if solution.misfit < sum(_allowed(balance, piece, solution) for piece in states) else None


def _is_clear(balance: Balance, growth: _Growth) -> bool:
    """Whether the circuit is a physical one, in which the monitor's step stands above the noise."""
    solution, pieces = growth.solution, list(growth.states)
    if not pieces or solution.unknowns[INVERSE_C] <= 0 or balance.share(solution) <= 0:
        return False
    apart = sum(balance.separation(piece, solution) for piece in pieces)
    return apart > 9 * balance.noise(solution) * balance.sizes[pieces].sum()


def _allowed(balance: Balance, piece: int, solution: Solution) -> float:
    by_noise = balance.noise(solution) * (30 + 4 * balance.sizes[piece])
    return float(by_noise + TOLERANCE**2 * balance.separation(piece, solution))


def _grown(balance: Balance, growth: _Growth, pieces: range) -> _Growth:
    seed = min(growth.states)
    for onwards in (range(seed + 1, pieces.stop), range(seed - 1, pieces.start - 1, -1)):
        skipped, cut = 0, None
        for piece in onwards:
            if piece in growth.states:
                skipped = 0
            elif joined := _joined(balance, growth, piece):
                growth, skipped = joined, 0
            else:
                skipped += balance.sizes[piece]
                if skipped > _SKIPPED:
                    break
            length = min(growth.edges / _LONGEST[0], balance.sizes[list(growth.states)].sum() / _LONGEST[1])
            if length >= 1 and cut is None:
                cut = growth
            if length >= 1.5 and cut:  # enough follows for a section of its own
                growth = cut
                break
    # A second piece that lay beyond a break belongs to another circuit.
    beyond = np.diff(np.cumsum(balance.sizes * _absent(balance, growth))[sorted(growth.states)])
    return growth if beyond.max(initial=0) <= _SKIPPED else replace(growth, states={})


def _absent(balance: Balance, growth: _Growth) -> np.ndarray:
    absent = np.ones(balance.sizes.size, bool)
    absent[list(growth.states)] = False
    return absent


def _joined(balance: Balance, growth: _Growth, piece: int) -> _Growth | None:
    old = growth.solution
    normals = balance.normals(piece, old.origin_s)
    states = set(growth.states.values()) if growth.like else range(len(normals))
    allowed = _allowed(balance, piece, old)
    tried = []
    for state in sorted(states, key=lambda state: old.unknowns @ normals[state] @ old.unknowns):
        solution = balance.solve(old.normal + normals[state], old.origin_s, growth.like)
        tried.append((solution.misfit + (state > 1) * allowed / 4, state, solution))
        if solution.misfit - old.misfit < allowed / 2 and state < 2:
            break
    _, state, solution = min(tried, key=lambda one: one[0])
    nearest = min(growth.states, key=lambda other: abs(other - piece))
    if solution.misfit - old.misfit > allowed or not balance.can_reach(nearest, piece, solution):
        return None
    return replace(growth, solution=solution, states=growth.states | {piece: state})


def _lone(balance: Balance, grown: list[_Growth]) -> list[_Growth]:
    """Circuits for what is left, with the capacitance and the monitor's state of the nearest piece."""
    if not grown:
        return []
    owners = {piece: growth for growth in grown for piece in growth.states}
    known = np.array(sorted(owners))
    stops = [*(min(growth.states) for growth in grown), balance.sizes.size]
    found = []
    for piece, stop in zip([0, *(max(growth.states) + 1 for growth in grown)], stops, strict=True):
        while piece < stop:
            earlier = known[known < piece]
            nearest = int(earlier[-1] if earlier.size else known[0])
            like, state = owners[nearest].solution, _state_by_pace(balance, owners[nearest], nearest, piece)
            origin_s = balance.times_s[piece, 0]
            solution = balance.solve(balance.normals(piece, origin_s)[state], origin_s, like)
            growth = _grown(balance, _Growth(solution, {piece: state}, like), range(piece, stop))
            fits = solution.misfit < _allowed(balance, piece, solution) and balance.share(growth.solution) > 0
            if fits and balance.sizes[list(growth.states)].sum() >= _SKIPPED:
                found.append(growth)
                piece = max(growth.states)
            piece += 1
    return found


def _state_by_pace(balance: Balance, growth: _Growth, nearest: int, piece: int) -> int:
    """The state in the nearest piece, unless a monitor that keeps a steady pace has stepped since."""
    spells, state = growth.spells(balance), growth.states[nearest]
    edges_s = np.array([(before[2] + after[1]) / 2 for before, after in pairwise(spells)])
    dwells_s = np.diff(edges_s)
    if not dwells_s.size or max(growth.states.values()) > 1 or np.ptp(dwells_s) > 0.2 * dwells_s.mean():
        return state
    apart_s = np.abs(balance.times_s[piece].mean() - edges_s).min()
    return (state + int(apart_s / dwells_s.mean())) % 2


def _proposal(balance: Balance, growth: _Growth) -> Proposal:
    first, last = min(growth.states), max(growth.states)
    node = balance.node(growth.solution, balance.times_s[first, 0], balance.times_s[last, 1])
    start, stop = int(balance.spans[first, 0]), int(balance.spans[last, 1])
    return Proposal(
        node, start, stop, balance.variance, growth.like is not None, balance.skew_u(growth.solution)
    )
