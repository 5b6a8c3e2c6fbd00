"""The monitor's edges and the circuit's changes, placed to the sample."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lab.analysis.chassis.corner import MARGIN, split
from lab.analysis.chassis.decoding import NONE, Run
from lab.analysis.chassis.node import BOTH, LOG_C, TILT, Node
from lab.analysis.chassis.proposals import Proposal
from lab.analysis.chassis.samples import Blocks, Samples, interruptions

FINEST = 40  # parts of a block: samples that are closer together are averaged


@dataclass(frozen=True)
class Spell:
    """A time in one state and one circuit. `jumped`: the chassis did not get there by the equation."""

    start_s: float
    end_s: float
    section: int
    state: int
    jumped: bool = False


@dataclass(frozen=True)
class _Edge:
    """The samples around it, and the places of its two runs."""

    before: int
    after: int
    blocks: Blocks
    broken: bool


class Timing:
    """Runs that are apart by more than a rounded edge leave the time between them unexplained."""

    def __init__(
        self, samples: Samples, blocks: Blocks, runs: list[Run], loads: np.ndarray, width_s: float
    ) -> None:
        self._samples, self._loads, self._width_s = samples, loads, width_s
        self._runs = runs = [run for run in runs if run.section != NONE]
        time_s, broken = blocks.time_s, interruptions(blocks, width_s)
        self._times_s = np.array([(time_s[run.start + 1], time_s[run.stop]) for run in runs]).reshape(-1, 2)
        self._edges: list[_Edge] = []
        if not runs:
            return
        apart = [after.start - before.stop for before, after in pairwise(runs)]
        usual = np.median([run.stop - run.start for run in runs])
        widest = max(6, min(2 * np.median(apart or 0), usual / 4))
        for place, (before, after) in enumerate(pairwise(runs)):
            if np.count_nonzero(~broken[before.stop : after.start]) > widest:
                continue
            first = max(before.stop - MARGIN, (before.start + before.stop + 1) // 2)
            last = min(after.start + 1 + MARGIN, (after.start + after.stop + 2) // 2)
            near = samples.evenly(width_s / FINEST, time_s[first] - width_s / 2, time_s[last] + width_s / 2)
            if not broken[first:last].any():
                near = replace(near, bus_v=np.interp(near.time_s, time_s, blocks.bus_v))
            self._edges.append(_Edge(place, place + 1, near, bool(broken[first:last].any())))
        # An edge in the first or last few blocks is too near the end for the decoding.
        if runs[0].start <= MARGIN + 2:
            self._times_s[0, 0] = time_s[0] - width_s
        if runs[-1].stop >= len(blocks) - MARGIN - 3:
            self._times_s[-1, 1] = time_s[-1] + width_s
        self._reach_s = min(2 * MARGIN + 2, usual / 2) * width_s

    def paced(self, proposals: list[Proposal]) -> list[Node]:
        """The proposed circuits, made faster where their edges show that blocks were too wide for them."""
        nodes = [proposal.node for proposal in proposals]
        for section, proposal in enumerate(proposals):
            edges = [edge for edge in self._edges if self._runs[edge.after].section == section][:4]
            rate = (proposal.node.values[BOTH] + self._loads[0, 0]) / math.exp(proposal.node.values[LOG_C])
            if not edges or (rate * self._width_s < 0.08 and not proposal.borrowed):
                continue
            load = self._loads[self._runs[edges[0].after].state]
            least = math.inf
            for power in range(-1, 9):
                tried = [*nodes[:section], _faster(proposal, load, 2.0**power), *nodes[section + 1 :]]
                misfit = sum(self._split_at(edge, tried)[0] for edge in edges)
                if misfit < least:
                    nodes, least = tried, misfit
                elif misfit > 2 * least:
                    break
        return nodes

    def spells(self, nodes: list[Node], variance: float) -> list[Spell]:
        """`variance` is the noise of a block."""
        times_s, jumped = self._times_s.copy(), np.zeros(len(self._runs), bool)
        for edge in self._edges:
            _, edge_s, excess_v = self._split_at(edge, nodes)
            times_s[edge.before, 1] = times_s[edge.after, 0] = edge_s
            jumped[edge.after] = not edge.broken and excess_v > 6 * variance**0.5
        found: list[Spell] = []
        for run, (start_s, end_s), jump in zip(self._runs, times_s.tolist(), jumped.tolist(), strict=True):
            spell = Spell(start_s, end_s, run.section, run.state, jump)
            goes_on = found and (found[-1].section, found[-1].state) == (run.section, run.state)
            if goes_on and found[-1].end_s == start_s and not jump:
                spell = replace(found.pop(), end_s=end_s)
            if spell.end_s > spell.start_s:
                found.append(spell)
        return self._with_end(self._with_end(found, 0, nodes, variance), -1, nodes, variance)

    def _with_end(self, spells: list[Spell], end: int, nodes: list[Node], variance: float) -> list[Spell]:
        """With an edge near the start (0) or the end (-1) of the recording, if another state fits there."""
        if not spells:
            return spells
        spell, end_s = spells[end], float(self._samples.time_s[end])
        if not spell.start_s <= end_s <= spell.end_s or spell.end_s - spell.start_s < 1.5 * self._reach_s:
            return spells
        blocks = self._samples.evenly(self._width_s / FINEST, end_s - self._reach_s, end_s + self._reach_s)
        if len(blocks) < 8:
            return spells
        node, own = nodes[spell.section], self._loads[spell.state]
        curve_v, left = node.course(blocks, own)
        off_v = blocks.middle_v - curve_v
        unsplit = off_v @ off_v - (off_v @ left) ** 2 / (left @ left)
        pairs = [(own, load) if end else (load, own) for load in self._loads]
        tried = [split(blocks, (node, old), (node, new), self._width_s) for old, new in pairs]
        state = min(range(len(tried)), key=lambda state: tried[state][0] * (1.5 if state > 1 else 1))
        misfit, edge_s, excess_v = tried[state]
        noise = max(misfit / len(blocks), variance)
        if state == spell.state or unsplit - misfit < 40 * noise or excess_v > 6 * variance**0.5:
            return spells
        if end:
            return [
                *spells[:-1],
                replace(spell, end_s=edge_s),
                Spell(edge_s, spell.end_s, spell.section, state),
            ]
        return [
            Spell(spell.start_s, edge_s, spell.section, state),
            replace(spell, start_s=edge_s),
            *spells[1:],
        ]

    def _split_at(self, edge: _Edge, nodes: list[Node]) -> tuple[float, float, float]:
        blocks, runs = edge.blocks, (self._runs[edge.before], self._runs[edge.after])
        if len(blocks) < 3:
            return 0.0, float(self._times_s[edge.after, 0]) - self._samples.step_s / 2, 0.0
        old, new = ((nodes[run.section], self._loads[run.state]) for run in runs)
        finals_v = old[0].heading(blocks.time_s[:1], blocks.bus_v[:1], self._loads[:2, None])[0]
        return split(blocks, old, new, self._width_s, float(np.ptp(finals_v)))


def _faster(proposal: Proposal, load: np.ndarray, factor: float) -> Node:
    """With the same final voltages: by less capacitance, or by more conductance if that is borrowed."""
    values = proposal.node.values.copy()
    if proposal.borrowed:
        values[[BOTH, TILT]] = (values[[BOTH, TILT]] + load[:2]) * factor - load[:2]
    else:
        values[LOG_C] -= math.log(factor)
    return replace(proposal.node, values=values)
