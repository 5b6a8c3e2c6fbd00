"""Racks of boxes, relays and hand-set parts, on the twin."""

import pytest

from tests.commissioning.sittings import commission
from tests.rig import run_procedure

RACK = 'twin.operator = true\ntwin.awkward = true\nrack.driver = "scpi-decades"\n'
BOX = 'resource = "twin", set = "RES {value}", query = "RES?", range = ["10k", "10M"], tolerance = 0.001'
BOX += ", max_v = 1000, max_w = 10"
BY_HAND = 'connect = "manual", meter = "manual"'
MIXED = f"""{RACK}rack.rp = {{ {BOX} }}
rack.cp = {{ manual = true, values = ["100n"], tolerance = 0.05, max_v = 2000, {BY_HAND} }}
"""
QUICK = "daq.rate_hz = 100\n"


def divided_v(upper_ohm, lower_ohm):
    """Of 800 V, with the DAQ's 10 MΩ beside each."""
    upper, lower = 1 / upper_ohm + 1e-7, 1 / lower_ohm + 1e-7
    return 800 * lower / (upper + lower)


def test_a_box_relays_and_hands_build_one_circuit(tmp_path):
    def measure(bench, point, record):
        bench.use("")
        for rp_ohm in (123_456, 2e6):
            bench.rack.set(rp_ohm=rp_ohm, rn_ohm=1e6, cy_f=200e-9)
            with bench.energised(800):
                vp, wanted = bench.capture(1).vp.mean(), divided_v(rp_ohm, 1e6)
            record.check(f"vp_{rp_ohm}", vp, "V", low=wanted - 0.5, high=wanted + 0.5)

    run, watcher = run_procedure(tmp_path, measure, QUICK + MIXED)
    assert (run.verdict, watcher.twin.unsafe) == ("PASS", []), run.info.message


@pytest.mark.parametrize("live", [False, True])
def test_a_box_changes_under_voltage_only_if_it_is_rated_for_that(live, tmp_path):
    def measure(bench, point, record):
        bench.use("")
        bench.rack.set(rn_ohm=1e6, faults=True)
        with bench.energised(800):
            for ohm in (500e3, 200e3):
                bench.rack.insert(p_ohm=ohm)
            bench.wait(1)
            vp, wanted = bench.capture(1).vp.mean(), divided_v(200e3, 1e6)
        record.check("vp", vp, "V", low=wanted - 0.5, high=wanted + 0.5)

    box = f"rack.fault_p = {{ {BOX}, live = {str(live).lower()} }}"
    run, watcher = run_procedure(tmp_path, measure, QUICK + RACK + box)
    assert (run.verdict == "PASS", watcher.twin.unsafe, watcher.states[-1]) == (live, [], "SAFE")
    assert ("does not rate fault_p for switching under voltage" in run.info.message) != live


@pytest.mark.parametrize(
    ("more", "rp_ohm", "cause"),
    [
        ("", 50e3, "12.8 W, and is rated for 10 W"),
        ("", 20e6, "its range is 10 kΩ to 10 MΩ"),
        ('twin.parts.rp = { 1200k = "200k" }', 1.2e6, "the DMM reads 199.9"),
    ],
)
def test_a_box_that_is_overloaded_or_wrong_is_never_energised(more, rp_ohm, cause, tmp_path):
    def measure(bench, point, record):
        bench.rack.set(rp_ohm=rp_ohm)
        with bench.energised(800):
            record.info("u", 800, "V")

    run, watcher = run_procedure(tmp_path, measure, f"{QUICK}{RACK}rack.rp = {{ {BOX} }}\n{more}")
    assert cause in run.info.message and "LIVE" not in watcher.states


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("", None),
        ("twin.stuck.1017 = false", "dead relay 1017"),
        ('twin.parts.rp = { 700k = "300k" }', "700 kΩ reads as "),
    ],
)
def test_commissioning_checks_each_decade_of_a_box_and_its_relay(more, cause, tmp_path):
    run, said, _ = commission(tmp_path, MIXED + more, {"channels", "rp", "cp"}.__contains__)
    assert (list(said), run.verdict) == ((["rp"], "FAIL") if cause else ([], "PASS"))
    assert not cause or cause in said["rp"]
