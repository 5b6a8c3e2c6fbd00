"""Hold the campaign's quantities to theory, within the plan's tolerances and the bench's accuracy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Literal

import numpy as np

from instruments.units import Joule, Model, Ratio, Volt, show
from lab.analysis.estimate import Estimate
from lab.theory.circuit import Circuit, settled_vp
from lab.theory.methods import Method
from lab.theory.quantities import EXTREMES, UNITS, derived, predict
from lab.theory.touch import ENERGY_LIMIT_J, cy_limit_f
from lab.verdicts.decision import expanded
from lab.verdicts.record import Record

Quantities = Mapping[str, float]
_SOURCE = "theory, within the plan's tolerance and the declared accuracy of the bench and the monitor"


class TheoryLimits(Model):
    """`touch_cy` is the capacitance of the touch energy: the thesis's 1.6e-3 / U, or the rack's own.

    A value whose expanded uncertainty is over `most_uncertainty` of theory's cannot show agreement.
    """

    tolerance_v: Volt = 0.2
    tau_tolerance: Ratio = 0.01
    circuit_tolerance: Ratio = 0.01
    most_uncertainty: Ratio = 0.1
    touch_cy: Literal["limit", "rack"] = "limit"
    energy_limit_j: Joule = ENERGY_LIMIT_J
    fail_on_energy: bool = False

    def touch_cy_f(self, circuit: Circuit) -> float:
        return float(cy_limit_f(max(circuit.voltage_v, 500)) if self.touch_cy == "limit" else circuit.cy_f)


def compare(
    record: Record,
    found: Mapping[str, Estimate],
    circuit: Circuit,
    method: Method,
    tolerances: Quantities,
    accuracy_v: float,
    limits: TheoryLimits,
) -> None:
    """`found` has the extremes, and the time constants where they were looked for."""
    record.theory(circuit, method, tolerances)

    def follow(extremes: Quantities) -> Quantities:
        return {**extremes, **derived(extremes, circuit.voltage_v, limits.touch_cy_f(circuit))}

    def theory(fields: Quantities) -> Quantities:
        return follow(predict(Circuit(**fields), method))

    fields = asdict(circuit)
    expected = theory(fields)
    by_parts = _shifts(
        theory, fields, {name: fields[name] * ratio for name, ratio in tolerances.items() if ratio}
    )
    by_monitor = _shifts(
        lambda parts: follow(predict(circuit, method.model_copy(update=parts))),
        method.parts,
        {name: value * method.tolerance for name, value in method.parts.items() if method.tolerance},
    )
    by_reading = _shifts(follow, expected, dict.fromkeys(EXTREMES, limits.tolerance_v + accuracy_v))
    extremes = {name: found[name].value for name in EXTREMES}
    measured = follow(extremes)
    noise_v = {name: math.hypot(_known(found[name].u), accuracy_v / math.sqrt(3)) for name in EXTREMES}
    by_noise = _shifts(follow, extremes, noise_v)
    for name in (name for name in UNITS if name in expected and (name in measured or name in found)):
        allowed = sum(by_parts.get(name, ())) + sum(by_monitor.get(name, ())) + sum(by_reading[name])
        if name in measured:
            value = Estimate(
                measured[name], math.hypot(*by_noise[name]), found[name].note if name in found else ""
            )
        else:
            value = found[name]
            allowed += expected[name] * limits.tau_tolerance + expanded(value)
        low, high = expected[name] - allowed, expected[name] + allowed
        if name.startswith("touch_energy"):
            _note_energy(record, name, value.value, limits)
            if limits.fail_on_energy and limits.energy_limit_j < high:
                high, source = limits.energy_limit_j, "the plan's energy limit"
                low = low if low < high else -math.inf
                record.check(name, value, "J", expected=expected[name], low=low, high=high, source=source)
                continue
        # A share of a value near zero is nothing, so an uncertainty that fits into the band will always do.
        most = max(limits.most_uncertainty * abs(expected[name]), sum(by_reading[name]))
        record.agree(
            name,
            value,
            UNITS[name],
            expected=expected[name],
            low=low,
            high=high,
            most_uncertainty=most,
            source=_SOURCE,
        )


def monitor_share(circuit: Circuit, method: Method) -> dict[str, float]:
    """By which ratio the monitor's own tolerance may shift each field of a circuit that is identified."""
    if not method.tolerance:
        return dict.fromkeys(("rp_ohm", "rn_ohm", "cy_f"), 0.0)

    def identified(parts: Quantities) -> Quantities:
        """The conductances that the nominal monitor would need, to settle where one with these parts does."""
        vp = [settled_vp(circuit, load) for load in method.model_copy(update=parts).states()]
        rp_ohm, rn_ohm = method.invert(vp, [volts - circuit.voltage_v for volts in vp])
        return {"rp_ohm": 1 / rp_ohm, "rn_ohm": 1 / rn_ohm}

    steps = {name: value * method.tolerance for name, value in method.parts.items()}
    with np.errstate(all="ignore"):
        shifts_s = {name: sum(own) for name, own in _shifts(identified, method.parts, steps).items()}
    least = method.tolerance * len(steps)  # where the settled voltages say nothing, each part counts in full
    shifts_s = {
        name: shift_s if 0 < shift_s < math.inf else least / getattr(circuit, name)
        for name, shift_s in shifts_s.items()
    }
    both = sum(shifts_s.values()) / (circuit.gp_s + circuit.gn_s)
    found = {name: shift_s * getattr(circuit, name) for name, shift_s in shifts_s.items()}
    return found | {"cy_f": max(both, method.tolerance)}


def _note_energy(record: Record, name: str, energy_j: float, limits: TheoryLimits) -> None:
    if energy_j > limits.energy_limit_j:
        pole = "positive" if name.endswith("p") else "negative"
        record.finding(f"The touch energy of the {pole} pole exceeds {show(limits.energy_limit_j, 'J')}.")


def _shifts(
    model: Callable[[Quantities], Quantities], at: Quantities, steps: Quantities
) -> dict[str, list[float]]:
    """How far each output moves when each input moves by its step, either way."""
    middle = model(at)
    found: dict[str, list[float]] = {name: [] for name in middle}
    for varied, step in steps.items():
        ends = [model({**at, varied: at[varied] + sign * step}) for sign in (1, -1)]
        for name, value in middle.items():
            found[name].append(max(abs(end.get(name, value) - value) for end in ends))
    return found


def _known(uncertainty: float) -> float:
    return 0.0 if math.isnan(uncertainty) else uncertainty
