"""Why points miss theory: physical explanations, tried against all points together, alone and in pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from instruments.units import show
from lab.analysis.diagnosis.causes import causes
from lab.analysis.diagnosis.fitting import Problem, Trial
from lab.analysis.diagnosis.model import Observation
from lab.theory.quantities import EXTREMES

__all__ = ["Diagnosis", "Observation", "diagnose", "summary"]

# In units of chi-squared. There are some 40 causes to choose from, so each must pay for its choice.
_CAUSE_PRICE, _PARAMETER_PRICE = 12.0, 4.0
_TIE = 8.0
_FITS = 5.0  # no reading further off than the DAQ's accuracy
_LISTED, _PAIRED = 5, 6
_POSSIBLE, _POOR = "A possible cause is ", "Only a partial explanation is "


@dataclass(frozen=True)
class Diagnosis:
    """A suggestion. A lower `score` is better; `fits` says whether readings and tolerances all hold."""

    cause: str
    suggestion: str
    residual_rms_v: float
    score: float
    fits: bool
    indistinguishable_from: tuple[str, ...]


def diagnose(points: Sequence[Observation], accuracy_v: float, ripple_v: float = 0.0) -> list[Diagnosis]:
    """The explanations, best first; none if the parts' tolerances explain the points as well as any fault.

    `accuracy_v` is the DAQ's. `ripple_v` is how far ripple may have widened extremes read with cursors.
    """
    points = [
        p for p in points if any(math.isfinite(p.measured[n].value) for n in EXTREMES if n in p.measured)
    ]
    if not points:
        return []
    problem = Problem(points, accuracy_v, ripple_v)
    sound = problem.fit(())
    if sound.misfit < _CAUSE_PRICE:
        return []
    trials = sorted((problem.fit((cause,)) for cause in causes(points)), key=_score)
    if trials[0].misfit > _CAUSE_PRICE:
        trials = sorted(trials + _pairs(problem, trials), key=_score)
    trials = [trial for trial in trials if _score(trial) < sound.misfit]
    if not trials:
        return []
    # Where even the best misses by more than the readings' deviations, small differences mean nothing.
    tie = _TIE * max(1.0, trials[0].misfit / problem.size)
    tied = sum(_score(trial) <= _score(trials[0]) + tie for trial in trials)
    listed = trials[: max(_LISTED, min(tied, 2 * _LISTED))]
    return [
        _worded(one, [t for t in listed if t is not one and abs(_score(t) - _score(one)) <= tie])
        for one in listed
    ]


def _score(trial: Trial) -> float:
    return trial.misfit + sum(_CAUSE_PRICE + _PARAMETER_PRICE * (c.change.how != "set") for c in trial.causes)


def _pairs(problem: Problem, singles: list[Trial]) -> list[Trial]:
    """The best singles, each with every other. A pair stays only if it beats both of its halves."""
    found = []
    for rank, first in enumerate(singles[:_PAIRED]):
        for second in singles[rank + 1 :]:
            pair = problem.fit(first.causes + second.causes, first.x[:1].tolist())
            if _score(pair) < min(_score(first), _score(second)):
                found.append(pair)
    return found


def _name(trial: Trial) -> str:
    return " and ".join(sorted(cause.text for cause in trial.causes))


def _worded(trial: Trial, alike: list[Trial]) -> Diagnosis:
    parts = [
        f"'{cause.text}'" + (f" ({amount})" if (amount := cause.amount(x)) else "")
        for cause, x in zip(trial.causes, trial.x, strict=False)
    ]
    fits = trial.worst <= _FITS
    suggestion = f"{_POSSIBLE if fits else _POOR}{', together with '.join(sorted(parts))}"
    others = tuple(_name(other) for other in alike)
    return Diagnosis(_name(trial), suggestion, trial.residual_rms_v, _score(trial), fits, others)


def summary(found: Sequence[Diagnosis]) -> str:
    """The diagnosis in a few sentences, for points that missed theory."""
    if not found:
        return "No fault explains these points better than the tolerances of the parts do."
    best, left = found[0], show(found[0].residual_rms_v, "V", 2)
    if not best.fits:
        closest = best.suggestion.removeprefix(_POOR)
        return f"None of the explanations fits. The closest, which still misses by {left} rms: {closest}."
    others = "; ".join(best.indistinguishable_from)
    alike = f" The data cannot tell this apart from: {others}." if others else ""
    return (
        f"{best.suggestion}. That would leave {left} rms.{alike} This is an inference: check it on the rig."
    )
