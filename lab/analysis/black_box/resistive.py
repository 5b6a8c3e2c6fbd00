"""Which of our methods puts these loads on the bus, and with which parts.

Some circuits cannot be told apart from outside. The plainest is named then, and a note says so.
"""

from dataclasses import dataclass, field

import numpy as np

from instruments.units import show
from lab.analysis.black_box.loads import estimate, is_zero
from lab.analysis.estimate import Estimate
from lab.theory.circuit import Load

_MATCH = 0.05  # how far two parts that are meant to be equal may differ
_BRIDGE_RATIO, _BRIDGE_OHM = 3.0, 2.5e6
_UNSEEN_OHM = 1.0  # for a resistor that only shows in a sum


class NoMethod(Exception):
    """None of our methods fits. The message says what was seen."""


@dataclass(frozen=True)
class Design:
    """`parts` are fields of a `circuit`. `r_internal` is the resistance through which it moves the poles."""

    method: str
    parts: dict[str, Estimate | bool]
    r_internal: Estimate
    injected_v: Estimate
    notes: list[str] = field(default_factory=list)


def dividers(p_s: np.ndarray, n_s: np.ndarray, allowed_s: float = 0.0) -> dict[str, Estimate | bool]:
    """What stays on the poles besides the method's own parts."""
    found: dict[str, Estimate | bool] = {}
    for name, siemens in (("sense_p_ohm", p_s), ("sense_n_ohm", n_s)):
        if siemens[0] < 0 and not is_zero(siemens, allowed_s):
            raise NoMethod("a pole has less on it than the rack alone, so the rack or the DAQ may be wrong")
        if siemens[0] > 0 and not is_zero(siemens):
            found[name] = estimate(1 / siemens)
    return found


def passive(load: Load) -> Design:
    if is_zero(load.gp_s) and is_zero(load.gn_s) and is_zero(load.source_a):
        raise NoMethod("it puts nothing on the bus. Check its leads, its power and the frames that it needs")
    if is_zero(load.gp_s) or is_zero(load.gn_s) or not is_zero(load.source_a):
        raise NoMethod("it never switched, and is no divider of two arms. If it is slow, raise duration_s")
    arm_s = _shared(load.gp_s, load.gn_s)
    parts = {"r_arm_ohm": estimate(1 / arm_s)} | dividers(load.gp_s - arm_s, load.gn_s - arm_s)
    return Design("passive-divider", parts, estimate(1 / arm_s), estimate(load.source_a / (2 * arm_s)))


def stepping(high: Load, low: Load) -> Design:
    """`high` is the state in which the bus stands highest above the chassis."""
    p_s, n_s = low.gp_s - high.gp_s, high.gn_s - low.gn_s
    total_s = (high.gp_s + high.gn_s + low.gp_s + low.gn_s) / 2
    if not is_zero(high.source_a - low.source_a):
        if not (is_zero(p_s, _MATCH * total_s[0]) and is_zero(n_s, _MATCH * total_s[0])):
            raise NoMethod("it injects a voltage, and switches resistors too")
        return _pulse(high, low)
    if not is_zero(high.source_a + low.source_a):
        raise NoMethod("it injects a steady voltage")
    if is_zero(p_s) or p_s[0] < 0:
        raise NoMethod("it switches no resistor on the positive pole. Is that lead connected?")
    injected_v = estimate(high.source_a / total_s)
    if is_zero(n_s):
        return _one_switch(high.gp_s, low.gp_s, (high.gn_s + low.gn_s) / 2, injected_v)
    if not is_zero(p_s - n_s, _MATCH * p_s[0]):
        ohms = " and ".join(show(1 / own[0], "ohm", 3) for own in (p_s, n_s))
        raise NoMethod(f"it switches unequal resistors on the two poles: {ohms}")
    return _two_switches((p_s + n_s) / 2, high.gp_s, low.gn_s, injected_v)


def _pulse(high: Load, low: Load) -> Design:
    p_s, n_s = (high.gp_s + low.gp_s) / 2, (high.gn_s + low.gn_s) / 2
    source_a = (high.source_a - low.source_a) / 2
    if not is_zero(high.source_a + low.source_a, 2 * _MATCH * source_a[0]):
        raise NoMethod("its pulses are not equal and opposite")
    open_leads = [name for name, own in (("positive_lead", p_s), ("negative_lead", n_s)) if is_zero(own)]
    if len(open_leads) == 2 or (min(p_s[0], n_s[0]) < 0 and not open_leads):
        raise NoMethod("it injects pulses, but passes no direct current")
    each_s = p_s + n_s if open_leads else _shared(p_s, n_s)
    both_s = each_s * (2 - len(open_leads))
    parts: dict[str, Estimate | bool] = {
        "r_coupling_ohm": estimate(1 / each_s),
        "r_sample_ohm": Estimate(_UNSEEN_OHM, 0.0),
        "u_pulse_v": estimate(source_a / both_s),
    }
    parts |= dict.fromkeys(open_leads, False) or dividers(p_s - each_s, n_s - each_s)
    notes = [
        "The poles show only Rc/2 + Rf, so the line puts all of it into r_coupling_ohm. Equal dividers on"
        " both poles would count as coupling too, and make r_internal and the pulse look lower."
    ]
    notes += [f"Its {name.replace('_', ' ')} carries no current. Is it connected?" for name in open_leads]
    return Design("pulse", parts, estimate(1 / both_s), estimate(source_a / both_s), notes)


def _two_switches(step_s: np.ndarray, p_s: np.ndarray, n_s: np.ndarray, injected_v: Estimate) -> Design:
    """A dual-switch bridge is a switching monitor with equal dividers that take much of its current."""
    reference = estimate(1 / step_s)
    parts = {"r_ref_ohm": reference} | dividers(p_s, n_s, 0.01 * step_s[0])
    if is_zero(p_s) or not is_zero(p_s - n_s, _MATCH * p_s[0]):
        return Design("switching", parts, reference, injected_v)
    long_s = _shared(p_s, n_s)
    arm, switched = estimate(1 / (long_s + step_s)), estimate(1 / long_s - 1 / (long_s + step_s))
    same = "From outside this is the same circuit as"
    if step_s[0] > _BRIDGE_RATIO * long_s[0] or reference.value < _BRIDGE_OHM:
        arms = f"r_arm_ohm {show(arm.value, 'ohm')} and r_switched_ohm {show(switched.value, 'ohm')}"
        return Design("switching", parts, reference, injected_v, [f"{same} dual-switch, with {arms}."])
    parts = {"r_arm_ohm": arm, "r_switched_ohm": switched} | dividers(p_s - long_s, n_s - long_s)
    other = f"r_ref_ohm {show(reference.value, 'ohm')} and dividers of {show(1 / long_s[0], 'ohm')}"
    return Design("dual-switch", parts, reference, injected_v, [f"{same} switching, with {other}."])


def _one_switch(long_s: np.ndarray, short_s: np.ndarray, n_s: np.ndarray, injected_v: Estimate) -> Design:
    """The negative arm equals the positive one with its switch closed (a bridge) or open (a divider)."""
    step_s, notes = short_s - long_s, []
    if is_zero(long_s) or is_zero(n_s):
        raise NoMethod("it switches a resistor on the positive pole alone. Is its negative lead connected?")
    if abs(n_s[0] - short_s[0]) < abs(n_s[0] - long_s[0]) and n_s[0] > 1.01 * step_s[0]:
        method, arm_s = "single-switch", _shared(short_s, n_s)
        parts = dividers(short_s - arm_s, n_s - arm_s)
    else:
        method, arm_s = "switched-divider", _shared(long_s, n_s) + step_s
        parts = {"r_tap_ohm": Estimate(_UNSEEN_OHM, 0.0)} | dividers(short_s - arm_s, n_s - arm_s + step_s)
        notes = [
            "The poles show only the sum of r_arm_ohm and r_tap_ohm, so the line puts it into r_arm_ohm."
        ]
    arms = {"r_arm_ohm": estimate(1 / arm_s), "r_switched_ohm": estimate(1 / (arm_s - step_s) - 1 / arm_s)}
    return Design(method, {**arms, **parts}, estimate(1 / step_s), injected_v, notes)


def _shared(a_s: np.ndarray, b_s: np.ndarray) -> np.ndarray:
    """The conductance that both poles have."""
    if is_zero(a_s - b_s):
        return (a_s + b_s) / 2
    return a_s if a_s[0] < b_s[0] else b_s
