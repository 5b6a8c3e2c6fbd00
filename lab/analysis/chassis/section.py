"""One circuit fitted to its spells, with whatever else the data show: ageing, absorption, a filter."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lab.analysis.chassis.adjustment import Adjusted, Problem, adjust
from lab.analysis.chassis.node import ABSORPTION, AGEING, BOTH, BRANCHES, LOG_C, PLAIN, SIZE, SKEW, Node
from lab.analysis.chassis.samples import Blocks, Samples, calmed
from lab.analysis.chassis.slow_noise import colour
from lab.analysis.chassis.timing import FINEST, Spell
from lab.analysis.chassis.uncertainty import by_noise_and_prior, covariances

CHANGE_OF_C = 0.08  # a smaller difference is no change, however sure it is
_SHOWN = 40.0  # in chi-squared, for up to ten further values
_ABSORPTION = 0.03  # of C in each branch: the standard deviation before the data are seen
_SLIGHT = 3e-5  # of the swing: no converter is more linear than this
_LONGEST_GUARD_S = 0.35  # enough for a filter at 3 Hz
_MUCH = 0.05
_HIDDEN = 0.0015  # of C: the uncertainty of the best known absorption, above which 0.5 % would not show
_SHARES = ABSORPTION[:BRANCHES]
_FLOOR = 0.005  # of the monitor's step: a smaller misfit is never an outlier


@dataclass(frozen=True)
class Section:
    """`covariance` is of the node's values. `systematic` is the part of it that a longer recording keeps.

    `colour` is the factor by which slow noise raised the variance. `guard_s` is left out after each edge.
    `blind`: absorption that the noise hides could move the values by far more than their uncertainty.
    """

    fit: Adjusted
    spells: list[Spell]
    covariance: np.ndarray
    systematic: np.ndarray
    colour: float
    guard_s: float
    borrowed: bool
    blind: bool

    @property
    def node(self) -> Node:
        return self.fit.node

    @property
    def absorbs(self) -> bool:
        return ABSORPTION[0] in self.fit.places

    @property
    def ages(self) -> bool:
        return AGEING[0] in self.fit.places


def _ages(fit: Adjusted) -> bool:
    terms = fit.node.values[AGEING]
    return bool(
        terms @ np.linalg.pinv(by_noise_and_prior(fit)[np.ix_(AGEING, AGEING)], 1e-15) @ terms > _SHOWN
    )


def _plainly(problem: Problem, node: Node, spells: list[Spell]) -> Adjusted:
    """With ageing, unless there are too few spells or it leaves next to no conductance."""
    if sum(spell.state < 2 for spell in spells) >= 3:
        fit = adjust(problem, node, np.r_[PLAIN, AGEING])
        values, load = fit.node.values, problem.loads[:, 0].mean()
        ageing = values[AGEING[0::2]] @ fit.node.ageing(problem.blocks.time_s)
        if (values[BOTH] + load + ageing).min() > (values[BOTH] + load) / 10:
            return fit
    return adjust(problem, node, PLAIN)


def _suspected(full: Adjusted, deviations: float) -> float:
    """The gain from absorption that is so far above what noise gives. A weak signal frees fewer values."""
    own = np.isin(full.places, ABSORPTION)
    free = float(np.sum(1 - full.covariance.diagonal()[own] / full.problem.doubt[ABSORPTION] ** 2))
    return free + deviations * math.sqrt(2 * max(free, 1))


def _may_hide(full: Adjusted) -> bool:
    """Whether the noise could hide as much absorption as common capacitors have."""
    shares = np.isin(full.places, _SHARES)
    return bool(np.linalg.eigvalsh(full.covariance[np.ix_(shares, shares)])[0] > _HIDDEN**2)


def _change_of_c_s(fit: Adjusted, spells: list[Spell]) -> float:
    """NaN, unless another C after some edge explains most of the misfit. It moves no final voltage."""
    if len(spells) < 5:
        return math.nan
    times_s, ratios, gains = fit.later(LOG_C)
    first_s, last_s = ((spell.start_s + spell.end_s) / 2 for spell in (spells[2], spells[-2]))
    gains = gains * (first_s < times_s) * (times_s < last_s) * (np.abs(ratios) > CHANGE_OF_C)
    excess = fit.noise_misfit - len(fit.problem.blocks)
    return float(times_s[np.argmax(gains)]) if gains.max(initial=0) > max(100, excess / 2) else math.nan


class Fitter:
    def __init__(self, samples: Samples, loads: np.ndarray, width_s: float, accuracy_v: float) -> None:
        self._samples, self._loads, self._width_s, self._accuracy_v = samples, loads, width_s, accuracy_v
        self._bus_variance = samples.bus_noise_v**2 + samples.converter_v**2 / 6 + 4e-6

    def roughly(self, node: Node, spells: list[Spell], lender: Node | None) -> tuple[Node, float]:
        """Well enough to place the edges, and the time at which C changes. A `lender` gives C."""
        problem = self._problem(self._blocks(spells, node), node, spells, lender, self._width_s / FINEST)
        if not problem:
            return node, math.nan
        fit = _plainly(problem, node, spells)
        return fit.node, math.nan if lender else _change_of_c_s(fit, spells)

    def fully(self, node: Node, spells: list[Spell], lender: Node | None) -> Section | None:
        blocks, guard_s = self._blocks(spells, node), 0.0
        problem = self._problem(blocks, node, spells, lender, guard_s)
        if not problem:
            return None
        full = self._with_absorption(problem, node, spells)
        for _ in range(4):
            rounding_s = self._rounding_s(full, spells, guard_s)
            wider = rounding_s and self._problem(blocks, node, spells, lender, guard_s + 5 * rounding_s)
            if not wider:
                break
            guard_s += 5 * rounding_s
            full = self._with_absorption(wider, full.node, spells)
        slow = colour(full)
        variance = full.problem.variance * slow * full.noise_misfit / len(full.problem.blocks)
        problem = replace(full.problem, variance=max(variance, 1e-6)).soaked(full)
        fit = full = adjust(problem, full.node, full.places, full.weights)
        if AGEING[0] in full.places and not _ages(full):
            fit = full = adjust(problem, full.node, np.r_[PLAIN, ABSORPTION], full.weights)
        simpler = adjust(problem, full.node, np.setdiff1d(full.places, ABSORPTION), full.weights)
        gain = Adjusted(problem, simpler.node, simpler.places, full.weights).misfit - full.misfit
        # The steps of a coarse converter bend each transient alike, as absorption does.
        bent = self._samples.coarse_v > 0.1 * abs(full.node.values[_SHARES].sum()) * np.ptp(full.curve_v)
        slight = np.std(full.curve_v - simpler.curve_v) < _SLIGHT * np.ptp(full.curve_v)
        if gain < _SHOWN * (1 if slow == 1 else 2) or bent or slight:
            fit = simpler
        spread, systematic = covariances(fit, self._samples, self._accuracy_v, guard_s)
        shift = (full.node.values - fit.node.values)[PLAIN]
        plain = np.ix_(PLAIN, PLAIN)
        if gain < _SHOWN:  # more absorption than this is rare, so it takes more evidence
            total = fit.node.values[BOTH] + self._loads[0, 0]
            shift /= max(1, abs(shift[BOTH]) / total / _MUCH, abs(shift[LOG_C]) / _MUCH)
        if gain > _suspected(full, 2.5 if slow == 1 else 0.5):
            spread[plain] += np.outer(shift, shift)
        if fit is full and (guard_s or full.node.values[_SHARES].sum() < 0):
            # What a filter leaves at the edges passes for absorption, and so takes from C or adds to it.
            spread[LOG_C, LOG_C] += (full.node.values[LOG_C] - simpler.node.values[LOG_C]) ** 2
        covariance = spread + systematic
        blind = _may_hide(full) and full.covariance[BOTH, BOTH] > 4 * covariance[BOTH, BOTH]
        lean = Adjusted(fit.problem, fit.node, fit.places, fit.weights)  # without the slopes that it keeps
        return Section(lean, spells, covariance, systematic, slow, guard_s, lender is not None, blind)

    def _with_absorption(self, problem: Problem, node: Node, spells: list[Spell]) -> Adjusted:
        plain = _plainly(problem, node, spells)
        return adjust(problem.soaked(plain), plain.node, np.r_[plain.places, ABSORPTION])

    def _tau_s(self, node: Node) -> float:
        return math.exp(node.values[LOG_C]) / max(node.values[BOTH] + self._loads[0, 0], 1e-3)

    def _blocks(self, spells: list[Spell], node: Node) -> tuple[Blocks, bool]:
        """Narrow after each edge, where a fast transient needs them. And whether the bus is as measured."""
        samples, start_s, end_s = self._samples, spells[0].start_s, spells[-1].end_s
        even = samples.evenly(self._width_s, start_s, end_s)
        if len(even) < 3:
            return even, False
        calm = calmed(even, samples)
        noise_v, bus_v, lag = math.sqrt(self._bus_variance), calm.bus_v, min(10, len(calm) - 1)
        restless = np.std(np.diff(bus_v, 2)) > 0.15 * noise_v / np.median(even.counts) ** 0.5
        # Slow noise is restless too, but it does not go far.
        moving = bool(restless and np.std(bus_v[lag:] - bus_v[:-lag]) > min(7 * noise_v, 2))
        narrow_s = float(np.clip(self._tau_s(node) / 4, self._width_s / 6, self._width_s / 2))
        width_s = samples.whole(narrow_s if moving else self._width_s)
        near_s = [0.0]
        while (step_s := samples.whole(max(near_s[-1] / 8, self._width_s / FINEST))) < width_s:
            near_s.append(near_s[-1] + step_s)
        borders_s = []
        for spell in spells:
            own_s = spell.start_s + np.r_[near_s, np.arange(near_s[-1], spell.end_s - spell.start_s, width_s)]
            borders_s += [own_s[own_s < spell.end_s], [spell.end_s]]
        blocks = samples.averaged(np.concatenate(borders_s))
        if not moving:
            blocks = replace(blocks, bus_v=np.interp(blocks.time_s, calm.time_s, calm.bus_v))
        return blocks, moving

    def _problem(
        self,
        averaged: tuple[Blocks, bool],
        node: Node,
        spells: list[Spell],
        lender: Node | None,
        guard_s: float,
    ) -> Problem | None:
        blocks, moving = averaged
        starts_s, ends_s = np.array([(spell.start_s, spell.end_s) for spell in spells]).T
        spell = np.searchsorted(starts_s, blocks.time_s, "right") - 1
        inside = (blocks.time_s >= starts_s[spell] + guard_s) & (blocks.time_s < ends_s[spell] - guard_s / 2)
        if starts_s[0] > self._samples.time_s[0]:  # a change is not as sharp as the monitor's own edges
            inside &= blocks.time_s > starts_s[0] + 2 * min(self._width_s, self._tau_s(node))
        blocks, spell = blocks[inside], spell[inside]
        if len(blocks) < 8 + len(spells):
            return None
        free = (np.diff(spell) != 0) | (np.diff(blocks.time_s) > 3.5 * self._width_s)
        loads = self._loads[np.array([one.state for one in spells])[spell]]
        finals_v = node.heading(blocks.time_s, blocks.bus_v, self._loads[:2, None])[0]
        step_v = float(np.median(np.abs(finals_v[0] - finals_v[1])))
        centre, doubt = np.zeros(SIZE), np.full(SIZE, 1e5)
        centre[LOG_C], doubt[LOG_C], doubt[SKEW] = node.values[LOG_C], 3, 12**-0.5
        if lender:
            centre[[LOG_C, SKEW]], doubt[LOG_C] = lender.values[[LOG_C, SKEW]], 0.02
        doubt[AGEING] = abs(node.values[BOTH]) / 2 + 0.1
        doubt[ABSORPTION] = np.repeat([1, np.abs(blocks.middle_v).max() + 1], BRANCHES) * _ABSORPTION
        dwell_s = float(np.quantile(ends_s - starts_s, 0.8))
        variance = self._samples.noise_v**2 + self._samples.converter_v**2 / 24 + 1e-6
        least_v = _FLOOR * min(step_v, np.ptp(blocks.middle_v) + step_v / 10) + 2 * self._samples.coarse_v
        bus_noise = self._bus_variance / variance if moving else 0.0
        return Problem(blocks, loads, free, dwell_s, centre, doubt, variance, least_v, bus_noise)

    def _rounding_s(self, fit: Adjusted, spells: list[Spell], guard_s: float) -> float:
        """The time scale on which the corners at the edges are rounded, or 0 if they are not."""
        problem, time_s = fit.problem, fit.problem.blocks.time_s
        edges_s = np.array([spell.start_s for spell in spells])
        finest_s = max(self._samples.step_s, self._width_s / FINEST)
        scales_s = finest_s / 2 * 2.0 ** np.arange(12)
        scales_s = scales_s[
            5 * scales_s + guard_s < min(problem.dwell_s / 5, max(_LONGEST_GUARD_S, 10 * finest_s))
        ]
        if len(spells) < 2 or not scales_s.size:
            return 0.0
        bus_v = np.interp(edges_s, time_s, problem.blocks.bus_v)
        finals_v = fit.node.heading(edges_s, bus_v, self._loads[[spell.state for spell in spells]])[0]
        nearest = np.searchsorted((edges_s[1:] + edges_s[:-1]) / 2, time_s)
        since_s = time_s - edges_s[nearest]
        away_s = np.where(since_s > 0, since_s - guard_s, -2 * since_s - guard_s).clip(0)
        shapes_v = np.diff(finals_v, prepend=finals_v[0])[nearest] * np.exp(-away_s / scales_s[:, None])
        whole = Adjusted(problem, fit.node, fit.places, problem.blocks.counts)
        amounts, amounts_u = whole.evidence(shapes_v)
        evidence = amounts / amounts_u / np.sqrt(max(fit.noise_misfit / time_s.size, 0.1))
        # A filter rounds a corner by about as much as the voltage moves in its time constant.
        rate = np.median(fit.node.heading(edges_s, bus_v, problem.loads[0])[1])
        plausible = amounts > 0.02 * np.minimum(rate * scales_s, 1) * np.exp(-guard_s / scales_s)
        best = int(np.argmax(evidence * plausible))
        shown = plausible[best] and evidence[best] > 4 * colour(fit, 8 * scales_s[best]) ** 0.5
        return float(scales_s[best]) if shown else 0.0
