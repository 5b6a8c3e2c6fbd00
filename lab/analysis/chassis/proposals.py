"""Circuits that may explain the recording: each is grown from two pieces for as long as further ones fit."""

from dataclasses import dataclass, replace

import numpy as np

from lab.analysis.chassis.balance import INVERSE_C, TOLERANCE, Balance, Solution
from lab.analysis.chassis.node import Node

_CONVINCING = 4  # edges of the monitor: a circuit that explains so many needs no rival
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


@dataclass(frozen=True)
class _Growth:
    """`states` holds the monitor's state by piece."""

    solution: Solution
    states: dict[int, int]
    like: Solution | None = None

    @property
    def edges(self) -> int:
        states = [state for _, state in sorted(self.states.items()) if state < 2]
        return int(np.count_nonzero(np.diff(states)))


def propose(balance: Balance) -> list[Proposal]:
    """In the order of time."""
    grown: list[_Growth] = []
    waiting = [range(len(balance.spans))]
    while waiting:
        pieces = waiting.pop()
        if best := _best(balance, pieces):
            grown.append(best)
            waiting += [range(pieces.start, min(best.states)), range(max(best.states) + 1, pieces.stop)]
        elif len(pieces) > _TRIED:
            waiting.append(pieces[_TRIED - 1 :])
    grown.sort(key=lambda growth: min(growth.states))
    grown += _lone(balance, grown)
    return sorted((_proposal(balance, growth) for growth in grown), key=lambda proposal: proposal.start)


def _best(balance: Balance, pieces: range) -> _Growth | None:
    """Any two levels make some circuit, so the one that explains the most edges is taken."""
    best, most = None, 0.0
    for first in pieces[:_TRIED]:
        for second in range(first + 1, min(first + 6, pieces.stop)):
            if best and {first, second} <= best.states.keys() and best.states[first] == best.states[second]:
                continue
            seed = _seed(balance, first, second)
            growth = _grown(balance, seed, pieces) if seed else None
            if not growth or not _is_clear(balance, growth):
                continue
            if growth.edges >= _CONVINCING:
                return growth
            size = balance.sizes[list(growth.states)].sum()
            closeness = 1 / (1 + growth.solution.misfit / size / (10 * balance.noise(growth.solution)))
            score = growth.edges + closeness * (1 + size / balance.sizes[pieces].sum())
            if score > most:
                best, most = growth, score
    return best


def _seed(balance: Balance, first: int, second: int) -> _Growth | None:
    origin_s = balance.times_s[first, 0]
    normals = [balance.normals(piece, origin_s) for piece in (first, second)]
    for state in (0, 1):
        solution = balance.solve(normals[0][state] + normals[1][1 - state], origin_s)
        growth = _Growth(solution, {first: state, second: 1 - state})
        allowed = sum(_allowed(balance, piece, solution) for piece in growth.states)
        if solution.misfit < allowed and _is_clear(balance, growth):
            return growth
    return None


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
    if solution.misfit - old.misfit > allowed:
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
            like, state = owners[nearest].solution, owners[nearest].states[nearest]
            origin_s = balance.times_s[piece, 0]
            solution = balance.solve(balance.normals(piece, origin_s)[state], origin_s, like)
            growth = _grown(balance, _Growth(solution, {piece: state}, like), range(piece, stop))
            fits = solution.misfit < _allowed(balance, piece, solution) and balance.share(growth.solution) > 0
            if fits and balance.sizes[list(growth.states)].sum() >= _SKIPPED:
                found.append(growth)
                piece = max(growth.states)
            piece += 1
    return found


def _proposal(balance: Balance, growth: _Growth) -> Proposal:
    first, last = min(growth.states), max(growth.states)
    node = balance.node(growth.solution, balance.times_s[first, 0], balance.times_s[last, 1])
    start, stop = int(balance.spans[first, 0]), int(balance.spans[last, 1])
    return Proposal(node, start, stop, balance.variance, growth.like is not None)
