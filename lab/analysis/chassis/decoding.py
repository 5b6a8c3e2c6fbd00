"""Which circuit and which state of the monitor holds at each block, if any does: Viterbi's algorithm."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from lab.analysis.chassis.balance import TOLERANCE
from lab.analysis.chassis.pieces import MEMORY, summed
from lab.analysis.chassis.proposals import Proposal
from lab.analysis.chassis.samples import Blocks, interruptions

NONE = -1
# Costs, in squared deviations
_UNEXPLAINED, _WORST, _EDGE, _REST = 9.0, 36.0, 20.0, 0.2
_FOREIGN, _WEAK = 2.0, 3.0  # for each step: of a circuit beyond its own pieces, and of one with few edges
_DISSENT = 1.5  # for each step well within a piece that was given another state
_NEIGHBOURS = 2  # on each side, through which a fitted circuit may reach
_OVERLAP = 8  # steps by which a circuit may reach into the pieces of its neighbour


@dataclass(frozen=True)
class Run:
    """The steps from `start` to `stop`. `section` is the place of a proposal, or `NONE`."""

    start: int
    stop: int
    section: int
    state: int


def decode(
    blocks: Blocks, proposals: list[Proposal], loads: np.ndarray, width_s: float, widely: bool = False
) -> list[Run]:
    """`widely`: a circuit may take over what its neighbours leave unexplained, or explain only weakly."""
    size, broken = len(blocks) - 1, interruptions(blocks, width_s)
    starts = np.array([0, *(max(one.stop - _OVERLAP, 0) for one in proposals[:-1])])
    stops = np.array([*(min(one.start + _OVERLAP, size) for one in proposals[1:]), size])
    said = np.full(size, NONE)
    for start, stop, state in np.concatenate([one.pieces for one in proposals]).tolist():
        trim = min(_OVERLAP, (stop - start) // 4)
        said[start + trim : stop - trim] = state
    # For each guess: its cost, the sum of its last errors, and its path as (start, guess, earlier path).
    paths: dict[tuple[int, int], list[Any]] = {(NONE, 0): [0.0, 0.0, (0, (NONE, 0), None)]}
    for start, stop in pairwise(np.unique([*starts, *stops]).tolist()):
        sections = np.flatnonzero((starts <= start) & (stops >= stop)).tolist()
        own = sections
        if widely:
            sections = list(
                range(max(own[0] - _NEIGHBOURS, 0), min(own[-1] + _NEIGHBOURS + 1, len(proposals)))
            )
        guesses = [(section, state) for section in sections for state in range(len(loads))]
        best = min(paths.values(), key=lambda path: path[0])
        paths = {
            guess: paths.get(guess) or [best[0] + _EDGE * bool(start), 0.0, (start, guess, best[2])]
            for guess in [*guesses, (NONE, 0)]
        }
        part = blocks[start : stop + 1], broken[start:stop]
        errors = np.concatenate([_errors(*part, proposals[k], loads) for k in sections], 1)
        for row, (section, state) in enumerate(guesses):
            if section in own:
                errors[2, row] += _DISSENT * ((said[start:stop] != state) & (said[start:stop] != NONE))
            else:
                errors[2, row] += _FOREIGN + (state > 1)
            errors[2, row] += _WEAK * (widely and proposals[section].weak)
        errors[:, :, broken[start:stop]] = 0
        _follow(paths, errors.transpose(2, 1, 0).tolist(), broken[start:stop].tolist(), start)
    runs, path, stop = [], min(paths.values(), key=lambda path: path[0])[2], size
    while path:
        if path[0] < stop:
            runs.append(Run(path[0], stop, *path[1]))
        stop, path = min(path[0], stop), path[2]
    return _without_blips(runs[::-1])


def _errors(blocks: Blocks, broken: np.ndarray, proposal: Proposal, loads: np.ndarray) -> np.ndarray:
    """By state and step: the error in deviations, the memory of its sum, and a price."""
    kept, push_v = proposal.node.steps(blocks, loads[:, None, :])
    errors_v = blocks.middle_v[1:] - kept * blocks.middle_v[:-1] - push_v
    memory = np.minimum(kept, MEMORY)
    apart_v = np.abs(errors_v[0] - errors_v[1]) / (1 - memory[:2].mean(axis=0))
    by_bus_v = (proposal.skew_u + 0.002) * summed(np.diff(blocks.bus_v) * ~broken)
    deviation_v = np.sqrt(2 * proposal.variance + (TOLERANCE * apart_v) ** 2 + by_bus_v**2)
    price = np.broadcast_to(_REST * (np.arange(len(loads))[:, None] > 1), kept.shape)
    return np.array([errors_v / deviation_v, memory, price])


def _follow(
    paths: dict[tuple[int, int], list[Any]], steps: list[Any], broken: list[bool], start: int
) -> None:
    """A new run pays for its edge, and not for its first step, which is partly the old state's."""
    *guesses, (_, none) = paths.items()
    best_cost, _, best_path = min(paths.values(), key=lambda path: path[0])
    for place, step in enumerate(steps, start):
        fresh_cost, earlier = best_cost + _EDGE, best_path
        none[0] += 0 if broken[place - start] else _UNEXPLAINED
        if fresh_cost < none[0]:
            none[:] = fresh_cost, 0.0, (place, (NONE, 0), earlier)
        best_cost, best_path = none[0], none[2]
        for (guess, path), (error, memory, price) in zip(guesses, step, strict=True):
            total = error + memory * path[1]
            cost = path[0] + min(total * total, _WORST) + price
            if fresh_cost < cost:
                cost, total, path[2] = fresh_cost, 0.0, (place, guess, earlier)
            path[0], path[1] = cost, total
            if cost < best_cost:
                best_cost, best_path = cost, path[2]


def _without_blips(runs: list[Run]) -> list[Run]:
    """A state of a few blocks among long ones is the rounded edge between its neighbours."""
    sizes = np.array([run.stop - run.start for run in runs])
    fewest = min(5, np.median(np.repeat(sizes, sizes)) / 8)
    found: list[Run] = []
    for run in runs:
        if run.stop - run.start < fewest:
            run = replace(run, section=NONE, state=0)
        if found and run.section == found[-1].section == NONE:
            run = replace(run, start=found.pop().start)
        found.append(run)
    return found
