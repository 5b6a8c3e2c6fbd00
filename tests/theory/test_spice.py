"""Every method's forward model against ngspice, within 0.1 % of the swing that the monitor causes."""

import numpy as np
import pytest

from lab.theory import precharge
from lab.theory.circuit import Circuit, parallel
from lab.theory.methods import declare, names, pulse
from lab.theory.touch import body_current_a
from tests import spice
from tests.theory.monitors import DWELL_S, NETLISTS, TABLES

CYCLE_S = 2 * DWELL_S


def test_every_method_has_an_example():
    assert sorted(TABLES) == names()


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("rack", [(1e6, 1e6, 2.18e-6, 1e7), (1e5, 1e6, 2.18e-6), (5e6, 3e5, 2e-7)])
def test_waveform_and_extremes(name, rack):
    voltage_v = 0 if name == "pulse-offline" else 1000
    method, circuit = declare(TABLES[name]), Circuit(voltage_v, *rack)
    run = spice.simulate(spice.bus(voltage_v, *rack) + NETLISTS[name], 5 * CYCLE_S, step_s=2e-3)
    last = run.time_s > 4 * CYCLE_S
    simulated_v = run["p"][last]
    within = {"abs": 1e-3 * np.ptp(simulated_v) + 1e-6}
    assert method.vp(circuit, run.time_s[last]) == pytest.approx(simulated_v, **within)
    swing = method.swing(circuit)
    assert [swing["vp_max"], swing["vp_min"]] == pytest.approx(
        [simulated_v.max(), simulated_v.min()], **within
    )


def test_pulse_with_an_open_lead():
    method = declare(TABLES["pulse"] | {"negative_lead": False})
    netlist = spice.bus(1000, 1e6, 1e6, 2.18e-6) + spice.pulse(2.4e6, 27e3, 35, DWELL_S, leads="p")
    time_s = np.linspace(4 * CYCLE_S, 5 * CYCLE_S, 50)
    simulated_v = spice.simulate(netlist, time_s[-1]).at("p", time_s)
    assert method.vp(Circuit(1000, 1e6, 1e6, 2.18e-6), time_s) == pytest.approx(simulated_v, abs=0.01)


def _sampled_v(netlist):
    run = spice.simulate(netlist + NETLISTS["pulse"], CYCLE_S, nodes=("source", "star"))
    time_s = np.array([0.99, 1.99]) * DWELL_S
    return run.at("source", time_s) - run.at("star", time_s)


def test_pulse_inverse():
    found = pulse.invert(800, *_sampled_v(spice.bus(800, 3e5, 2e6, 1e-7)), 35, 2.4e6, 27e3)
    assert found == pytest.approx((3e5, 2e6), rel=1e-3)


def test_a_supply_that_is_off_joins_the_poles():
    """A mere 100 µF between the poles gives the parallel value; equation 2.12 would be 59 % above it."""
    netlist = [*spice.bus(None, 1e5, 1e6, 1e-7), "Csupply p n 100e-6"]
    found_ohm = declare(TABLES["pulse-offline"]).parallel_ohm(*_sampled_v(netlist))
    assert found_ohm == pytest.approx(parallel(1e5, 1e6), rel=0.02)
    assert pulse.offline_ohm(1e5, 1e6, 2.4e6) - 1.2e6 > 1.59 * found_ohm


def test_with_nothing_between_the_poles_equation_2_12_holds():
    high_v, _ = _sampled_v(spice.bus(None, 1e5, 1e6, 1e-7))
    seen_ohm = pulse.offline_ohm(1e5, 1e6, 2.4e6)
    assert pulse.offline_sample_v(seen_ohm, 35, 27e3) == pytest.approx(high_v, rel=1e-4)
    assert pulse.invert_offline(high_v, 35, 27e3) == pytest.approx(seen_ohm, rel=1e-4)


def test_ac_injection_inverse():
    netlist = spice.bus(1000, 4e5, 2e6, 1e-6) + NETLISTS["ac-injection"]
    run = spice.simulate(netlist, 4 * CYCLE_S, step_s=1e-3, nodes=("source", "star"))
    time_s = (3 + (np.arange(2000) + 0.5) / 2000) * CYCLE_S
    source, star = (np.fft.rfft(run.at(node, time_s))[1] for node in ("source", "star"))
    found = declare(TABLES["ac-injection"]).parallel_and_cy(1 - star / source)
    assert found == pytest.approx((parallel(4e5, 2e6), 1e-6), rel=1e-3)


def test_switched_divider_taps():
    netlist = [
        "Vp p 0 40",
        "Vn n 0 -20",
        "R5 p a 8e5",
        "R7 a 0 5e3",
        "R4 n c 1e6",
        "R6 c b 8e5",
        "R8 b 0 5e3",
    ]
    run = spice.simulate(netlist, 1.0, 0.1, nodes=("a", "b"))
    assert declare(TABLES["switched-divider"]).taps_v(1, 40, -20) == pytest.approx((run["a"][0], run["b"][0]))


def test_body_current():
    run = spice.simulate([*spice.bus(800, 1e6, 1e6, 2e-6), "Rbody p 0 575"], 3e-3, start_v={"p": 500})
    assert body_current_a(run.time_s, 500, 2e-6) == pytest.approx(run["p"] / 575, abs=1e-3)


def test_precharge():
    run = spice.simulate(["V1 in 0 64", "R1 in c 47", "C1 c 0 470u"], 0.05, nodes=("c",), start_v={"c": 0})
    assert precharge.load_v(run.time_s, 64, 47, 470e-6) == pytest.approx(run["c"], abs=0.01)
    heat_j = np.trapezoid((64 - run["c"]) ** 2 / 47, run.time_s)
    assert precharge.resistor_energy_j(64, 470e-6, run["c"][-1] / 64) == pytest.approx(heat_j, rel=1e-3)
