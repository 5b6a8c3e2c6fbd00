"""Signals with a known truth, made without `lab`."""

import math
from dataclasses import dataclass

import numpy as np


def chain(time_s, start_v, steps):
    """A continuous curve from `start_v`. `steps` holds (start_s, final_v, tau_s)."""
    volts = np.full(time_s.shape, float(start_v))
    for (start_s, final_v, tau_s), end_s in zip(steps, [*(s[0] for s in steps[1:]), np.inf], strict=True):
        inside = slice(*np.searchsorted(time_s, [start_s, end_s]))
        volts[inside] = final_v + (start_v - final_v) * np.exp((start_s - time_s[inside]) / tau_s)
        start_v = final_v + (start_v - final_v) * math.exp((start_s - end_s) / tau_s)
    return volts


def periodic(time_s, states, dwell_s, phase=0.3):
    """The steady cycle through `states`, each (final_v, tau_s), entered `phase` of a cycle late."""
    early = len(states) * (phase + math.ceil(20 * max(tau for _, tau in states) / dwell_s))
    count = int(time_s[-1] / dwell_s + early) + 1
    return chain(time_s, 0, [((k - early) * dwell_s, *states[k % len(states)]) for k in range(count)])


def acquired(time_s, vp, bus_v, seed):
    """Both poles as the campaign's DAQ sees them: common ripple, uniform noise, 30.5 mV steps and gaps."""
    rng = np.random.default_rng(seed)
    vp = vp + 0.14 * np.sin(2 * np.pi * 50 * time_s + rng.uniform(0, 7))
    poles = [np.round((v + rng.uniform(-0.06, 0.06, v.size)) / 0.0305) * 0.0305 for v in (vp, vp - bus_v)]
    for start in rng.integers(0, vp.size, 3):
        poles[0][start : start + rng.integers(1, 200)] = np.nan
    return poles


@dataclass(frozen=True)
class Rig:
    """A switching monitor of 1.2 MOhm on a bus, with a 10 MOhm DAQ input on each pole."""

    bus_v: float
    rp_ohm: float
    rn_ohm: float
    cy_f: float

    @property
    def truth(self):
        return {"rp": self.rp_ohm, "rn": self.rn_ohm, "cy": self.cy_f}

    @property
    def states(self):
        gp, gn, g = 1 / self.rp_ohm + 1e-7, 1 / self.rn_ohm + 1e-7, 1 / 1.2e6
        total = gp + gn + g
        return [(self.bus_v * (gn + extra) / total, self.cy_f / total) for extra in (g, 0)]

    @property
    def tau_s(self):
        return self.states[0][1]


def bound(rig, time_s, dwell_s, phase, noise_v, first_v=None):
    """The Cramér-Rao bound on (Rp, Rn, Cy), relative, from the Fisher information of both poles' samples."""
    return noise_v * np.linalg.norm(ideal_gains(rig, time_s, dwell_s, phase, first_v), axis=1)


def ideal_gains(rig, time_s, dwell_s, phase, first_v=None):
    """How an estimator at the bound errs in (Rp, Rn, Cy), relative, for a volt on each sample of both poles.

    The bus voltage, the first voltage and every switching time are unknown too.
    """
    starts = np.arange(-2 * phase, time_s[-1] / dwell_s) * dwell_s
    skipped = np.count_nonzero(starts <= 0) - 1
    first_v = first_v or periodic(time_s[:1], rig.states, dwell_s, phase)[0]

    def poles(x):
        moved = Rig(*(np.array([rig.bus_v, *rig.truth.values()]) * np.exp(x[:4])))
        edges = [0, *(starts[skipped + 1 :] + x[5:] * dwell_s)]
        vp = chain(
            time_s, first_v + x[4], [(s, *moved.states[(k + skipped) % 2]) for k, s in enumerate(edges)]
        )
        return np.concatenate([vp, vp - moved.bus_v])

    slopes = np.array(
        [(poles(step) - poles(-step)) / 2e-6 for step in 1e-6 * np.eye(4 + starts.size - skipped)]
    )
    return np.linalg.solve(slopes @ slopes.T, slopes)[1:4]


def changing(time_s, rigs, states_of=lambda rig: rig.states, dwell_s=6, first_edge_s=2.5):
    """Vp of a circuit that changes while the monitor keeps its pace. `rigs` maps a start to its rig."""
    edges_s = np.arange(first_edge_s - 4 * dwell_s, time_s[-1], dwell_s)
    steps = []
    for start_s in sorted({*edges_s, *rigs}):
        rig = rigs[max((at_s for at_s in rigs if at_s <= start_s), default=min(rigs))]
        steps.append((start_s, *states_of(rig)[np.count_nonzero(edges_s <= start_s) % 2]))
    return chain(time_s, 0, steps)


def pulse_states(rig):
    """With a monitor that drives 35 V of either sign through 27 kOhm, and 2.4 MOhm to each pole."""
    g = 1 / (2.4e6 + 2 * 27e3)
    gp, gn = 1 / rig.rp_ohm + 1e-7 + g, 1 / rig.rn_ohm + 1e-7 + g
    return [((rig.bus_v * gn + sign * 70 * g) / (gp + gn), rig.cy_f / (gp + gn)) for sign in (1, -1)]
