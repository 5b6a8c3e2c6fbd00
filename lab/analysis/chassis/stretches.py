"""Stretches of time with one circuit each: sections joined where they agree, and cut where they age."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from instruments.units import show
from lab.analysis.chassis.node import AGEING, BOTH, LOG_C, MICRO, PLAIN, SIZE, SKEW, TILT
from lab.analysis.chassis.section import CHANGE_OF_C, Section
from lab.analysis.estimate import Estimate

_POLES = np.array([[0.5, 0.5, 0, 0], [0.5, -0.5, 0, 0]])  # Gp and Gn from the node's values
# A smaller difference is no change, however sure it is.
_CHANGE, _LEAST_US = 0.03, 0.005
_NEGATIVE = "it comes out negative: the monitor or the DAQ input is not as declared"
FAINT = "too little of the monitor's step shows there"
_SURE = 30.0  # chi-squared


@dataclass(frozen=True)
class Part:
    """The node's plain values over some time. `covariance` includes `systematic`."""

    start_s: float
    end_s: float
    values: np.ndarray
    covariance: np.ndarray
    systematic: np.ndarray
    section: Section

    def deviation(self, weights: np.ndarray) -> float:
        return math.sqrt(max(weights @ self.covariance @ weights, 0))

    @property
    def balance(self) -> tuple[float, float]:
        """Gp - Gn over all the conductance, and its uncertainty."""
        total = max(self.values[BOTH] + self.section.fit.problem.loads[:, 0].mean(), 1e-3)
        ratio, each = self.values[TILT] / total, np.eye(PLAIN.size)
        return ratio, self.deviation(each[TILT] - ratio * each[BOTH]) / total


@dataclass(frozen=True)
class Stretch:
    """Rp and Rn are without the DAQ's input. What is not determined is NaN, with a note."""

    start_s: float
    end_s: float
    rp: Estimate
    rn: Estimate
    cy: Estimate
    cp: Estimate
    cn: Estimate
    parallel: Estimate

    @classmethod
    def unknown(cls, start_s: float, end_s: float, note: str) -> "Stretch":
        return cls(start_s, end_s, *[Estimate(math.nan, note=note)] * 6)

    @property
    def known(self) -> bool:
        return math.isfinite(self.parallel.value) or math.isfinite(self.cy.value)


def parts_of(section: Section) -> list[Part]:
    """The whole section, or, if it ages, a part for each 5 % or each of the monitor's spells."""
    start_s, end_s = section.spells[0].start_s, section.spells[-1].end_s
    whole = _part(section, start_s, end_s)
    if not section.ages:
        return [whole]
    ends = [_part(section, time_s, time_s) for time_s in np.linspace(start_s, end_s, 5)]
    poles = np.array([_POLES @ end.values for end in ends])
    change = float(np.max(np.ptp(poles, axis=0) / (np.abs(poles).min(axis=0) + _LEAST_US / _CHANGE)))
    linear = AGEING[:2]
    slope = section.node.values[linear]
    sure = slope @ np.linalg.pinv(section.covariance[np.ix_(linear, linear)]) @ slope > _SURE
    if change < _CHANGE or not (sure or any(differ(ends[0], end) for end in ends[1:])):
        return [whole]
    count = int(np.clip(math.ceil(change / 0.05), 2, len(section.spells)))
    return [_part(section, *span_s) for span_s in pairwise(np.linspace(start_s, end_s, count + 1).tolist())]


def _part(section: Section, start_s: float, end_s: float) -> Part:
    mix = np.eye(PLAIN.size, SIZE)
    terms = section.node.ageing(np.linspace(start_s, end_s, 41)).mean(axis=1)
    mix[BOTH, AGEING[0::2]] = mix[TILT, AGEING[1::2]] = terms
    covariance, systematic = (mix @ one @ mix.T for one in (section.covariance, section.systematic))
    return Part(start_s, end_s, mix @ section.node.values, covariance, systematic, section)


def differ(one: Part, other: Part) -> bool:
    apart, covariance = one.values - other.values, one.covariance + other.covariance
    if abs(apart[LOG_C]) > max(CHANGE_OF_C, math.sqrt(_SURE * covariance[LOG_C, LOG_C])):
        return True
    # The poles' balance is well known even where the monitor's step hardly shows.
    (balance, balance_u), (other_balance, other_u) = one.balance, other.balance
    if abs(balance - other_balance) > max(_CHANGE, math.sqrt(_SURE) * math.hypot(balance_u, other_u)):
        return True
    poles = _POLES @ apart
    large = np.abs(poles) > np.maximum(_CHANGE * np.abs(_POLES @ one.values), _LEAST_US)
    return bool(large.any() and poles @ np.linalg.pinv(_POLES @ covariance @ _POLES.T, 1e-15) @ poles > _SURE)


def joined(parts: list[Part]) -> list[Part]:
    groups: list[list[Part]] = []
    for part in parts:
        if groups and part.section is not groups[-1][-1].section and not differ(_pooled(groups[-1]), part):
            groups[-1].append(part)
        else:
            groups.append([part])
    return [_pooled(group) for group in groups]


def _pooled(parts: list[Part]) -> Part:
    """The weighted mean, as uncertain as the parts' own figures or their scatter say."""
    if len(parts) == 1:
        return parts[0]
    values = np.array([part.values for part in parts])
    noises = np.array([part.covariance - part.systematic for part in parts])
    weights = 1 / (noises[:, BOTH, BOTH] + 1e-30)
    weights /= weights.sum()
    mean, noise = weights @ values, np.tensordot(weights**2, noises, 1)
    systematic = np.tensordot(weights, np.array([part.systematic for part in parts]), 1)
    off = (values - mean) * weights[:, None]
    scatter = off.T @ off * len(parts) / (len(parts) - 1)
    if (scatter.diagonal() > noise.diagonal() * (1 + 3 / len(parts) ** 0.5))[:SKEW].any():
        noise = noise + scatter
    # The poles' capacitances come from the part in which the bus moved most.
    best = min(parts, key=lambda part: part.covariance[SKEW, SKEW])
    mean[SKEW] = best.values[SKEW]
    noise[SKEW, SKEW] = max(noise[SKEW, SKEW], best.covariance[SKEW, SKEW])
    return replace(
        parts[int(np.argmax(weights))],
        start_s=parts[0].start_s,
        end_s=parts[-1].end_s,
        values=mean,
        covariance=noise + systematic,
        systematic=systematic,
    )


def lowest(parts: list[Part], stretches: list[Stretch], cycle_s: float) -> int:
    """The place of the lowest insulation. A long unknown stretch must not hide behind a sound one."""

    def most_us(place: int) -> float:
        part = parts[place]
        if stretches[place].known:
            return part.values[BOTH]
        if part.end_s - part.start_s < 0.9 * cycle_s:
            return -math.inf
        return part.values[BOTH] + 3 * part.deviation(np.eye(PLAIN.size)[BOTH])

    return max(range(len(parts)), key=most_us)


def stretch_of(part: Part, input_ohm: float, step_s: float) -> Stretch:
    """`step_s` is the time between samples."""
    problem, values, each = part.section.fit.problem, part.values, np.eye(PLAIN.size)
    total, input_us = values[BOTH] + problem.loads[:, 0].mean(), 1 / input_ohm / MICRO
    rp, rn = (_resistance(pole @ values - input_us, part.deviation(pole)) for pole in _POLES)
    parallel = _resistance(values[BOTH] - 2 * input_us, part.deviation(each[BOTH]))
    cy_f, ratio = math.exp(values[LOG_C]) * MICRO, part.deviation(each[LOG_C])
    cy = Estimate(
        cy_f, cy_f * ratio, "assumed from the neighbouring stretch" if part.section.borrowed else ""
    )
    if cy_f / MICRO / total < step_s / 3:
        cy = Estimate(math.nan, note="the transients are faster than the sampling")
    elif ratio > 0.2:
        cy = Estimate(math.nan, note="the transients are too small or too short")
    if _NEGATIVE in (rp.note, rn.note) and math.isnan(parallel.value):
        cy = Estimate(math.nan, note="the monitor or the DAQ input is not as declared")
    if np.abs(problem.blocks.bus_v).max() < 2:
        rp = rn = Estimate(math.nan, note="without a bus voltage the poles cannot be told apart")
    if part.deviation(each[BOTH]) > total / 5:
        rp = rn = parallel = cy = Estimate(math.nan, note=FAINT)
    cp = cn = Estimate(math.nan, note=cy.note or "the bus does not move enough to tell the poles apart")
    if math.isfinite(cy.value) and part.deviation(each[SKEW]) < 0.03:
        shares = [(0.5 + sign * values[SKEW], sign) for sign in (1, -1)]
        cp, cn = (
            Estimate(float(cy_f * share), cy_f * part.deviation(share * each[LOG_C] + sign * each[SKEW]))
            for share, sign in shares
        )
    return Stretch(part.start_s, part.end_s, rp, rn, cy, cp, cn, parallel)


def _resistance(own_us: float, u_us: float) -> Estimate:
    if own_us > 3 * u_us:
        return Estimate(float(1 / own_us / MICRO), float(u_us / own_us**2 / MICRO))
    if own_us < -5 * u_us:
        return Estimate(math.nan, note=_NEGATIVE)
    least = show(1 / (max(own_us, 0) + 2 * u_us) / MICRO, "ohm", 2)
    return Estimate(math.nan, note=f"it is too high to measure: above {least}")
