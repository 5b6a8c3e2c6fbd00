"""A circuit that changes is never reported as sound, and one that does not is never split."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lab.analysis.chassis import fit_chassis
from lab.theory.methods import declare
from tests.analysis.signals import Rig, acquired, chain, changing, periodic, pulse_states
from tests.analysis.vehicle import MONITORS

TIME_S = np.arange(7200) / 200
SOUND = Rig(800, 5e5, 2e6, 2e-6)
STATES = {"switching": lambda rig: rig.states, "pulse": pulse_states}
both_monitors = pytest.mark.parametrize("monitor", STATES)


def fitted(monitor, vp, time_s=TIME_S, step_v=1e-3):
    poles = np.array([vp, vp - 800]) + np.random.default_rng(3).normal(0, 0.1, (2, vp.size))
    return fit_chassis(time_s, *np.round(poles / step_v) * step_v, declare(MONITORS[monitor]), 1e7)


def of(monitor, rigs):
    return fitted(monitor, changing(TIME_S, {0: SOUND} | rigs, STATES[monitor]))


def values(stretch):
    return [stretch.rp.value, stretch.rn.value, stretch.cy.value]


@both_monitors
@pytest.mark.parametrize(
    "fault",
    [{"rp_ohm": 5e4}, {"rn_ohm": 1e6}, {"rp_ohm": 2.5e5, "rn_ohm": 1e6}, {"cy_f": 3e-6}],
    ids=["rp", "rn to half", "both to half", "cy"],
)
def test_each_stretch_gets_its_own_circuit(monitor, fault):
    after = replace(SOUND, **fault)
    fit = of(monitor, {22.0: after})
    first, second = fit.stretches
    # Another capacitance shows only once the chassis moves again, at 26.5 s.
    assert 21.8 < second.start_s < (26.7 if "cy_f" in fault else 22.4)
    assert values(first) == pytest.approx(list(SOUND.truth.values()), rel=0.01)
    assert values(second) == pytest.approx(list(after.truth.values()), rel=0.02)
    assert fit.circuit["rn"].value == pytest.approx(after.rn_ohm, rel=0.02)
    assert "The circuit changes" in fit.doubts[0]


@both_monitors
def test_a_fault_that_heals_is_still_the_result(monitor):
    fit = of(monitor, {11.0: replace(SOUND, rn_ohm=2e5), 24.0: SOUND})
    assert [stretch.start_s for stretch in fit.stretches] == pytest.approx([0, 11, 24], abs=0.3)
    assert fit.circuit["rn"].value == pytest.approx(2e5, rel=0.01)


@both_monitors
@pytest.mark.parametrize(
    ("start_s", "end_s"), [(-9, 0.3), (35.8, 99), (35.95, 99), (17, 17.02), (17, 17.5), (14.45, 14.55)]
)
def test_a_brief_fault_anywhere_leaves_a_doubt(monitor, start_s, end_s):
    rigs = {-99: SOUND, start_s: replace(SOUND, rp_ohm=5e4), end_s: SOUND}
    assert fitted(monitor, changing(TIME_S, rigs, STATES[monitor])).doubts


@both_monitors
def test_seeded_falls_are_found_and_seeded_steady_circuits_are_whole(monitor):
    rng = np.random.default_rng(5)
    for _ in range(6):
        rig = Rig(800, *np.exp(rng.uniform(np.log([1e5, 1e5, 5e-7]), np.log([4e6, 4e6, 4e-6]))))
        timing = STATES[monitor], rng.uniform(2, 5), rng.uniform(0, 5)
        steady = fitted(monitor, changing(TIME_S, {0: rig}, *timing))
        assert (len(steady.stretches), steady.doubts, steady.omissions) == (1, [], [])
        pole, at_s = rng.choice(["rp", "rn"]), rng.uniform(11, 25)
        fallen = replace(rig, **{f"{pole}_ohm": rig.truth[pole] / 2})
        fit = fitted(monitor, changing(TIME_S, {0: rig, at_s: fallen}, *timing))
        assert [stretch.start_s for stretch in fit.stretches] == pytest.approx([0, at_s], abs=1)
        assert abs(fit.circuit[pole].value - fallen.truth[pole]) < 5 * fit.circuit[pole].u


@both_monitors
def test_slow_ageing_is_followed(monitor):
    def rp_ohm(time_s):
        return 5e5 * 0.6 ** (time_s / 36)

    fit = of(monitor, {at_s: replace(SOUND, rp_ohm=rp_ohm(at_s + 0.025)) for at_s in TIME_S[::10]})
    assert len(fit.stretches) > 3
    for stretch in fit.stretches:
        assert stretch.rp.value == pytest.approx(rp_ohm((stretch.start_s + stretch.end_s) / 2), rel=0.03)
    assert fit.circuit["rp"] == fit.stretches[-1].rp
    assert fit.explained > 0.98


def test_a_long_gap_is_a_doubt_and_a_short_one_is_only_listed():
    for length_s, doubts in ((0.5, 0), (5, 1)):
        vp = changing(TIME_S, {0: SOUND})
        vp[(TIME_S >= 16) & (16 + length_s > TIME_S)] = np.nan
        fit = fitted("switching", vp)
        assert [(one.reason, one.samples) for one in fit.omissions] == [("no samples", 200 * length_s)]
        assert (len(fit.doubts), fit.explained) == (doubts, pytest.approx(1 - length_s / 36))
        assert fit.circuit["rp"].value == pytest.approx(5e5, rel=1e-3)


def test_a_monitor_that_stops_leaves_the_rest_unknown():
    steps = [(2 * k - 6, *SOUND.states[k % 2]) for k in range(10)]
    fit = fitted("switching", chain(TIME_S, 0, [*steps, (14, 800 * 0.6 / 2.7, 2 / 2.7)]))
    assert "the monitor does not step" in fit.doubts[0]


def test_voltages_that_no_circuit_gives_are_listed_with_their_times():
    vp = changing(TIME_S, {0: SOUND}) + 30 * np.sin(9 * TIME_S) * ((TIME_S > 16.05) & (TIME_S < 19.2))
    fit = fitted("switching", vp)
    assert fit.doubts
    assert fit.explained == pytest.approx(1 - 3.15 / 36, abs=0.03)
    assert all(15.7 < one.start_s <= one.end_s < 19.6 for one in fit.omissions)
    assert fit.circuit["rp"].value == pytest.approx(5e5, rel=0.01)


def test_a_fall_is_found_even_where_the_converter_hides_the_monitor():
    rigs = {0: Rig(800, 6e4, 1.5e5, 5e-7), 20.0: Rig(800, 3e4, 1.5e5, 5e-7)}
    fit = fitted("pulse", changing(TIME_S, rigs, pulse_states), step_v=7.8)
    assert [stretch.start_s for stretch in fit.stretches] == pytest.approx([0, 20], abs=0.1)
    assert math.isnan(fit.circuit["rp"].value)
    assert "Rp / Rn falls" in fit.doubts[1]


@pytest.mark.parametrize(("dwell_s", "cy_f"), [(0.5, 2e-7), (0.5, 2e-6), (6, 2e-6)])
def test_hum_and_sharp_corners_are_no_spikes_and_no_changes(dwell_s, cy_f):
    rig, time_s = Rig(1000, 4e5, 1e6, cy_f), np.arange(0, 4.5 * dwell_s, 1e-3)
    for seed in range(3):
        vp = periodic(time_s, rig.states, dwell_s, 0.1 + seed / 3)
        fit = fit_chassis(time_s, *acquired(time_s, vp, 1000, seed), declare(MONITORS["switching"]), 1e7)
        assert {one.reason for one in fit.omissions} == {"no samples"}
        assert (len(fit.stretches), fit.warnings) == (1, [])
        assert values(fit.stretches[0]) == pytest.approx(list(rig.truth.values()), rel=0.005)


@pytest.mark.parametrize("before_the_end_s", [0.0003, 0.0012, 0.0024, 0.006])
def test_an_edge_among_the_last_samples_leaves_no_doubt(before_the_end_s):
    time_s, method = np.arange(2001) / 1000, declare(MONITORS["switching"] | {"dwell_s": 0.5})
    vp = periodic(time_s, Rig(800, 4e5, 1e6, 2e-7).states, 0.5, before_the_end_s)
    poles = np.array([vp, vp - 800]) + np.random.default_rng(1).normal(0, 0.05, (2, vp.size))
    assert fit_chassis(time_s, *poles, method, 1e7).doubts == []
