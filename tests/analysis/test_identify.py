import math

import numpy as np
import pytest

from lab.analysis.chassis import CIRCUIT, fit_chassis
from lab.theory.methods import declare
from lab.theory.methods.switching import Switching
from tests import spice
from tests.analysis.signals import Rig, bound, chain, periodic
from tests.theory.monitors import DWELL_S, NETLISTS, TABLES

SWITCHING = Switching(dwell_s=1, r_ref_ohm=1.2e6)
TIME_S = np.arange(12_000) / 1000


def identified(time_s, vp, vn, method=SWITCHING, input_ohm=1e7, noise_v=0.15):
    noise = np.random.default_rng(7).normal(0, noise_v, (2, time_s.size))
    return circuit_of(fit_chassis(time_s, vp + noise[0], vn + noise[1], method, input_ohm))


def circuit_of(fit):
    return {name: fit.circuit[name] for name in CIRCUIT}


@pytest.mark.parametrize("dwells", [1, 5])
@pytest.mark.parametrize("cy_f", [0.2e-6, 9e-6])
@pytest.mark.parametrize(
    ("bus_v", "rp_ohm", "rn_ohm"),
    [(600, 5e4, 5e4), (600, 5e4, 1e7), (1000, 1e7, 5e4), (800, 1e6, 3e5), (600, 1e7, 1e7)],
)
def test_ngspice_within_one_percent_or_the_uncertainty_says_so(bus_v, rp_ohm, rn_ohm, cy_f, dwells):
    rig = Rig(bus_v, rp_ohm, rn_ohm, cy_f)
    dwell_s = dwells * rig.tau_s
    time_s = np.linspace(0, 8 * dwell_s, 16_000, endpoint=False)
    run = spice.simulate(
        spice.bus(bus_v, rp_ohm, rn_ohm, cy_f, 1e7) + spice.switching(1.2e6, dwell_s), 8 * dwell_s
    )
    found = identified(time_s, run.at("p", time_s), run.at("n", time_s))
    limits = bound(rig, time_s, dwell_s, 0, 0.15, first_v=run["p"][0])
    for (name, truth), limit in zip(rig.truth.items(), limits, strict=True):
        assert found[name].u / truth == pytest.approx(limit, rel=0.2)
        assert found[name].value == pytest.approx(truth, rel=0.01 if limit < 0.003 else 3.5 * limit)


@pytest.mark.parametrize("phase", [0.1, 0.45, 0.8])
@pytest.mark.parametrize("cy_f", [0.2e-6, 1e-6])
def test_states_of_a_few_samples_about_as_fast_as_the_ripple(phase, cy_f):
    rig, time_s = Rig(600, 5e4, 5e4, cy_f), TIME_S[:2000]
    vp = periodic(time_s, rig.states, rig.tau_s, phase) + 0.2 * np.sin(314 * time_s)
    found = identified(time_s, vp, vp - 600)
    assert all(abs(found[name].value - truth) < 4 * found[name].u for name, truth in rig.truth.items())


def simulated(name, bus_v=800):
    run = spice.simulate(spice.bus(bus_v, 3e5, 2e6, 1e-6, 1e7) + NETLISTS[name], 6 * DWELL_S)
    return identified(TIME_S, run.at("p", TIME_S), run.at("n", TIME_S), declare(TABLES[name]), noise_v=0.05)


@pytest.mark.parametrize("name", ["switching", "pulse", "single-switch", "dual-switch", "switched-divider"])
def test_every_method_that_steps_between_loads(name):
    assert [found.value for found in simulated(name).values()] == pytest.approx([3e5, 2e6, 1e-6], rel=0.005)


@pytest.mark.parametrize("name", ["passive-divider", "ac-injection"])
def test_methods_that_determine_nothing_say_so(name):
    assert all(math.isnan(found.value) and name in found.note for found in simulated(name).values())


def test_a_dead_bus_gives_the_capacitance_alone():
    found = simulated("pulse-offline", bus_v=0)
    assert found["cy"].value == pytest.approx(1e-6, rel=0.005)
    assert math.isnan(found["rp"].value)
    assert "bus voltage" in found["rn"].note


def test_a_monitor_that_rests_between_its_states():
    rig = Rig(600, 1e6, 5e5, 1e-6)
    rest = (600 * 2.1 / 3.2, 1 / 3.2)
    vp = periodic(TIME_S, [rig.states[0], rest, rig.states[1], rest], 1.5)
    found = identified(TIME_S, vp, vp - 600)
    assert {name: one.value for name, one in found.items()} == pytest.approx(rig.truth, rel=0.002)


def test_perfect_insulation_is_a_lower_limit():
    vp = periodic(TIME_S, Rig(600, math.inf, 1e6, 1e-6).states, 2)
    found = identified(TIME_S, vp, vp - 600)
    assert math.isnan(found["rp"].value)
    assert "too high to measure: above" in found["rp"].note
    assert found["rn"].value == pytest.approx(1e6, rel=0.002)


def test_a_wrong_declaration_gives_no_negative_resistance():
    vp = periodic(TIME_S, Rig(600, 1e7, 1e7, 1e-6).states, 2)
    found = identified(TIME_S, vp, vp - 600, input_ohm=1e6)
    assert math.isnan(found["rp"].value)
    assert "not as declared" in found["rp"].note


def test_no_transient_determines_nothing():
    found = identified(TIME_S, np.full(TIME_S.size, 300.0), np.full(TIME_S.size, -300.0))
    assert all(math.isnan(one.value) and "no transient" in one.note for one in found.values())


def test_a_recording_that_starts_before_the_supply_and_the_monitor():
    rig = Rig(600, 1e6, 1e6, 0.5e-6)
    bus_v = np.interp(TIME_S, [0.5, 1.5, 11, 11.5], [0, 600, 600, 0])
    vp = chain(TIME_S, 300, [(3 + k, *rig.states[k % 2]) for k in range(9)]) + (bus_v - 600) / 2
    found = identified(TIME_S, vp, vp - bus_v)
    assert {name: one.value for name, one in found.items()} == pytest.approx(rig.truth, rel=0.002)


def test_the_accuracy_of_the_daq_widens_the_uncertainty_and_covers_its_errors():
    rig = Rig(600, 1e5, 1e6, 2e-6)
    vp = periodic(TIME_S, rig.states, 2) + np.random.default_rng(0).normal(0, 0.05, TIME_S.size)
    poles = TIME_S, vp + 0.2, vp - 600.2
    bare, wide = (fit_chassis(*poles, SWITCHING, 1e7, accuracy_v).circuit["rp"] for accuracy_v in (0, 0.25))
    assert wide.value == bare.value
    assert 5 * bare.u < abs(bare.value - 1e5) < 2 * wide.u
