"""The chassis node's own equation, fitted to every sample with the measured bus voltage as its input.

`samples` cleans and averages. `pieces`, `balance` and `proposals` find circuits by linear fits, `decoding`
and `timing` say when each holds, and `adjustment` and `section` fit them to the voltage itself.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from lab.analysis.chassis import remarks, swing, unmodelled
from lab.analysis.chassis.account import Account, Omission
from lab.analysis.chassis.node import loads_of
from lab.analysis.chassis.samples import FEWEST, Samples, prepared
from lab.analysis.chassis.search import Progress, outline, sections_of
from lab.analysis.chassis.section import Section
from lab.analysis.chassis.shifts import Shift, shifts_of
from lab.analysis.chassis.stretches import FAINT, Stretch, joined, lowest, parts_of, stretch_of
from lab.analysis.estimate import Estimate
from lab.analysis.thinning import thinned
from lab.theory.methods import Method

__all__ = ["CIRCUIT", "ChassisFit", "Omission", "Progress", "Stretch", "fit_chassis", "steps_between_loads"]

CIRCUIT = ("rp", "rn", "cy")


@dataclass(frozen=True)
class ChassisFit:
    """`circuit` and `cycle` are of the stretch with the lowest insulation. An unknown is NaN, with a note.

    `cycle` has the campaign's quantities once that circuit has settled, and `recorded` as they were recorded.
    `course` is `stretches` in shorter parts. `repeats` says that one cycle is like the next, and `doubts`
    why a judged point cannot pass.
    """

    circuit: dict[str, Estimate]
    cycle: dict[str, Estimate]
    recorded: dict[str, Estimate]
    explained: float = 0.0
    omissions: list[Omission] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    course: list[Stretch] = field(default_factory=list)
    residual: tuple[np.ndarray, np.ndarray] | None = None
    dwell_s: float = math.nan
    repeats: bool = False
    bus_moved_v: float = 0.0
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def steps_between_loads(method: Method) -> bool:
    """Whether the poles can show Rp, Rn and Cy with this method."""
    return len(set(method.states())) == 2


def fit_chassis(
    time_s: np.ndarray,
    vp: np.ndarray,
    vn: np.ndarray,
    method: Method | None,
    input_ohm: float = math.inf,
    accuracy_v: float = 0.0,
    progress: Progress = lambda share: None,
) -> ChassisFit:
    """Samples may be NaN. `input_ohm` and `accuracy_v` are those of each of the DAQ's channels."""
    samples = prepared(np.asarray(time_s, float), np.asarray(vp), np.asarray(vn))
    if samples is None:
        note = f"fewer than {FEWEST} samples of both poles"
        nothing = dict.fromkeys(swing.NAMES, Estimate(math.nan, note=note))
        return ChassisFit(_undetermined(note), nothing, nothing, doubts=[f"There are {note}"])
    progress(0.15)
    bus = swing.Bus(samples.evenly((samples.time_s[-1] - samples.time_s[0]) / 3000), samples)
    if method is None:
        found = unmodelled.by_transients(samples, bus)
        circuit = _undetermined("it takes the monitor's circuit: give --monitor")
        return ChassisFit(circuit, found, found, math.nan, bus_moved_v=bus.moved_v)
    if not steps_between_loads(method):
        return _by_repeats(samples, bus, method)
    return _identified(samples, bus, method, input_ohm, accuracy_v, progress)


def _identified(
    samples: Samples, bus: swing.Bus, method: Method, input_ohm: float, accuracy_v: float, progress: Progress
) -> ChassisFit:
    loads = loads_of(method)
    found = outline(samples, loads, method.dwell_s)
    sections = sections_of(samples, found, loads, accuracy_v, progress)
    if _mistaken(sections, samples):
        sections = []
    parts = [part for section in sections for part in parts_of(section)]
    groups = joined(parts)
    stretches = [_within(stretch_of(group, input_ohm, samples.step_s), samples) for group in groups]
    shifts = (
        [] if any(one.known for one in stretches) else shifts_of(samples, bus.level.value, method.cycle_s)
    )
    if shifts or all(one.parallel.note == FAINT for one in stretches):
        return _unidentified(samples, bus, method, shifts, bool(sections))
    dwells_s = swing.dwells_s(sections)
    dwell_s = float(np.median(dwells_s)) if dwells_s.size else math.nan
    if math.isfinite(dwell_s):
        method = method.model_copy(update={"dwell_s": dwell_s})
    account = Account(samples)
    account.enter(sections, found.width_s, method.cycle_s)
    omissions = account.omissions()
    worst = lowest(groups, stretches, method.cycle_s)
    cycle = swing.settled_cycle(groups[worst], method, bus, samples)
    doubts = [remarks.change(stretches, stretches[worst])] if len(stretches) > 1 else []
    rests = any(spell.state > 1 for section in sections for spell in section.spells)
    even = bool(dwells_s.size and np.ptp(dwells_s) < 0.05 * dwell_s) and not rests
    times_s = np.concatenate([section.fit.problem.blocks.time_s for section in sections])
    return ChassisFit(
        circuit={name: getattr(stretches[worst], name) for name in (*CIRCUIT, "cp", "cn")},
        cycle=cycle,
        recorded=swing.as_recorded(sections, bus, cycle),
        explained=account.share,
        omissions=omissions,
        stretches=stretches,
        course=[_within(stretch_of(part, input_ohm, samples.step_s), samples) for part in parts],
        residual=thinned(times_s, np.concatenate([section.fit.residual_v for section in sections]), 150),
        dwell_s=dwell_s,
        repeats=len(stretches) == 1 and even and bus.moved_v < 0.002 * abs(bus.level.value),
        bus_moved_v=bus.moved_v,
        doubts=doubts + remarks.doubts(omissions, account.share, method.cycle_s),
        warnings=remarks.imperfections(sections, samples, bus, omissions),
        assumptions=remarks.assumptions(sections, method.method),
    )


def _mistaken(sections: list[Section], samples: Samples) -> bool:
    """Whether changes passed for the monitor's steps, while its true steps are left in the residual."""
    if len(sections) != 1 or len(sections[0].spells) > 3:
        return False
    fit = sections[0].fit
    noise_v = samples.noise_v + samples.coarse_v
    return bool(np.std(fit.residual_v) > max(0.03 * np.ptp(fit.curve_v), 1.8 * noise_v))


def _unidentified(
    samples: Samples, bus: swing.Bus, method: Method, shifts: list[Shift], faint: bool
) -> ChassisFit:
    quantities, account = unmodelled.by_transients(samples, bus), Account(samples)
    account.unexplained(-math.inf, math.inf)
    note = f"no circuit with a {method.method} monitor fits"
    if faint or shifts:
        note = "too little of the monitor's step shows"
    elif "no transient" in quantities["tau_charge"].note:
        note = "the recording has no transient"
    borders_s = [float(samples.time_s[0]), *(one.time_s for one in shifts), float(samples.time_s[-1])]
    return ChassisFit(
        circuit=_undetermined(note),
        cycle=quantities,
        recorded=quantities,
        omissions=account.omissions(),
        stretches=[Stretch.unknown(*span_s, note) for span_s in pairwise(borders_s) if shifts],
        bus_moved_v=bus.moved_v,
        doubts=[f"No sample is explained: {note}", *map(remarks.shift, shifts)],
        warnings=remarks.imperfections([], samples, bus, []),
    )


def _by_repeats(samples: Samples, bus: swing.Bus, method: Method) -> ChassisFit:
    repeats, account = unmodelled.by_cycles(samples, bus, method.cycle_s), Account(samples)
    for start_s, end_s in repeats.odd_s:
        account.unexplained(start_s, end_s)
    omissions = account.omissions()
    return ChassisFit(
        circuit=_undetermined(f"the {method.method} method does not step between two loads"),
        cycle=repeats.quantities,
        recorded=repeats.quantities,
        explained=account.share,
        omissions=omissions,
        bus_moved_v=bus.moved_v,
        doubts=remarks.doubts(omissions, account.share, max(method.cycle_s, 10)),
        warnings=remarks.imperfections([], samples, bus, omissions),
    )


def _within(stretch: Stretch, samples: Samples) -> Stretch:
    first_s, last_s = samples.time_s[[0, -1]].tolist()
    return replace(stretch, start_s=max(stretch.start_s, first_s), end_s=min(stretch.end_s, last_s))


def _undetermined(note: str) -> dict[str, Estimate]:
    return dict.fromkeys(CIRCUIT, Estimate(math.nan, note=note))
