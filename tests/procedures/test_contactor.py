import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.bench.file import load_bench
from lab.twin.twin import Twin
from procedures.low_voltage.transients import trip_time
from tests import spice
from tests.procedures.low_voltage import failed, files, run
from tests.rig import Watcher

pytestmark = pytest.mark.xdist_group("contactor")


def plan(folder, check, more="", bench=""):
    return files(folder, "contactor", f'voltage_v = 64\ncheck = "{check}"\n{more}', bench)


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    return run(tmp_path_factory.mktemp("contactor"), "contactor")


def test_the_default_plan_passes_and_does_nothing_unsafe(default):
    finished, found, twin = default
    assert (finished.exit_code, failed(found), twin.unsafe) == (0, set(), [])
    assert finished.info.simulated and "TWIN" in finished.info.identities["instruments.digitizer"]
    assert twin.volts("capacitor", "return") < 1


@pytest.mark.parametrize("path", ["charge", "discharge"])
def test_the_inrush_is_the_papers(default, path):
    finished, found, _ = default
    point = found[f"pre-{path}"]
    assert point[f"tau_pre{path}"].measured == pytest.approx(22.09e-3, rel=0.01)
    record = finished.tables(f"pre-{path}", kind := "instruments/digitizer")[kind]
    since_s = record["time_s"] - record["time_s"][np.argmax(record["current_a"] > 0.5)]
    table_4_a = [1.362, 0.501, 0.184, 0.068, 0.025, 0.009]
    assert np.interp(np.arange(6) * 22.09e-3, since_s, record["current_a"]) == pytest.approx(
        table_4_a, abs=0.008
    )


def test_currents_trip_and_leaks(default):
    found = default[1]
    assert found["shunt-discharge"]["shunt_current"].measured == pytest.approx(1, rel=0.01)
    assert found["shunt-charge"]["shunt_current"].measured == pytest.approx(-1, rel=0.01)
    assert found["gates-charge"]["current_pre_charge"].measured == pytest.approx(64 / 111, rel=0.01)
    for direction in ("charge", "discharge"):
        assert 40e-6 <= found[f"efuse-{direction}"]["trip_time"].measured <= 45.1e-6  # the twin takes 40 µs
    for point, pole in (("leak-positive", "p"), ("leak-negative", "n")):
        assert found[point][f"imd_r{pole}"].measured == pytest.approx(32e3, rel=0.05)
        assert abs(found[point][f"v{pole}"].measured) < 16  # the leaking side drops, as the paper shows
    assert [found[p]["warning"].measured for p in ("no-leak", "leak-positive", "leak-negative")] == [0, 1, 1]


@pytest.mark.parametrize(
    ("fault", "check", "more", "quantity"),
    [
        ("slow-efuse", "efuse", "", "trip_time"),
        ("no-latch", "efuse", "", "current_damage_told_discharge"),
        ("shorted-fet", "gates", "", "current_shutdown"),
        ("no-precharge", "inrush", 'direction = "charge"', "tau_precharge"),
        ("reversed-shunt", "shunt", "", "shunt_current"),
        ("blind-negative", "leak", 'rn_ohm = "32k"', "warning"),
    ],
)
def test_each_defect_fails_its_check(tmp_path, fault, check, more, quantity):
    finished, found, twin = run(tmp_path, plan(tmp_path, check, more), fault)
    assert (finished.exit_code, twin.unsafe) == (1, [])
    assert quantity in failed(found)


def test_a_stop_with_the_capacitor_charged_waits_for_its_discharge(tmp_path):
    class Stopper(Watcher):
        def sampled(self, samples, readings):
            if self.states[-1:] == ["LIVE"] and self.twin.volts("capacitor", "return") > 60:
                self.twin.parts["monitors.contactor"].stage.order("shutdown")  # cuts it off from the bus
                self.stop.set()

        def state_changed(self, state):
            super().state_changed(state)
            self.held_v = self.twin.volts("capacitor", "return") if hasattr(self, "twin") else 0

    finished, _, _ = run(tmp_path, plan(tmp_path, "inrush"), observer=(observer := Stopper()))
    assert (finished.exit_code, observer.states[-1]) == (130, "SAFE")
    assert 15 < observer.held_v < 25.7


def test_a_capacitor_that_stays_charged_latches_the_bench(tmp_path):
    finished, _, twin = run(
        tmp_path, plan(tmp_path, "inrush"), "open-diode", observer=(observer := Watcher())
    )
    assert (finished.verdict, observer.states[-1]) == ("NOT SAFE", "LATCHED")
    assert "the load capacitor still holds" in finished.info.message
    assert twin.volts("capacitor", "return") > 25


@pytest.mark.parametrize(
    ("check", "more", "bench", "message"),
    [
        (
            "efuse",
            "",
            'instruments.digitizer.rate_hz = "50k"',
            "too slow: trip_limit_s of 100 µs needs 100 kHz",
        ),
        ("efuse", 'trip_limit_s = "10 us"', "", "too slow"),
        ("inrush", "", 'instruments.fixture.load_f = "100n"', "too slow: the time constant"),
        ("efuse", "", "instruments.digitizer = false", "no [instruments.digitizer]"),
        ("efuse", "", "instruments.fixture.overload_ohm = 12", "lower overload_ohm"),
        ("efuse", "", "supply.current_limit_a = 5", "current_limit_a) would get up to 8 A"),
        ("gates", "", "instruments.fixture.load_ohm = 10", "the eFuse trips at 5 A"),
        ("inrush", "", 'instruments.fixture.bleed_ohm = "1k"', "bleed_ohm"),
        ("inrush", "", "instruments.fixture.max_v = 50", "the fixture (max_v) would get up to 64 V"),
        ("inrush", "", "rack.live_switches = false", "no relay for the switch"),
        ("gates", 'rp_ohm = "32k"', "", 'go with check = "leak"'),
    ],
)
def test_what_the_bench_cannot_do_is_refused_before_a_run(imdlab, tmp_path, check, more, bench, message):
    done = imdlab("run", plan(tmp_path, check, more, bench), "--out", tmp_path / "run")
    assert done.code == 2 and message in " ".join(done.err.split())
    assert not (tmp_path / "run").exists()


@given(st.floats(0, 1), st.floats(3e-6, 500e-6))
def test_a_trip_is_never_reported_faster_than_it_was(phase, lasts_s):
    time_s, began_s = np.arange(400) * 2.5e-6, (20 + phase) * 2.5e-6
    amps = np.where((time_s >= began_s) & (time_s < began_s + lasts_s), 8.0, 0.0)
    assert lasts_s - 1e-12 <= trip_time(time_s, amps, 5)[1].value <= lasts_s + 5.001e-6


@pytest.mark.parametrize(
    ("amps", "samples"),
    [
        ([0, 0, 0, 0], math.nan),
        ([8, 8, 0, 0], math.nan),
        ([0, 8, 8, 1], math.inf),
        ([0, math.nan, math.nan, 0], 3),
        ([0, 8, 0, 8, 0], 4),
    ],
)
def test_odd_records_of_a_trip(amps, samples):
    found = trip_time(np.arange(len(amps), dtype=float), np.array(amps, float), 5)[1]
    assert found.value == pytest.approx(samples, nan_ok=True)


def test_the_twins_inrush_agrees_with_ngspice():
    twin = Twin(load_bench("contactor"))
    twin.switches = {"capacitor"}
    twin.parts["supply"].drive(64.0)
    twin.advance(0.01)
    twin.parts["monitors.contactor"].stage.order("pre-discharge")
    twin.advance(0.0113 + 1e-9)
    # The supply's 0.1 Ω, both shunts, two FETs and the relay lie in series with the 47 Ω.
    netlist = ["V1 a 0 64", "R1 a c 47.142", "C1 c 0 470u", "R2 c 0 22k"]
    reference, since_s = (
        spice.simulate(netlist, 0.1, nodes=("c",), start_v={"c": 0}),
        np.array([0.005, 0.02, 0.09]),
    )
    assert twin.volts("capacitor", "return", twin.now_s + since_s) == pytest.approx(
        reference.at("c", since_s), 1e-3
    )
