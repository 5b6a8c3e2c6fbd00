"""Find the monitor's edges and the circuit's changes, at a width of blocks that suits the monitor's pace."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from lab.analysis.chassis.balance import Balance
from lab.analysis.chassis.decoding import NONE, Run, decode
from lab.analysis.chassis.pieces import Pieces, slopes, smooth_pieces
from lab.analysis.chassis.proposals import Proposal, propose
from lab.analysis.chassis.samples import FEWEST, Blocks, Samples, calmed
from lab.analysis.chassis.section import Fitter, Section
from lab.analysis.chassis.timing import Spell, Timing

Progress = Callable[[float], None]  # is told the share that is done
_Cutter = Callable[[Blocks, Samples, float], Pieces]
_EXCERPT = 4000  # blocks, on which a width is tried
_ATTEMPTS = 3
_ENOUGH = 30  # blocks in a state


@dataclass(frozen=True)
class Outline:
    width_s: float
    blocks: Blocks
    proposals: list[Proposal]
    runs: list[Run]

    @property
    def sizes(self) -> np.ndarray:
        return np.array([run.stop - run.start for run in self.runs if run.section != NONE], int)

    @property
    def share(self) -> float:
        return float(self.sizes.sum() / max(len(self.blocks), 1))

    @property
    def weak_share(self) -> float:
        return sum(one.stop - one.start for one in self.proposals if one.weak) / max(len(self.blocks), 1)

    @property
    def doubtful(self) -> bool:
        unexplained = any(run.section == NONE and run.stop - run.start >= 3 for run in self.runs)
        weak = len(self.proposals) > 1 and any(one.weak for one in self.proposals)
        return unexplained or weak

    @property
    def usual(self) -> float:
        """The length of a state, in blocks."""
        return float(np.median(np.repeat(self.sizes, self.sizes))) if self.sizes.size else 0.0


def outline(samples: Samples, loads: np.ndarray, dwell_s: float) -> Outline:
    """The declared `dwell_s` is only the first guess."""
    start_s, end_s = samples.time_s[0], samples.time_s[-1]

    def attempt(width_s: float, cut: _Cutter, most: float = _EXCERPT) -> Outline:
        middle_s, half_s = (start_s + end_s) / 2, most * width_s / 2
        blocks = samples.evenly(width_s, middle_s - half_s, middle_s + half_s)
        if len(blocks) < FEWEST:
            return Outline(width_s, blocks, [], [])
        blocks = calmed(blocks, samples)
        pieces = cut(blocks, samples, width_s)
        proposals = propose(Balance(blocks, pieces, loads, width_s)) if len(pieces.spans) > 1 else []
        return Outline(
            width_s, blocks, proposals, decode(blocks, proposals, loads, width_s) if proposals else []
        )

    first_s = samples.whole(min((end_s - start_s) / 1500, dwell_s / 125))
    finer_s = sorted({samples.whole(first_s / 4**power) for power in range(1, 6)} - {first_s}, reverse=True)
    choices: list[tuple[float, _Cutter]] = [(width_s, smooth_pieces) for width_s in (first_s, *finer_s)]
    choices += [(4 * first_s, smooth_pieces), (16 * first_s, smooth_pieces), (samples.step_s, slopes)]
    best, most = None, -1.0
    for width_s, cut in choices:
        found = attempt(width_s, cut)
        crowded = found.usual < _ENOUGH and width_s > samples.step_s
        needless = found.usual > (10 * _ENOUGH if cut is smooth_pieces else _ENOUGH) and width_s < first_s
        score = 0 if needless else found.share - 0.25 * crowded - 0.3 * found.weak_share
        if best is None or score > most + 0.05:
            best, most = (found, cut), score
        if score > 0.85:
            break
    assert best
    found, cut = best
    return attempt(found.width_s, cut, np.inf) if end_s - start_s > _EXCERPT * found.width_s else found


def sections_of(
    samples: Samples, found: Outline, loads: np.ndarray, accuracy_v: float, progress: Progress
) -> list[Section]:
    if not found.sizes.size:
        return []
    fitter, variance = Fitter(samples, loads, found.width_s, accuracy_v), found.proposals[0].variance
    timing = Timing(samples, found.blocks, found.runs, loads, found.width_s)
    nodes = timing.paced(found.proposals)
    for attempt in range(_ATTEMPTS):
        spells, changes_s = _by_section(timing.spells(nodes, variance)), {}
        for done, (place, lender) in enumerate(_lenders(found.proposals).items()):
            if place in spells:
                lent = None if lender is None else nodes[lender]
                nodes[place], changes_s[place] = fitter.roughly(nodes[place], spells[place], lent)
            progress(0.3 + 0.1 * (attempt + done / len(nodes)))
        fitted = [replace(one, node=node) for one, node in zip(found.proposals, nodes, strict=True)]
        found = replace(found, proposals=fitted)
        better = None if attempt else _decoded_again(found, loads)
        if better is None and attempt < _ATTEMPTS - 1:
            better = _cut(found, changes_s)
        if better is None:
            break
        found, nodes = better, [one.node for one in better.proposals]
        timing = Timing(samples, found.blocks, found.runs, loads, found.width_s)
    spells, sections = _by_section(timing.spells(nodes, variance)), {}
    for done, (place, lender) in enumerate(_lenders(found.proposals).items()):
        if place in spells:
            section = fitter.fully(nodes[place], spells[place], None if lender is None else nodes[lender])
            if section:
                sections[place], nodes[place] = section, section.node
        progress(0.6 + 0.4 * done / len(nodes))
    return [sections[place] for place in sorted(sections)]


def _decoded_again(found: Outline, loads: np.ndarray) -> Outline | None:
    """The fitted circuits may explain what the proposed ones did not."""
    if not found.doubtful:
        return None
    runs = decode(found.blocks, found.proposals, loads, found.width_s, widely=True)
    better = _regrouped(replace(found, runs=runs))
    owned = not all(one.borrowed for one in better.proposals)
    return better if owned and better.share > found.share - 0.01 else None


def _cut(found: Outline, changes_s: dict[int, float]) -> Outline | None:
    """With a second circuit from where C changes."""
    if np.isnan(list(changes_s.values())).all():
        return None
    count, time_s = len(found.proposals), found.blocks.time_s
    runs = [
        replace(run, section=run.section + count)
        if time_s[(run.start + run.stop) // 2] > changes_s.get(run.section, np.nan)
        else run
        for run in found.runs
    ]
    return _regrouped(replace(found, proposals=2 * found.proposals, runs=runs))


def _lenders(proposals: list[Proposal]) -> dict[int, int | None]:
    """In the order of fitting. Those that borrow their capacitance come last, and take an earlier one's."""
    owners = [place for place, proposal in enumerate(proposals) if not proposal.borrowed]
    lenders: dict[int, int | None] = dict.fromkeys(owners)
    for place in range(len(proposals)):
        lenders.setdefault(place, max((owner for owner in owners if owner < place), default=owners[0]))
    return lenders


def _regrouped(found: Outline) -> Outline:
    """With one proposal for each time that a circuit holds, since it may return after another."""
    proposals: list[Proposal] = []
    runs = [run for run in found.runs if run.section == NONE]
    for section, group in groupby(
        (run for run in found.runs if run.section != NONE), lambda run: run.section
    ):
        own, old = list(group), found.proposals[section]
        start, stop = own[0].start, own[-1].stop
        node = old.node.during(*found.blocks.time_s[[start, stop]].tolist())
        borrowed = old.borrowed or len({run.state for run in own}) < 2
        runs += [replace(run, section=len(proposals)) for run in own]
        proposals.append(replace(old, node=node, start=start, stop=stop, borrowed=borrowed))
    return replace(found, proposals=proposals, runs=sorted(runs, key=lambda run: run.start))


def _by_section(spells: list[Spell]) -> dict[int, list[Spell]]:
    found: dict[int, list[Spell]] = {}
    for spell in spells:
        found.setdefault(spell.section, []).append(spell)
    return found
