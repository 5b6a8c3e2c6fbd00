"""The twin against ngspice, within 0.1 %."""

import numpy as np
import pytest

from lab.bench.file import load_bench
from lab.twin.network import Capacitor, Resistor, Wire, solve
from lab.twin.twin import Twin
from tests import spice


@pytest.mark.parametrize("seed", range(4))
def test_a_random_network_from_charged_capacitors(seed):
    chance = np.random.default_rng(seed)
    nodes = ["a", "b", "c", "d"]
    start_v = dict(zip(nodes, chance.uniform(-500, 500, 4), strict=True)) | {"0": 0}
    pairs = [(node, "0") for node in nodes] + [
        tuple(map(str, chance.choice(nodes, 2, replace=False))) for _ in range(4)
    ]
    resistors = [Resistor(*pair, 10 ** chance.uniform(4.5, 6.5), chance.uniform(-300, 300)) for pair in pairs]
    capacitors = [
        Capacitor(*pair, 10 ** chance.uniform(-7, -5.5), f"C{n}") for n, pair in enumerate(pairs[:6])
    ]
    netlist = [f"{c.name} {c.a} {c.b} {c.farad}" for c in capacitors]
    for n, r in enumerate(resistors):
        netlist += [f"V{n} x{n} {r.b} {r.emf_v}", f"R{n} {r.a} x{n} {r.ohm}"]
    reference = spice.simulate(netlist, 1.0, nodes=nodes, start_v={node: start_v[node] for node in nodes})
    response = solve((*resistors, *capacitors)).respond(
        0, {c.name: start_v[c.a] - start_v[c.b] for c in capacitors}
    )
    for node in nodes:
        error_v = response.volts(node, "0", reference.time_s) - reference[node]
        assert np.abs(error_v).max() < 1e-3 * np.abs(reference[node]).max()


def test_capacitors_that_are_joined_share_their_charge():
    network = solve(
        (
            Capacitor("a", "0", 1e-6, "x"),
            Capacitor("b", "0", 3e-6, "y"),
            Wire("a", "b"),
            Resistor("a", "0", 1e6),
        )
    )
    assert network.respond(0, {"x": 100}).volts("b", "0", np.array([0, 4.0])) == pytest.approx(
        [25, 25 / np.e], rel=1e-5
    )


@pytest.mark.parametrize("rp_ohm", [1e6, 100e3])
@pytest.mark.parametrize(
    ("dut", "monitor"),
    [("switching", spice.switching(1.2e6, 6)), ("pulse", spice.pulse(2.4e6, 27e3, 35, 5))],
    ids=["s", "p"],
)
def test_the_whole_rack_at_the_campaigns_points(dut, monitor, rp_ohm):
    file = load_bench("sim")
    twin, rack = Twin(file), file.settings("rack")
    for name, value in {"rp": rp_ohm, "rn": 1e6, "cp": 1.09e-6, "cn": 1.09e-6}.items():
        bank = rack.banks[name]
        twin.parts["rack"].work({bank.connect, *bank.closed(bank.choose(name, value, 0.001)[1])}, True)
    twin.parts["rack"].work({rack.monitors[dut]}, True)
    twin.parts["supply"].drive(1000)
    twin.advance(1e-9)
    reference = spice.simulate(spice.bus(1000, rp_ohm, 1e6, 2.18e-6, 10e6) + monitor, 24)
    time_s, found = np.arange(12.05, 24, 0.1), []
    for moment_s in time_s:
        twin.advance(moment_s)
        found.append(twin.volts("p"))
    expected = reference.at("p", time_s)
    assert np.abs(found - expected).max() < 1e-3 * np.ptp(
        expected
    )  # of the swing, not of the far larger level
