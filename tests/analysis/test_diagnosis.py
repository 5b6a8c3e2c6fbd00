"""Faults drawn for ngspice, which shares no formula with the diagnosis."""

import dataclasses

import pytest

from lab.analysis.diagnosis import Observation, diagnose, summary
from lab.analysis.estimate import Estimate
from lab.theory.circuit import Circuit
from lab.theory.methods import declare
from tests import spice
from tests.theory.monitors import DWELL_S, NETLISTS, TABLES


def observe(dut, rp_ohm, monitor=None, extra=(), true_rp=None, true_rn=1e6, gain_p=1.0, tolerance=0.0):
    netlist = spice.bus(800, true_rp or rp_ohm, true_rn, 1e-6, 1e7) + (monitor or NETLISTS[dut]) + [*extra]
    run = spice.simulate(netlist, 6 * DWELL_S, step_s=0.01)
    vp, vn = (run[pole][run.time_s > 4 * DWELL_S] for pole in "pn")
    seen = {"vp_max": gain_p * vp.max(), "vp_min": gain_p * vp.min(), "vn_max": vn.max(), "vn_min": vn.min()}
    measured = {name: Estimate(volts, 0.01) for name, volts in seen.items()}
    tolerances = dict.fromkeys(("rp_ohm", "rn_ohm"), tolerance)
    return Observation(dut, Circuit(800, rp_ohm, 1e6, 1e-6, 1e7), declare(TABLES[dut]), measured, tolerances)


def campaign(pulse=None, **faults):
    monitors = {"switching": None, "pulse": pulse}
    return [observe(dut, rp, monitor, **faults) for dut, monitor in monitors.items() for rp in (1e6, 1e5)]


@pytest.mark.parametrize("dut", TABLES)
def test_a_sound_rig_gets_none_and_a_stray_resistor_is_named(dut):
    assert diagnose([observe(dut, rp) for rp in (1e6, 1e5)], 0.25) == []
    best = diagnose([observe(dut, rp, extra=["Rstray p 0 5e6"]) for rp in (1e6, 1e5)], 0.25)[0]
    assert "stray resistance on the positive pole" in (best.cause, *best.indistinguishable_from)
    assert best.fits


@pytest.mark.parametrize(
    ("faults", "cause", "amount"),
    [
        (
            {"pulse": spice.pulse(2.4e6, 27e3, 35, DWELL_S, leads="p")},
            "pulse monitor: negative lead open",
            "",
        ),
        (
            {"pulse": spice.pulse(2.4e6, 27e3, 50, DWELL_S)},
            "pulse monitor: wrong pulse amplitude",
            "50 V, not 35 V",
        ),
        ({"gain_p": 1.02}, "gain error in the positive channel", "+2 %"),
        ({"true_rp": 1e15}, "Rp not connected", ""),
    ],
)
def test_single_faults(faults, cause, amount):
    found = diagnose(campaign(**faults), 0.25)
    assert (found[0].cause, found[0].fits, found[0].indistinguishable_from) == (cause, True, ())
    assert amount in found[0].suggestion
    assert found[0].residual_rms_v < 0.05
    assert [one.score for one in found] == sorted(one.score for one in found)


def test_a_pair_of_faults():
    best = diagnose(campaign(spice.pulse(2.4e6, 27e3, 35, DWELL_S, leads="n"), gain_p=0.97), 0.25)[0]
    assert best.cause == "gain error in the positive channel and pulse monitor: positive lead open"


def test_parts_are_free_within_their_tolerance_and_no_further():
    assert diagnose(campaign(true_rn=1.03e6, tolerance=0.05), 0.25) == []
    assert "wrong decade step in Rn" in diagnose(campaign(true_rn=1.3e6, tolerance=0.05), 0.25)[0].cause


def test_causes_that_act_alike_are_said_to():
    found = diagnose(campaign(extra=["Rstray n 0 4e6"]), 0.25)
    assert {found[0].cause, *found[0].indistinguishable_from} == {
        "stray resistance on the negative pole",
        "wrong decade step in Rn at 1 MΩ",
    }
    assert "cannot tell this apart" in summary(found)


def test_none_fits():
    points = campaign()
    for index, shift_v in enumerate((9, -14, 5, 21)):
        moved = {
            name: Estimate(e.value + shift_v * ("max" in name)) for name, e in points[index].measured.items()
        }
        points[index] = dataclasses.replace(points[index], measured=moved)
    found = diagnose(points, 0.25)
    assert not any(one.fits for one in found)
    assert summary(found).startswith("None of the explanations fits")


def test_nothing_measured():
    assert diagnose([dataclasses.replace(observe("pulse", 1e6), measured={})], 0.25) == []
