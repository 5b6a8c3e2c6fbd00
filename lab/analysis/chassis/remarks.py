"""What the reader of a fit must be told: what it found beside the circuit, and what it had to assume."""

import math

import numpy as np

from instruments.units import show
from lab.analysis.chassis.account import GAP, SPIKE, Omission
from lab.analysis.chassis.node import ABSORPTION, BRANCHES
from lab.analysis.chassis.samples import Samples
from lab.analysis.chassis.section import Section
from lab.analysis.chassis.shifts import Shift
from lab.analysis.chassis.stretches import Stretch
from lab.analysis.chassis.swing import Bus

_MOST_LOST = 0.2  # of the samples, to gaps and bursts


def during(start_s: float, end_s: float) -> str:
    return f"at {start_s:.2f} s" if end_s - start_s < 0.01 else f"from {start_s:.2f} to {end_s:.2f} s"


def change(stretches: list[Stretch], lowest: Stretch) -> str:
    times = _some([f"{stretch.start_s:.2f}" for stretch in stretches[1:]])
    text = (
        f"The circuit changes at {times} s. Of its {len(stretches)} stretches, Rp, Rn and Cy are those of "
        f"the one with the lowest insulation, {during(lowest.start_s, lowest.end_s)}"
    )
    unknown = [during(one.start_s, one.end_s) for one in stretches if math.isnan(one.cy.value + one.rp.value)]
    if unknown and math.isfinite(lowest.rp.value + lowest.cy.value):
        text += f". The circuit {_some(unknown)} is not fully determined, and may be worse"
    return text


def shift(one: Shift) -> str:
    return (
        f"The circuit changes at {one.time_s:.2f} s, where Vp goes from {one.before_v:.0f} to "
        f"{one.after_v:.0f} V. Rp / Rn {'falls' if one.after_v < one.before_v else 'rises'} there"
    )


def doubts(omissions: list[Omission], share: float, cycle_s: float) -> list[str]:
    """The omissions that may hide a fault, by their reason. Brief gaps and bursts do not count."""
    spans: dict[str, list[str]] = {}
    for one in omissions:
        if one.reason not in (GAP, SPIKE) or one.end_s - one.start_s > cycle_s / 4:
            spans.setdefault(one.reason, []).append(during(one.start_s, one.end_s))
    found = [
        f"{_some(times).capitalize()}: {reason}. The insulation is unknown there, and may have failed"
        for reason, times in spans.items()
    ]
    if not found and share < 1 - _MOST_LOST:
        return [f"Only {share:.0%} of the samples are explained: the others are gaps, spikes or bursts"]
    return found


def imperfections(
    sections: list[Section], samples: Samples, bus: Bus, omissions: list[Omission]
) -> list[str]:
    found = []
    if spikes := [during(one.start_s, one.end_s) for one in omissions if one.reason == SPIKE]:
        found.append(f"Spikes or bursts were left out {_some(spikes)}. A fault as brief would look the same")
    if samples.coarse_v > max(samples.converter_v / 30, 0.01):
        step = show(samples.converter_v, "V", 2)
        found.append(f"The converter's steps of {step} do not average out, so the uncertainties are wider")
    if shares := [one.node.values[ABSORPTION[:BRANCHES]].sum() for one in sections if one.absorbs]:
        found.append(
            f"The transients are not single exponentials, as with dielectric absorption of about "
            f"{abs(np.median(shares)):.1%}. That was fitted too, Cy is without it, "
            "and the uncertainties are wider"
        )
    if sum(len(one.spells) for one in sections) == 2:
        found.append(
            "The monitor steps only once, so a change of the circuit could have passed for that step"
        )
    if sections and all(one.blind for one in sections):
        found.append(
            "The monitor's steps are too small or too short to rule out dielectric absorption. "
            "If there is any, it moves Rp, Rn and Cy by about its share, beyond their uncertainties"
        )
    if guard_s := max((one.guard_s for one in sections), default=0):
        found.append(
            f"The edges are rounded, as by an input filter, so {show(guard_s, 's', 2)} after each "
            "do not enter the fit. Cy is right only if the filter is faster than the circuit"
        )
    if (colour := max((one.colour for one in sections), default=1)) > 4:
        found.append(
            f"The residual is not white noise, so the uncertainties are up to {colour**0.5:.0f} times wider"
        )
    if abs(bus.tilt) > 0.002:
        found.append(
            f"The two channels seem to differ in gain by {abs(bus.tilt):.1%}, which no uncertainty covers"
        )
    return found


def assumptions(sections: list[Section], method: str) -> list[str]:
    found = [
        f"Assumed, and not checked by the data: the {method} method with the declared parts, "
        "and channels without errors of gain or offset beyond any declared accuracy, "
        "whose filters are faster than the circuit."
    ]
    if not any(one.absorbs for one in sections):
        found.append(
            "No dielectric absorption shows, so none was assumed. What is too fast or too slow to show "
            "counts as Cy or as leakage."
        )
    if borrowed := [during(one.spells[0].start_s, one.spells[-1].end_s) for one in sections if one.borrowed]:
        found.append(
            f"The monitor does not step {_some(borrowed)}, so Cy and its state were assumed unchanged."
        )
    if any(spell.state > 1 for one in sections for spell in one.spells):
        found.append("The monitor rests between its states.")
    return found


def _some(texts: list[str], most: int = 4) -> str:
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
