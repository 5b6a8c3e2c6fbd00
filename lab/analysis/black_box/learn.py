"""From observations of known circuits to a monitor's `circuit`."""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from instruments.units import show
from lab.analysis.black_box import coupled, resistive
from lab.analysis.black_box.loads import Observation, is_zero, solve
from lab.analysis.black_box.pattern import State
from lab.analysis.black_box.resistive import Design, NoMethod
from lab.analysis.estimate import Estimate
from lab.theory.methods import Method, declare

_UNEXPLAINED = 0.02  # of the swing
_UNEQUAL = 0.05
_ALIKE = 0.01  # how far a declared circuit may be off, besides the tolerances
_UNITS = {"ohm": "ohm", "f": "F", "v": "V"}


@dataclass(frozen=True)
class Learned:
    """`design` is None if none of our methods fits, and `misfit` then says why."""

    cycle: Estimate
    dwell_s: float
    design: Design | None
    misfit: str = ""

    def line(self) -> str:
        """For the bench file. Its `tolerance` is the expanded uncertainty of the least certain main part."""
        assert self.design
        fields, doubt = [f'method = "{self.design.method}"'], 0.001
        for name, part in self.design.parts.items():
            if isinstance(part, bool):
                fields.append(f"{name} = {str(part).lower()}")
                continue
            text = show(part.value, _UNITS[name.rpartition("_")[2]], 5)
            fields.append(f'{name} = "{text.replace(" ", "").replace("Ω", "").replace("µ", "u")}"')
            if not name.startswith("sense"):
                doubt = max(doubt, 2 * part.u / part.value)
        percent = min(math.ceil(1000 * doubt) / 10, 49)
        fields += [f"dwell_s = {self.dwell_s:.5g}", f'tolerance = "{percent:g} %"']
        return f"circuit = {{ {', '.join(fields)} }}"

    def contradicts(self, declared: Method) -> bool:
        """Whether the poles would tell the two apart. Other parts may well give the same circuit."""
        found = declare(tomllib.loads(self.line())["circuit"])
        seen, said = _outside(found), _outside(declared)
        allowed = _ALIKE + found.tolerance + declared.tolerance
        if seen.shape != said.shape:
            return True
        if len(seen) > 1 and abs(found.dwell_s / declared.dwell_s - 1) > _ALIKE + _UNEQUAL:
            return True
        siemens, amperes = np.abs(seen - said)[:, :2], np.abs(seen - said)[:, 2]
        return bool(siemens.max() > allowed * seen[:, :2].max() or amperes.max() > allowed * seen[:, 2].max())


def _outside(method: Method) -> np.ndarray:
    """For each state, both conductances and the current."""
    return np.array(sorted((load.gp_s, load.gn_s, load.source_a) for load in method.states()))


def learn_monitor(seen: Sequence[Observation], result_s: Estimate | None = None) -> Learned:
    """It needs two insulations, each at two voltages. `result_s` is the time between the monitor's results,
    which is all the cycle that a monitor has if it never switches.
    """
    counts = {len(own.pattern.states) for own in seen}
    if 0 in counts:
        reason = (
            "the poles move, but did not repeat themselves. If its cycle is long, raise duration_s."
            " States under 30 ms, or under 8 samples of the DAQ, are too short to see"
        )
        return Learned(Estimate(math.nan), math.nan, None, reason)
    if 1 in counts and len(counts) > 1:
        reason = "it switches in some circuits only. If it needs a higher voltage, raise second_v"
        return Learned(Estimate(math.nan), math.nan, None, reason)
    if counts == {1}:
        cycle = result_s or Estimate(math.nan, note="it never switches")
        dwell_s = cycle.value if math.isfinite(cycle.value) else 1.0
    else:
        cycle = _mean([own.pattern.cycle for own in seen])
        active_s = np.mean([(own.pattern.high.length_s + own.pattern.low.length_s) / 2 for own in seen])
        dwell_s = cycle.value / 2 if counts == {2} else float(active_s)
    try:
        design = _passive(seen) if counts == {1} else _stepping(seen, dwell_s)
    except NoMethod as error:
        return Learned(cycle, dwell_s, None, str(error))
    return Learned(cycle, dwell_s, replace(design, notes=design.notes + _timing(seen, cycle)))


def _mean(cycles: list[Estimate]) -> Estimate:
    values = [own.value for own in cycles]
    within = math.hypot(*(own.u for own in cycles)) / len(cycles)
    between = float(np.std(values, ddof=1)) / math.sqrt(len(cycles))
    return Estimate(float(np.mean(values)), max(within, between, 1e-4 * values[0]))  # a clock has 100 ppm


def _passive(seen: Sequence[Observation]) -> Design:
    (load,), unexplained_v = solve(seen, [[own.pattern.high.final_v for own in seen]])
    _check_explained(seen, unexplained_v, 0.0)
    return resistive.passive(load)


def _stepping(seen: Sequence[Observation], dwell_s: float) -> Design:
    if coupled.falls_back(seen):
        return coupled.coupled(seen, dwell_s)
    states = [[own.pattern.high for own in seen], [own.pattern.low for own in seen]]
    swing_v = max(high.final_v.value - low.final_v.value for high, low in zip(*states, strict=True))
    for own in seen:
        if max(state.residual_v for state in own.pattern.states) > max(
            5 * own.pattern.noise_v, 0.01 * swing_v
        ):
            raise NoMethod("its poles do not settle as they would through resistors alone")
    states += _rests(seen)
    (high, low, *rests), unexplained_v = solve(seen, [[state.final_v for state in row] for row in states])
    _check_explained(seen, unexplained_v, swing_v)
    most_s = max(high.gp_s[0] + high.gn_s[0], low.gp_s[0] + low.gn_s[0])
    for rest in rests:
        if not is_zero(rest.source_a, 0.1 * high.source_a[0]) or rest.gp_s[0] + rest.gn_s[0] > 1.05 * most_s:
            raise NoMethod(f"it has {len(states)} states, and those between the two outer ones are no rests")
    return resistive.stepping(high, low)


def _rests(seen: Sequence[Observation]) -> list[list[State]]:
    """A rest may be too small a step to show in some circuits. Then its load is not checked."""
    between = [[state for state in own.pattern.states[1:] if state is not own.pattern.low] for own in seen]
    return [list(row) for row in zip(*between, strict=True)] if len({*map(len, between)}) == 1 else []


def _check_explained(seen: Sequence[Observation], unexplained_v: float, swing_v: float) -> None:
    if unexplained_v > 2 * seen[0].accuracy_v + _UNEXPLAINED * swing_v:
        left = show(unexplained_v, "V", 2)
        raise NoMethod(f"fixed resistors and sources leave {left} unexplained: it may adapt to the circuit")


def _timing(seen: Sequence[Observation], cycle: Estimate) -> list[str]:
    pattern = max((own.pattern for own in seen), key=lambda own: len(own.states))
    lengths = ", ".join(show(state.length_s, "s", 3) for state in pattern.states)
    notes = []
    if len(pattern.states) > 2:
        notes.append(f"It rests between its two measuring states. Its states last {lengths}.")
    elif len(pattern.states) == 2 and abs(pattern.high.length_s / pattern.low.length_s - 1) > _UNEQUAL:
        notes.append(f"Its two states last {lengths}. The line gives their mean as dwell_s.")
    cycles_s = [own.pattern.cycle.value for own in seen]
    if np.ptp(cycles_s) > _UNEQUAL * cycle.value:
        ends = f"{show(min(cycles_s), 's', 3)} to {show(max(cycles_s), 's', 3)}"
        notes.append(
            f"Its cycle goes from {ends}: it may depend on the circuit, so a campaign may see another."
        )
    return notes
