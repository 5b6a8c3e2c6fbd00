import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from lab.analysis.transients import MISFIT, find_transients, rise_from_zero
from tests.analysis.signals import chain, periodic

TIME_S = np.arange(8000) / 1000
STEPS = [(0.5, 10.0, 0.2), (2.5, 2.0, 0.3), (4.5, 6.0, 0.1), (6.0, 9.0, 0.25)]


def noise(rms_v, seed=0, size=TIME_S.size):
    return np.random.default_rng(seed).normal(0, rms_v, size)


def with_spikes(volts):
    volts = volts.copy()
    volts[np.random.default_rng(1).integers(0, volts.size, 40)] += 25
    volts[1000:1003] = -40
    return volts


def with_gaps(volts):
    volts = volts.copy()
    for gap in (slice(600, 700), slice(2480, 2540), slice(5000, 5500), slice(3, None, 97)):
        volts[gap] = np.nan
    return volts


SPOILERS = {
    "clean": lambda v: v,
    "noise": lambda v: v + noise(0.1),
    "ripple": lambda v: v + noise(0.02) + 0.5 * np.sin(314 * TIME_S) + 0.2 * np.sin(942 * TIME_S),
    "ripple as large as the steps": lambda v: v + noise(0.02) + 4 * np.sin(377 * TIME_S),
    "quantised": lambda v: np.round(v / 0.04) * 0.04,
    "spikes": lambda v: with_spikes(v + noise(0.03)),
    "gaps": lambda v: with_gaps(v + noise(0.03)),
    "all": lambda v: with_gaps(
        with_spikes(np.round((v + noise(0.03) + 0.2 * np.sin(314 * TIME_S)) * 25) / 25)
    ),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_every_transient_is_found_and_fitted(spoiler):
    found = find_transients(TIME_S, SPOILERS[spoiler](chain(TIME_S, 1, STEPS))).segments
    assert len(found) == len(STEPS)
    for segment, (start_s, final_v, tau_s) in zip(found, STEPS, strict=True):
        assert segment.start_s == pytest.approx(start_s, abs=0.01)
        assert segment.final_v == pytest.approx(final_v, abs=0.03)
        assert segment.tau_s == pytest.approx(tau_s, rel=0.03)
        assert abs(segment.tau_s - tau_s) < 4 * segment.tau_u_s + 1e-3 * tau_s
        assert not segment.warning


def test_values_and_uncertainties_agree_with_scipy():
    volts = chain(TIME_S, 5, [(0, 1, 3.0)]) + noise(0.05)
    best, covariance = curve_fit(lambda t, a, b, tau: a + b * np.exp(-t / tau), TIME_S, volts, (1, 4, 3))
    (segment,) = find_transients(TIME_S, volts).segments
    assert (segment.final_v, segment.tau_s) == pytest.approx(best[::2], rel=1e-4)
    assert (segment.final_u_v, segment.tau_u_s) == pytest.approx(np.sqrt(np.diag(covariance))[::2], rel=1e-2)


@settings(max_examples=30)
@given(st.floats(0.7, 12), st.floats(0, 1), st.integers(-9, 3), st.integers(-3, 3), st.integers(0, 999))
def test_any_scale_phase_and_cut_off(dwells, phase, time_power, volt_power, seed):
    time_s, tau_s = TIME_S[:3000], 0.5 / dwells
    volts = periodic(time_s, [(3, tau_s), (-7, tau_s)], 0.5, phase) + noise(0.01, seed, 3000)
    found = find_transients(time_s * 10.0**time_power, volts * 10.0**volt_power).segments
    whole = [segment for segment in found if segment.samples > 450]
    assert 5 <= len(whole) <= len(found) <= 7
    assert all(abs(s.tau_s - tau_s * 10.0**time_power) < 5 * s.tau_u_s for s in whole)


@pytest.mark.parametrize("seed", range(40))
def test_a_transient_after_a_jump_starts_where_its_samples_do(seed):
    random, time_s = np.random.default_rng(seed), TIME_S[:600]
    edge, jump_v, tail_v = random.integers(200, 450), random.choice([-500, 200]), random.choice([15, -15, 60])
    volts = 800 + random.choice([0, 15, -100]) * np.exp(-time_s / 0.1)
    volts[edge:] = (
        800 + jump_v + tail_v * np.exp((time_s[edge] - time_s[edge:]) / random.uniform(0.003, 0.03))
    )
    last = find_transients(time_s, volts + noise(0.3, seed, 600)).segments[-1]
    assert last.start_s == pytest.approx(time_s[edge]) and last.start_v == pytest.approx(volts[edge], abs=1.5)


@pytest.mark.parametrize("start_v", [315, 800])
def test_a_signal_that_is_not_at_zero_does_not_rise_from_zero(start_v):
    assert not rise_from_zero(TIME_S, chain(TIME_S, start_v, [(0, 400, 1.0)]) + noise(0.1)).segments


def test_uneven_time_stamps():
    time_s = np.sort(np.random.default_rng(2).uniform(0, 8, TIME_S.size))
    found = find_transients(time_s, chain(time_s, 1, STEPS) + noise(0.02)).segments
    assert [s.tau_s for s in found] == pytest.approx([tau_s for *_, tau_s in STEPS], rel=0.02)


def test_a_gap_that_hides_two_edges():
    volts = periodic(TIME_S, [(0, 0.3), (5, 0.3)], 1.0, phase=0) + noise(0.01)
    volts[2500:4600] = np.nan
    assert [s.tau_s for s in find_transients(TIME_S, volts).segments] == pytest.approx([0.3] * 7, rel=0.05)


@pytest.mark.parametrize(
    "volts",
    [
        chain(TIME_S, 0, [(1, 8, 0.2)]) + chain(TIME_S, 0, [(1, 2, 1.5)]),
        np.where(TIME_S > 1, 5 - 5 * np.exp(1 - TIME_S) * np.cos(1.5 * (TIME_S - 1)), 0),
    ],
    ids=["two exponentials", "ringing"],
)
def test_another_shape_is_flagged(volts):
    found = find_transients(TIME_S, volts + noise(0.02))
    assert MISFIT in [segment.warning for segment in found.segments]
    assert any(MISFIT in warning for warning in found.warnings)


@pytest.mark.parametrize("seed", range(12))
def test_a_short_fit_that_misses_its_samples_is_flagged(seed):
    time_s, random = TIME_S[:200], np.random.default_rng(seed)
    since = np.maximum(time_s - 0.1, 0) / random.uniform(0.003, 0.01)
    volts = 400 - 400 * np.exp(-since) * np.cos(3 * since) + noise(0.05, seed, 200)
    assert all(s.warning or s.residual_rms_v < 12 for s in find_transients(time_s, volts).segments)


FLAT = {
    "constant": np.full(TIME_S.size, 3.3),
    "noise": 300 + noise(0.2),
    "ripple": noise(0.01) + np.sin(314 * TIME_S) + 0.3 * np.sin(942 * TIME_S),
    "clean sinusoid": np.sin(5 * TIME_S),
    "ramp": TIME_S + noise(0.01),
    "square wave": np.sign(np.sin(5 * TIME_S + 1)) + noise(0.01),
    "flickering last bit": np.round(0.3 + noise(0.1)),
    "no numbers": np.full(TIME_S.size, np.nan),
}


@pytest.mark.parametrize("name", FLAT)
def test_no_transient_is_said(name):
    found = find_transients(TIME_S, FLAT[name])
    assert not found.segments
    assert "no transient was found" in found.warnings


@given(st.lists(st.floats(-1e6, 1e6, width=32) | st.just(np.nan), min_size=1, max_size=120))
def test_any_numbers_give_finite_results_or_none(values):
    for fitter in (find_transients, rise_from_zero):
        for segment in fitter(np.arange(len(values), dtype=float), np.array(values)).segments:
            assert np.isfinite([segment.tau_s, segment.tau_u_s, segment.final_v, segment.start_v]).all()


def test_what_is_left_out_is_counted():
    volts = chain(TIME_S, 1, STEPS) + noise(0.02)
    volts[[100, 3000]], volts[7000:7005] = 50, np.nan
    assert set(find_transients(TIME_S, volts).warnings) == {
        "left out spikes: 2",
        "left out samples that are no numbers: 5",
    }


def test_nist_misra1a_to_six_digits(samples):
    y, x = np.loadtxt(samples / "nist/Misra1a.dat", skiprows=60).T
    (found,) = rise_from_zero(x, y).segments
    assert (found.final_v, 1 / found.tau_s) == pytest.approx((238.94212918, 5.5015643181e-4), rel=1e-7)
    assert (found.final_u_v, found.tau_u_s / found.tau_s**2) == pytest.approx((2.7070075241, 7.2668688436e-6))
    assert found.residual_rms_v**2 * 14 == pytest.approx(0.12455138894)


def test_rise_from_zero_agrees_with_scipy():
    time_s = TIME_S[100::400]
    volts = chain(time_s, 0, [(0, 200, 20.0)]) + noise(0.1, size=20)
    best, covariance = curve_fit(lambda t, a, tau: -a * np.expm1(-t / tau), time_s, volts, (200, 20))
    (found,) = rise_from_zero(time_s, volts).segments
    assert (found.final_v, found.tau_s) == pytest.approx(best, rel=1e-6)
    assert found.tau_u_s == pytest.approx(covariance[1, 1] ** 0.5, rel=1e-4)
