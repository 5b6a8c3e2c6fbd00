"""Learning a monitor from waveforms that are made here, by Kirchhoff's law alone."""

import math
import tomllib

import numpy as np
import pytest

from lab.analysis.black_box.learn import learn_monitor
from lab.analysis.black_box.loads import Observation
from lab.analysis.black_box.pattern import find_pattern
from lab.analysis.estimate import Estimate
from lab.theory.methods import declare

OPEN, INPUT_OHM = math.inf, 10e6


def learn(states, cy_f=1e-9, noise_v=0.1, rate_hz=1000, seed=0, cycles=3.2):
    """A state is its length, its resistors from each pole to the chassis, and the source in series."""
    random, seen = np.random.default_rng(seed), []
    cycle_s = sum(state[0] for state in states)
    for rack in ((1e6, OPEN), (OPEN, 5e5)):
        rp, rn = (1 / (1 / ohm + 1 / INPUT_OHM) for ohm in rack)
        for bus_v in (500, 300):
            parts, last_v = [], 0.0
            for length_s, p_ohm, n_ohm, source_v in states * (math.ceil(cycles) + 3):
                gp, gn = 1 / rp + 1 / p_ohm, 1 / rn + 1 / n_ohm
                final_v = (bus_v * gn + source_v * (1 / p_ohm + 1 / n_ohm)) / (gp + gn)
                since_s = np.arange(1, round(length_s * rate_hz) + 1) / rate_hz
                parts.append(final_v + (last_v - final_v) * np.exp(-since_s * (gp + gn) / cy_f))
                last_v = parts[-1][-1]
            first = round((1 + random.random()) * cycle_s * rate_hz)
            vp = np.concatenate(parts)[first : first + round(cycles * cycle_s * rate_hz)]
            vp, vn = np.array([vp, vp - bus_v]) + random.normal(0, noise_v, (2, len(vp)))
            pattern = find_pattern(np.arange(len(vp)) / rate_hz, vp, vn)
            seen.append(Observation(pattern, Estimate(rp, rp / 2e3), Estimate(rn, rn / 2e3), INPUT_OHM, 0.25))
    return learn_monitor(seen)


def switching(ohm, dwell_s=2.0):
    return [(dwell_s, ohm, OPEN, 0), (dwell_s, OPEN, ohm, 0)]


def pulse(ohm, volts, dwell_s=2.0):
    return [(dwell_s, 2 * ohm, 2 * ohm, sign * volts) for sign in (1, -1)]


def assert_found(learned, method, ohm, cycle_s):
    assert learned.design, learned.misfit
    assert learned.design.method == method
    for found, true in ((learned.design.r_internal, ohm), (learned.cycle, cycle_s)):
        assert found.value == pytest.approx(true, rel=0.01) and abs(found.value - true) <= 3 * found.u
    assert declare(tomllib.loads(learned.line())["circuit"]).method == method


@pytest.mark.parametrize("seed", range(20))
def test_seeded_monitors_with_capacitors_of_their_own(seed):
    random = np.random.default_rng(seed)
    ohm, dwell_s, volts = np.exp(random.uniform(np.log([5e4, 0.25, 10]), np.log([3e6, 10, 100])))
    dwell_s, cy_f = round(dwell_s, 2), dwell_s / 1e6 * random.choice([0.001, 0.05, 0.3])
    states = pulse(ohm, volts, dwell_s) if seed % 2 else switching(ohm, dwell_s)
    learned = learn(states, cy_f, seed=seed, cycles=max(3.2, 3 / dwell_s))
    assert_found(learned, "pulse" if seed % 2 else "switching", ohm, 2 * dwell_s)
    assert learned.design.injected_v.value == pytest.approx(volts * (seed % 2), rel=0.02, abs=0.5)


@pytest.mark.parametrize(("ohm", "dwell_s"), [(1e4, 2), (2e7, 2), (1e6, 0.03), (1e6, 0.1), (1e6, 0.14)])
def test_switching_at_the_ends_of_the_range(ohm, dwell_s):
    assert_found(learn(switching(ohm, dwell_s), cycles=max(3.2, 3 / dwell_s)), "switching", ohm, 2 * dwell_s)


PULSE = {"method": "pulse", "r_coupling_ohm": 2.346e6, "r_sample_ohm": 27e3, "u_pulse_v": 35, "dwell_s": 2}


@pytest.mark.parametrize(
    ("change", "contradicts"),
    [
        ({}, False),
        ({"r_coupling_ohm": 2.6e6, "tolerance": 0.1}, False),
        ({"r_coupling_ohm": 2.6e6}, True),
        ({"u_pulse_v": 40}, True),
        ({"dwell_s": 2.5}, True),
        ({"sense_n_ohm": 20e6}, True),
    ],
)
def test_a_declared_circuit_is_compared_as_the_poles_see_it(change, contradicts):
    assert learn(pulse(1.2e6, 35)).contradicts(declare(PULSE | change)) is contradicts


@pytest.mark.parametrize(
    "start_v",
    [lambda time_s: 60 * np.exp(-time_s / 2), lambda time_s: 80 * (time_s < 5.3)],
    ids=["charge", "test"],
)
def test_what_a_monitor_does_at_its_start_is_left_out(start_v):
    time_s = np.arange(30_000) / 1000
    vp = 250 + np.where(time_s % 2 < 1, 10.0, -10.0) + start_v(time_s)
    vp += np.random.default_rng(0).normal(0, 0.1, len(vp))
    assert not find_pattern(time_s[:8000], vp[:8000], vp[:8000] - 500).is_steady
    pattern = find_pattern(time_s, vp, vp - 500)
    assert pattern.is_steady and pattern.cycle.value == pytest.approx(2, rel=1e-3)
    assert [state.final_v.value for state in pattern.states] == pytest.approx([10, -10], abs=0.05)


def test_a_slow_daq_is_enough():
    assert_found(learn(pulse(1.2e6, 35, 4), rate_hz=10), "pulse", 1.2e6, 8)


def test_a_rest_between_the_states_counts_in_the_cycle():
    learned = learn([(1, OPEN, OPEN, 0), *switching(1e6)])
    assert_found(learned, "switching", 1e6, 5)
    assert "It rests" in " ".join(learned.design.notes)


@pytest.mark.parametrize(
    ("states", "cause"),
    [
        ([(2, 1e6, OPEN, 0), (2, OPEN, 2e6, 0)], "unequal resistors on the two poles: 1 MΩ and 2 MΩ"),
        ([(2, 2e6, 2e6, 40), (2, 2e6, 2e6, 0)], "not equal and opposite"),
        ([(2, 1e6, OPEN, 30), (2, OPEN, 1e6, -30)], "injects a voltage, and switches resistors too"),
        ([(2, 1e6, OPEN, 0), (2, OPEN, OPEN, 0)], "positive pole alone"),
        ([(2, OPEN, OPEN, 0), (2, OPEN, 1e6, 0)], "no resistor on the positive pole"),
        ([(9, OPEN, OPEN, 0)], "puts nothing on the bus"),
        ([(9, 2e6, 2e6, 24)], "never switched"),
        (pulse(1e6, 35, 0.005) * 100, "too short to see"),
        ([*switching(1e6), (2, 1e6, 1e6, 0)], "no rests"),
    ],
)
def test_it_says_so_when_none_of_our_methods_fits(states, cause):
    learned = learn(states)
    assert learned.design is None and cause in learned.misfit
