"""Rp, Rn and Cy from the pole voltages and the monitor's circuit.

The fit gives each state's final voltage and time constant with their covariance. The circuit that
matches those best is, to first order, the maximum-likelihood one for the samples themselves, so the
stated uncertainty is the Cramér-Rao bound for unknown switching times. It covers the recording's noise
and the DAQ's accuracy, where that is given. It does not cover the tolerances of the monitor's parts.
"""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.optimize import least_squares

from instruments.units import show
from lab.analysis.chain import Chain, refit, time_constant
from lab.analysis.estimate import Estimate
from lab.analysis.features import Poles
from lab.theory.circuit import Load
from lab.theory.methods import Method

NAMES = ("rp", "rn", "cy")
_MICRO = 1e-6  # conductances are in µS here, currents in µA and Cy in µF, so all are near 1


@dataclass(frozen=True)
class _States:
    """The fit of each state. `tau_u` is relative; see `Curves` for `lean_v`."""

    final_v: np.ndarray
    final_u_v: np.ndarray
    lean_v: np.ndarray
    tau_s: np.ndarray
    tau_u: np.ndarray
    bus: Estimate


def identify(
    poles: Poles, method: Method, input_ohm: float = math.inf, accuracy_v: float = 0.0
) -> dict[str, Estimate]:
    """`rp`, `rn` and `cy`, without the DAQ's input. What is not determined is NaN, with a note."""
    loads = list(dict.fromkeys(method.states()))
    if len(loads) < 2:
        return _undetermined(f"the {method.method} method does not step between two loads")
    if poles.chain is None:
        return _undetermined("the recording has no transient")
    chain, bus = poles.chain, poles.bus
    shown, segments = np.unique(chain.state[chain.moving], return_counts=True)
    if np.count_nonzero(segments > 1) >= len(loads):  # what happens only once is not the monitor's cycle
        shown = shown[segments > 1]
    seen = shown.size
    if not seen:
        return _undetermined("the transients are faster than the sampling")
    if seen == len(loads) + 1:  # the monitor rests between its states
        loads.append(Load(1 / method.sense_p_ohm, 1 / method.sense_n_ohm))
    if seen != len(loads):
        return _undetermined(f"the recording shows {seen} of the monitor's states, not {len(loads)}")
    one_tau = bool(np.ptp([load.gp_s + load.gn_s for load in loads]) < 1e-15)
    if one_tau:
        chain = refit(chain, chain.state, pace=np.where(np.isin(chain.state, shown), shown[0], chain.state))
    longest = np.array([np.argmax(chain.pieces.counts * (chain.state == state)) for state in shown])
    states = _states(chain, longest, bus, one_tau)
    best, (gp_u, gn_u, cy_u, _) = _best_circuit(states, loads, one_tau, accuracy_v)
    found = {"rp": _resistance(best[0], gp_u, input_ohm), "rn": _resistance(best[1], gn_u, input_ohm)}
    if abs(bus.value) < max(1.0, 10 * bus.u):
        found = _undetermined("without a bus voltage the poles cannot be told apart")
    tau = time_constant(chain, longest[0], chain.noise_v)
    if not (math.isfinite(tau.value) and cy_u < best[2] / 3):
        return found | {
            "cy": Estimate(math.nan, note=tau.note or "the transients are too small or too short")
        }
    return found | {"cy": Estimate(float(best[2]) * _MICRO, float(cy_u) * _MICRO)}


def _undetermined(note: str) -> dict[str, Estimate]:
    return dict.fromkeys(NAMES, Estimate(math.nan, note=note))


def _states(chain: Chain, k: np.ndarray, bus: Estimate, one_tau: bool) -> _States:
    """`k` holds a segment of each state. A tau that they share counts once."""
    curves = chain.curves
    noise_v = max(chain.noise_v, 1e-9)
    tau_u = np.minimum(noise_v * np.sqrt(curves.tau_var[k] * (k.size if one_tau else 1)), 10)
    final_u_v, bus = noise_v * np.sqrt(curves.final_var[k]), Estimate(bus.value, max(bus.u, 1e-9))
    return _States(curves.final_v[k], final_u_v, curves.final_lean[k], curves.tau_s[k], tau_u, bus)


def _best_circuit(
    states: _States, loads: list[Load], one_tau: bool, accuracy_v: float
) -> tuple[np.ndarray, np.ndarray]:
    """(Gp, Gn, Cy, U) and their uncertainties, for the order of the loads that suits the states."""
    fits = [_circuit(states, order) for order in permutations(loads)]
    misfit, best, response = min(fits, key=lambda fit: (fit[1][0] + fit[1][1] < 0, fit[0]))
    spare = len(loads) + (1 if one_tau else len(loads)) - 3
    # Where the states contradict each other, no figure is as good as the noise would allow.
    noise_var = misfit / spare if spare and misfit > 10 * spare else 1.0
    # Each pole may be off by the accuracy. The final values are of their mean, and U is their difference.
    shares = np.r_[0.5 / states.final_u_v**2, np.zeros(len(loads)), 2 / states.bus.u**2]
    return best, np.sqrt(response**2 @ (noise_var + shares * accuracy_v**2 / 3))


def _circuit(states: _States, loads: tuple[Load, ...]) -> tuple[float, np.ndarray, np.ndarray]:
    """The misfit, (Gp, Gn, Cy, U) and how they respond to each miss, if the states had these loads."""
    gp, gn, source = np.array([(load.gp_s, load.gn_s, load.source_a) for load in loads]).T / _MICRO

    def misses(guess: np.ndarray) -> np.ndarray:
        bus_v, total = guess[3], guess[0] + guess[1] + gp + gn
        slower = guess[2] / total / states.tau_s - 1
        middle_v = (bus_v * (guess[1] + gn) + source) / total - bus_v / 2
        off_v = middle_v - states.final_v - states.lean_v * slower
        return np.r_[
            off_v / states.final_u_v, slower / states.tau_u, (bus_v - states.bus.value) / states.bus.u
        ]

    # The currents into the chassis sum to zero in each state, which is linear in Gp and Gn.
    vp, vn = states.final_v + states.bus.value / 2, states.final_v - states.bus.value / 2
    start = np.linalg.lstsq(np.column_stack([vp, vn]), source - gp * vp - gn * vn)[0]
    cy = np.mean(states.tau_s * (start.sum() + gp + gn))
    with np.errstate(all="ignore"):
        fit = least_squares(misses, [*start, cy, states.bus.value], "3-point", x_scale="jac", max_nfev=30)
    return 2 * fit.cost, fit.x, np.linalg.pinv(fit.jac, rcond=1e-13)


def _resistance(total: float, u: float, input_ohm: float) -> Estimate:
    own = total - 1 / input_ohm / _MICRO
    if own > 3 * u:
        return Estimate(float(1 / own / _MICRO), float(u / own**2 / _MICRO))
    if own < -5 * u:
        return Estimate(
            math.nan, note="it comes out negative: the monitor or the DAQ input is not as declared"
        )
    return Estimate(
        math.nan,
        note=f"it is too high to measure: above {show(1 / (max(own, 0) + 2 * u) / _MICRO, 'ohm', 2)}",
    )
