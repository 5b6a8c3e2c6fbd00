"""Waveforms drawn from the IR155's data sheet, and from a contact, fed in uneven pieces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from instruments.monitors.bender_ir155 import BenderIr155
from instruments.monitors.contact_monitor import ContactMonitor
from tests.instruments.transcript import context

IR155 = {"driver": "x", "max_v": 1000, "variant": 3204, "pwm": "m", "ok": "ok", "high_v": 5}
TIME_S = np.arange(1, 20_001) / 10_000


def readings(driver, table, time_s, **inputs):
    monitor = driver(driver.Settings(**table), context())
    monitor.start()
    found = []
    for piece in np.split(np.arange(len(time_s)), [3, 3, *range(777, len(time_s), 777)]):
        monitor.feed({"time_s": time_s[piece]} | {name: volts[piece] for name, volts in inputs.items()})
        found += monitor.read().values()
    table = {name: np.concatenate([own[name] for own in found]) for name in found[0]}
    assert (np.diff(table["time_s"]) > 0).all()
    return table


def square(hz, percent):
    return 5.0 * (TIME_S * hz % 1 < percent / 100)


def ir155(m, ok=5.0, **fields):
    return readings(BenderIr155, IR155 | fields, TIME_S, m=m, ok=np.broadcast_to(ok, m.shape))


@pytest.mark.parametrize(
    ("percent", "ohm"), [(50, 1200e3), (95, 0), (88.077, 100e3), (14.643, 10e6), (5, 50e6)]
)
def test_the_duty_gives_the_data_sheets_resistance_on_both_variants(percent, ohm):
    high_side = ir155(square(10.03, percent))
    low_side = ir155(5 - square(10.03, percent) * 0.8, variant="IR155-3203")
    for table in (high_side, low_side):
        assert table["r"][-1] == pytest.approx(ohm, rel=0.005, abs=500)
        assert len(table["r"]) >= 17 and not table["alarm"].any()


@given(st.floats(9.5, 10.5), st.floats(20e3, 10e6), st.integers(0, 99))
def test_every_reading_is_within_its_stated_resolution_at_any_clock_and_in_noise(hz, ohm, seed):
    m = square(hz, 5 + 108e6 / (ohm + 1.2e6)) + np.random.default_rng(seed).normal(0, 0.2, len(TIME_S))
    step_ohm = BenderIr155.Settings(**IR155).resolution("r", ohm)
    assert np.abs(ir155(m)["r"] - ohm).max() < step_ohm / 2


@pytest.mark.parametrize(
    ("hz", "percent", "expected"),
    [
        (10, 90, {"state": 10, "alarm": 1, "device_error": 0}),
        (20.9, 50, {"state": 20, "alarm": np.nan, "r": 1200e3}),
        (28.6, 92, {"state": 30, "alarm": 1, "r": np.nan}),
        (41.9, 50, {"device_error": 1, "alarm": np.nan, "r": np.nan}),
        (47.6, 50, {"chassis_fault": 1, "alarm": np.nan, "r": np.nan}),
    ],
)
def test_ok_is_an_alarm_only_in_the_states_where_it_means_one(hz, percent, expected):
    table = ir155(square(hz, percent), ok=0.0)
    assert {name: table[name][-1] for name in expected} == pytest.approx(expected, rel=0.01, nan_ok=True)


@pytest.mark.parametrize(
    "m",
    [
        0 * TIME_S,
        0 * TIME_S + 5,
        TIME_S * np.nan,
        square(15, 50),
        square(10, 2),
        square(30, 50),
        square(60, 50),
    ],
    ids=["open", "shorted", "lost", "15 Hz", "2 %", "30 Hz at 50 %", "60 Hz"],
)
def test_after_m_has_gone_wrong_nothing_is_available_though_ok_is_high(m):
    table = ir155(np.where(TIME_S < 1, square(10, 50), m))
    late = table["time_s"] > 1.3
    assert late.sum() >= 6 and np.isnan(table["r"][late]).all() and np.isnan(table["alarm"][late]).all()
    assert table["r"][~np.isnan(table["r"])] == pytest.approx(1200e3, rel=0.01)


def test_a_daq_that_is_slower_than_it_was_declared_gives_no_reading():
    table = readings(BenderIr155, IR155, TIME_S[::10], m=square(10, 50)[::10], ok=square(10, 100)[::10])
    assert len(table["r"]) and np.isnan(table["r"]).all()


def test_a_gap_in_the_samples_spoils_no_value():
    m = square(10, 50)
    m[[*range(9_900, 10_300), *range(14_400, 14_600)]] = np.nan
    found = ir155(m)["r"]
    assert found[~np.isnan(found)] == pytest.approx(1200e3, rel=0.01)


def contact(volts, **levels):
    table = {"driver": "x", "max_v": 1000, "alarm": {"input": "K1"} | levels}
    return readings(ContactMonitor, table, TIME_S[::10], k1=volts[::10])


def test_a_bouncing_contact_raises_one_alarm_never_early_and_within_a_reading():
    bounce_s = np.random.default_rng(1).uniform(0, 0.008, len(TIME_S))
    table = contact(np.where(1.012 + bounce_s < TIME_S, 0, 24.0), off_v=24)
    assert np.count_nonzero(np.diff(table["alarm"])) == 1
    assert 1.012 < table["time_s"][table["alarm"] == 1][0] <= 1.07


@pytest.mark.parametrize(("levels", "broken"), [({"off_v": 5}, 1), ({"off_v": 2.5, "on_v": 5}, np.nan)])
def test_a_broken_wire_never_reads_as_no_alarm(levels, broken):
    table = contact(np.where(TIME_S < 1, levels["off_v"], 0.02), **levels)
    np.testing.assert_equal(table["alarm"][[0, -1]], [0, broken])


def test_without_samples_nothing_is_available():
    monitor = ContactMonitor(
        ContactMonitor.Settings(driver="x", max_v=9, alarm={"input": "a", "off_v": 5}), context()
    )
    monitor.start()
    monitor.context.wait(3)
    assert np.isnan(monitor.read()["outputs"]["alarm"]).all()


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        ({"off_v": 0, "on_v": 5}, "broken wire would read as no alarm"),
        ({"off_v": 5, "on_v": 4.8}, "too close"),
    ],
)
def test_a_wiring_that_could_hide_an_alarm_is_refused(levels, cause):
    with pytest.raises(ValidationError, match=cause):
        ContactMonitor.Settings(driver="x", max_v=1000, alarm={"input": "a"} | levels)
