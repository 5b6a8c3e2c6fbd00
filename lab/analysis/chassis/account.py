"""Which samples the fit explains, and when and why it leaves out the others."""

from dataclasses import dataclass

import numpy as np

from lab.analysis.chassis.cleaning import runs_of
from lab.analysis.chassis.samples import BURST, MISSING, USED, Samples
from lab.analysis.chassis.section import Section

GAP = "no samples"
SPIKE = "a spike or a burst"
UNEXPLAINED = "the model does not explain the voltages"
JUMP = "the chassis jumps, as after a brief fault"
IDLE = "the monitor does not step"
_MISFIT, _IDLE = 3, 4  # further fates of a sample
_REASONS = {MISSING: GAP, BURST: SPIKE, _MISFIT: UNEXPLAINED, _IDLE: IDLE}


@dataclass(frozen=True)
class Omission:
    start_s: float
    end_s: float
    samples: int
    reason: str


class Account:
    def __init__(self, samples: Samples) -> None:
        self._samples, self._fate = samples, samples.fate.copy()
        self._jumps_s: list[float] = []

    def unexplained(self, start_s: float, end_s: float) -> None:
        self._mark(start_s, end_s, _MISFIT)

    def enter(self, sections: list[Section], width_s: float, cycle_s: float) -> None:
        """All that lies outside the sections' spells, or far from their curves, is unexplained."""
        last_s = -np.inf
        for section in sections:
            for spell in section.spells:
                self.unexplained(last_s, spell.start_s)
                last_s = spell.end_s
                if spell.jumped:
                    self._jumps_s.append(spell.start_s)
                if spell.state > 1 and spell.end_s - spell.start_s > 1.5 * cycle_s:
                    self._mark(spell.start_s, spell.end_s, _IDLE)
            self._enter_outliers(section, width_s)
        self.unexplained(last_s + self._samples.step_s / 2, np.inf)  # a spell may end on the last sample

    @property
    def share(self) -> float:
        return float(np.mean(self._fate == USED))

    def omissions(self) -> list[Omission]:
        time_s, step_s = self._samples.time_s, self._samples.step_s
        found = [Omission(at_s, at_s, 0, JUMP) for at_s in self._jumps_s]
        for fate, reason in _REASONS.items():
            for start, stop in runs_of(self._fate == fate).tolist():
                found.append(Omission(float(time_s[start]), float(time_s[stop - 1]), stop - start, reason))
        for place in self._samples.gaps(20 * step_s):
            found.append(Omission(float(time_s[place]), float(time_s[place + 1]), 0, GAP))
        return sorted(found, key=lambda omission: omission.start_s)

    def _enter_outliers(self, section: Section, width_s: float) -> None:
        blocks, deviations = section.fit.problem.blocks, section.fit.deviations()
        half_s = np.sqrt(3 * blocks.spread_s2) + self._samples.step_s / 2
        brief_s = max(0.022, 3.5 * self._samples.step_s)
        for start, stop in runs_of(deviations > 1):
            start_s, end_s = blocks.time_s[start] - half_s[start], blocks.time_s[stop - 1] + half_s[stop - 1]
            worst = deviations[start:stop].max()
            if (end_s - start_s > 2.5 * width_s and worst > 1.5) or (end_s - start_s > brief_s and worst > 5):
                self.unexplained(start_s, end_s)
            elif worst > 1.5:
                self._mark(start_s, end_s, BURST)

    def _mark(self, start_s: float, end_s: float, fate: int) -> None:
        own = self._fate[slice(*np.searchsorted(self._samples.time_s, [start_s, end_s]))]
        own[own != MISSING] = fate
