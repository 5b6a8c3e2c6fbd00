"""The twin's imperfections, each against its textbook value."""

import math

import numpy as np
import pytest

from lab.bench.file import load_bench
from lab.errors import InputError
from lab.twin.settings import TwinSettings
from lab.twin.signal_path import SignalPath
from lab.twin.twin import Twin

TIME_S = np.arange(1, 20_001) / 1000


def shaped(volts, block=137, **settings):
    path = SignalPath(TwinSettings(**settings), np.random.default_rng(1))
    rows = np.tile(volts, (3, 1))
    starts = range(0, len(TIME_S), block)
    return np.hstack(
        [path.convert(path.shape(TIME_S[n : n + block], rows[:, n : n + block])) for n in starts]
    )


def twin_with(tmp_path, text, dut=None, seed=0, **banks):
    (tmp_path / "bench.toml").write_text(f'extends = "sim"\n{text}\n')
    twin = Twin(file := load_bench(tmp_path / "bench.toml"), seed)
    rack = file.settings("rack")
    for name, value in banks.items():
        bank = rack.banks[name]
        twin.parts["rack"].work({bank.connect, *bank.closed(bank.choose(name, value, 0.001)[1])}, True)
    twin.parts["rack"].work({rack.monitors[dut]} if dut else (), True)
    twin.parts["supply"].drive(1000)
    return twin


def trace(twin, end_s, a="p", b="0", step_s=0.05):
    volts = []
    for time_s in np.arange(step_s, end_s, step_s):
        twin.advance(time_s)
        volts.append(twin.volts(a, b))
    return np.array(volts)


def test_the_filter_is_3_db_down_at_its_corner():
    found = shaped(np.sin(math.tau * 20 * TIME_S), filter_hz=20)
    assert np.std(found[0, 1000:]) == pytest.approx(0.5, rel=0.005)


def test_slow_noise_has_its_size_and_its_memory():
    noise = shaped(0 * TIME_S, noise_v=2, noise_s=0.01)[0]
    assert np.std(noise) == pytest.approx(2, rel=0.06)
    assert np.corrcoef(noise[10:], noise[:-10])[0, 1] == pytest.approx(1 / math.e, abs=0.05)


def test_bursts_are_common_to_the_poles_whatever_the_block():
    found = shaped(0 * TIME_S, burst_v=150, burst_hz=2)
    assert 100 < np.abs(found[0]).max() <= 150 and (found[0] == found[1]).all() and not found[2].any()
    assert np.mean(np.abs(found[0]) > 1e-6) == pytest.approx(2 * 0.012, rel=0.4)
    assert shaped(0 * TIME_S, 5, burst_v=150, burst_hz=2) == pytest.approx(found)


def test_the_converter_has_steps():
    assert set(shaped(TIME_S, step_v=7.8)[0]) == {0, 7.8, 15.6, 3 * 7.8}


def test_the_bus_drifts_and_takes_load_steps(tmp_path):
    bus = trace(twin_with(tmp_path, 'twin = { bus_drift = "5 %", bus_drift_s = 4 }'), 8, "p", "n")
    assert (bus.min(), bus.max()) == pytest.approx((950, 1050), abs=0.1)
    bus = trace(twin_with(tmp_path, 'twin = { load_step = "5 %", load_step_s = 1 }'), 8, "p", "n")
    assert 950 < bus.min() < bus.max() < 1000 and 5 <= len(set(bus.round(3))) <= 12


def test_a_leak_comes_and_goes(tmp_path):
    vp = trace(twin_with(tmp_path, 'twin.leaks = [{ after_s = 1, for_s = 1, p_ohm = "10M" }]'), 3)
    assert vp[[10, 30, 50]] == pytest.approx([500, 1000 / 3, 500], rel=1e-4)


def test_absorption_adds_slow_capacitance(tmp_path):
    network = twin_with(tmp_path, 'twin.absorption = "5 %"', cp=1e-6).response().network
    slow_f, fast_f = ((1 / network.impedance("p", "0", hz)).imag / (math.tau * hz) for hz in (1e-4, 100))
    assert (slow_f, fast_f) == pytest.approx((1.05e-6, 1e-6), rel=1e-3)


def test_parts_scatter_within_their_tolerance(tmp_path):
    twins = [
        twin_with(tmp_path, 'twin.scatter = true\nrack.rp.tolerance = "1 %"', None, n, rp=1e6)
        for n in range(8)
    ]
    ohms = [1 / (1 / twin.response().network.impedance("p", "0", 0).real - 2e-7) for twin in twins]
    assert 0.99e6 < min(ohms) < 0.998e6 and 1.002e6 < max(ohms) < 1.01e6


@pytest.mark.parametrize(
    ("dut", "rest", "rest_v"), [("pulse", "zero", 1000 * 0.51667 / 2.0333), ("switching", "open", 1000 / 12)]
)
def test_a_monitor_that_rests_and_jitters_still_measures(tmp_path, dut, rest, rest_v):
    twin = twin_with(tmp_path, f'twin = {{ rest_s = 1, rest = "{rest}", jitter = "10 %" }}', dut, rp=1e6)
    vp = trace(twin, 30)
    assert 0.08 < np.mean(np.abs(vp - rest_v) < 3) < 0.2
    assert twin.parts[f"monitors.{dut}"].firmware.values["r_uncorrected"] == pytest.approx(
        1e6 / 1.2, rel=0.01
    )


def test_an_impossible_setting_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"twin\.jitter"):
        twin_with(tmp_path, 'twin.jitter = "90 %"')
