import math

import numpy as np
import pytest

from lab.analysis.chassis import fit_chassis
from lab.analysis.chassis.swing import NAMES
from tests.analysis.signals import acquired, chain, periodic

TIME_S = np.arange(30_000) / 1000
# The first state has the highest voltage, and the last the lowest.
MONITORS = {
    "switching": ([(430, 0.72), (170, 0.72)], 6),
    "cut off": ([(430, 2.0), (170, 2.0)], 2),
    "pulse on a fault": ([(60, 0.18), (57.5, 0.18)], 5),
    "three states": ([(400, 0.7), (300, 1.0), (200, 0.6)], 4),
    "four states": ([(400, 0.5), (300, 1.0), (350, 0.8), (200, 0.6)], 3),
}


def features(time_s, vp, vn):
    return fit_chassis(time_s, vp, vn, None).recorded


@pytest.mark.parametrize("phase", [0.0, 0.37, 0.9995])
@pytest.mark.parametrize("monitor", MONITORS)
def test_extremes_and_time_constants(monitor, phase):
    states, dwell_s = MONITORS[monitor]
    vp = periodic(TIME_S, states, dwell_s, phase)
    found = features(TIME_S, *acquired(TIME_S, vp, 600, seed=1))
    truth = {"vp_max": vp.max(), "vp_min": vp.min(), "vn_max": vp.max() - 600, "vn_min": vp.min() - 600}
    for name, volts in (truth | {"u": 600}).items():
        assert found[name].value == pytest.approx(volts, abs=0.03), name
    for name, (_, tau_s) in (("tau_charge", states[0]), ("tau_discharge", states[-1])):
        assert found[name].value == pytest.approx(tau_s, rel=0.01)
        assert abs(found[name].value - tau_s) < 4 * found[name].u


@pytest.mark.parametrize(("swing_v", "tau_s"), [(0.6, 0.04), (0.1, 0.02)])
def test_a_swing_no_larger_than_the_ripple(swing_v, tau_s):
    vp = periodic(TIME_S, [(5, tau_s), (5 + swing_v, tau_s)], 5)
    found = features(TIME_S, *acquired(TIME_S, vp, 600, seed=2))
    assert (found["vp_min"].value, found["vp_max"].value) == pytest.approx((5, 5 + swing_v), abs=0.01)
    assert abs(found["tau_charge"].value - tau_s) < 4 * found["tau_charge"].u


@pytest.mark.parametrize("peak_v", [0, 0.5, 20])
def test_a_constant_or_a_sinusoid_has_extremes_and_no_time_constant(peak_v):
    found = features(TIME_S, *acquired(TIME_S, 300 + peak_v * np.sin(12 * TIME_S), 800, seed=3))
    assert (found["vp_max"].value, found["vn_min"].value) == pytest.approx(
        (300 + peak_v, -500 - peak_v), abs=0.01
    )
    assert math.isnan(found["tau_charge"].value)
    assert "no transient" in found["tau_charge"].note


def test_transients_faster_than_the_sampling_still_give_extremes():
    found = features(
        TIME_S, *acquired(TIME_S, periodic(TIME_S, [(400, 1e-5), (200, 1e-5)], 4.0003), 600, seed=4)
    )
    assert (found["vp_min"].value, found["vp_max"].value) == pytest.approx((200, 400), abs=0.01)
    assert "faster than the sampling" in found["tau_discharge"].note


def test_one_rise_has_no_discharge():
    found = features(TIME_S, *acquired(TIME_S, chain(TIME_S, 300, [(3, 400, 1.0)]), 600, seed=5))
    assert (found["vp_min"].value, found["vp_max"].value) == pytest.approx((300, 400), abs=0.05)
    assert found["tau_charge"].value == pytest.approx(1.0, rel=1e-3)
    assert "no falling transient" in found["tau_discharge"].note


def test_a_gain_error_stays_in_its_own_channel():
    vp = periodic(TIME_S, *MONITORS["switching"])
    positive, negative = acquired(TIME_S, vp, 600, seed=6)
    found = features(TIME_S, 1.02 * positive, negative)
    assert (found["vp_max"].value, found["vn_max"].value) == pytest.approx(
        (1.02 * vp.max(), vp.max() - 600), abs=0.02
    )


@pytest.mark.parametrize("size", [0, 5, 1000])
def test_a_dead_channel_gives_no_number(size):
    found = features(TIME_S[:size], np.ones(size), np.full(size, np.nan))
    assert all(math.isnan(found[name].value) and found[name].note for name in NAMES)
