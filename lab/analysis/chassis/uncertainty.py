"""What a fit's own covariance leaves out: slow noise, the bus voltage's noise, and errors of the channels."""

import math

import numpy as np

from lab.analysis.chassis import slow_noise
from lab.analysis.chassis.adjustment import Adjusted
from lab.analysis.chassis.node import ABSORPTION, BOTH, BRANCHES, LOG_C, SIZE, SKEW, TILT
from lab.analysis.chassis.samples import Samples

_MARGIN = 1.3  # on the variance from slow noise, which is itself known from only a few swings
_ALIKE_V = 200.0  # over which a channel's error changes: it is an offset, a gain and a gentle bend


def by_noise_and_prior(fit: Adjusted) -> np.ndarray:
    """The covariance of the values at `fit.places`, whatever the noise's colour."""
    if slow_noise.colour(fit) == 1:
        return fit.covariance.copy()
    by_prior = fit.covariance / fit.problem.doubt[fit.places] ** 2 @ fit.covariance
    return _MARGIN * slow_noise.by_noise(fit) + by_prior


def covariances(
    fit: Adjusted, samples: Samples, accuracy_v: float, guard_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """Of all the node's values: from noise, and from errors that a longer recording would repeat."""
    problem, blocks, node = fit.problem, fit.problem.blocks, fit.node
    own = by_noise_and_prior(fit)
    if np.ptp(blocks.bus_v):
        own += _by_bus_noise(fit)
    bus_shift = fit.shifts(fit.bus_errors(1.0))
    bus_variance = (
        samples.bus_noise_v**2 * max(problem.variance / samples.noise_v**2, 1) / blocks.counts.sum()
    )
    own += min(bus_variance, 8 * problem.variance / blocks.counts.sum()) * np.outer(bus_shift, bus_shift)
    in_state = np.array([(problem.loads == load).all(axis=1) for load in np.unique(problem.loads, axis=0)])
    final_v, rate = node.heading(blocks.time_s, blocks.bus_v, problem.loads)
    # Each channel may be off by the DAQ's accuracy in each state, and by nearly the same at near voltages.
    levels_v = in_state @ final_v / in_state.sum(axis=1)
    alike = np.exp(-np.abs(levels_v - levels_v[:, None]) / _ALIKE_V)
    by_accuracy = fit.shifts(fit.errors(in_state * accuracy_v / 6**0.5))
    # Where it settles, it may be off by a part of the converter's step.
    settled = np.exp(-np.abs(fit.curve_v - final_v) / (samples.converter_v + 1e-9))
    by_steps = fit.shifts(fit.errors(in_state * settled * samples.coarse_v))
    repeated = by_accuracy.T @ alike @ by_accuracy + by_steps.T @ by_steps
    repeated += 2 * (accuracy_v**2 / 3 + samples.coarse_v**2) * np.outer(bus_shift, bus_shift)
    # A filter that is about as slow as the circuit cannot be told from it.
    repeated[LOG_C, LOG_C] += min(guard_s * np.median(rate) / 5, 1) ** 6
    if ABSORPTION[0] in fit.places:
        # The branches only stand for the true ones, which may be slower or faster than any of them.
        share = 0.03 * node.values[ABSORPTION[:BRANCHES]].sum()
        scaled = np.zeros((2, fit.places.size))
        scaled[0, [BOTH, TILT]], scaled[1, LOG_C] = node.values[[BOTH, TILT]] * share, share
        own, repeated = own / 2, repeated + own / 2 + scaled.T @ scaled
    found = np.zeros((2, SIZE, SIZE))
    found[:, fit.places[:, None], fit.places] = own, repeated
    return found[0], found[1]


def _by_bus_noise(fit: Adjusted) -> np.ndarray:
    """Noise on the bus voltage passes for movement, and so makes Cp - Cn look better known than it is."""
    blocks, covariance = fit.problem.blocks, fit.covariance
    total = fit.node.values[BOTH] + fit.problem.loads[:, 0].mean()
    tau_s = math.exp(fit.node.values[LOG_C]) / max(total, 1e-3)
    moved_v = blocks.bus_v - np.interp(blocks.time_s - tau_s, blocks.time_s, blocks.bus_v)
    share = 8 * np.average(fit.residual_v**2, weights=fit.weights) / (np.var(moved_v) + 1e-12)
    along = covariance[SKEW] / covariance[SKEW, SKEW]
    return (0.29 * min(share, 1)) ** 2 * np.outer(along, along)
