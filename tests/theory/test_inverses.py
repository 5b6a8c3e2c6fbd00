"""Each inverse recovers what its method can see, and agrees with its paper's own equations."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.theory.circuit import Circuit, Load, parallel, settled_vp
from lab.theory.methods import declare, pulse, switching
from tests.theory.monitors import TABLES

ohms = st.floats(3, 7.7).map(lambda power: 10**power)
volts = st.floats(12, 1500)


def poles(method, circuit):
    vp_v = [settled_vp(circuit, load) for load in method.states()]
    return vp_v, [v - circuit.voltage_v for v in vp_v]


@pytest.mark.parametrize("name", ["switching", "pulse", "single-switch", "dual-switch", "switched-divider"])
@given(volts, ohms, ohms)
def test_two_states_give_both_poles(name, voltage_v, rp_ohm, rn_ohm):
    method = declare(TABLES[name])
    found = method.invert(*poles(method, Circuit(voltage_v, rp_ohm, rn_ohm, 0)))
    assert found == pytest.approx((rp_ohm, rn_ohm), rel=1e-5)


@given(volts, ohms, ohms)
def test_the_thesis_equations(voltage_v, rp_ohm, rn_ohm):
    circuit, truth = Circuit(voltage_v, rp_ohm, rn_ohm, 0), pytest.approx((rp_ohm, rn_ohm), rel=1e-5)
    rest, on_p, on_n = (settled_vp(circuit, load) for load in (Load(), Load(gp_s=1e-6), Load(gn_s=1e-6)))
    assert switching.invert(voltage_v, voltage_v - on_p, voltage_v - on_n, 1e6) == truth
    assert (
        switching.invert_from_rest(voltage_v - rest, rest, voltage_v - on_n, 1e6),
        switching.invert_from_rest(rest, voltage_v - rest, on_p, 1e6),
    ) == truth
    sampled_v = (pulse.sample_v(voltage_v, rp_ohm, rn_ohm, source, 2.4e6, 27e3) for source in (50, -50))
    assert pulse.invert(voltage_v, *sampled_v, 50, 2.4e6, 27e3) == truth


def test_single_switch_is_the_storage_notes_equations_1_and_2():
    u, off, on, r1, rl = 1500, 600, 700, 4.5e6, 3e6
    rp = u * (on - off) / ((u - on) * off / r1 - (u - off) * on / (r1 + rl))
    rn = on / ((u - on) * (1 / r1 + 1 / rp) - on / r1)
    assert declare(TABLES["single-switch"]).invert([u - off, u - on], [-off, -on]) == pytest.approx((rp, rn))


def test_dual_switch_is_the_storage_notes_equations_3_and_4():
    u, vp, vn, arm, rl = 1500, 700, -680, 4.5e6, 3e6
    rp = (u + vn - vn * vp / (vp - u)) / (
        vn / (arm + rl) + vp * vn / (arm * (vp - u)) - (u + vn) / (arm + rl) - vn / arm
    )
    rn = -1 / (1 / (arm + rl) + vp / (arm * (vp - u)) + vp / (rp * (vp - u)))
    assert declare(TABLES["dual-switch"]).invert([u + vn, vp], [vn, vp - u]) == pytest.approx((rp, rn))


def test_switched_divider_is_the_nami_papers_pair_with_its_second_formula_mended():
    r3, up1, un1, up2, un2 = 1e6, 200, 250, 170, 280
    method = declare(TABLES["switched-divider"] | {"r_arm_ohm": r3, "r_tap_ohm": 1e-6})
    rp_ohm, rn_ohm = method.invert([up1, up2], [-un1, -un2])
    top = 2 * r3 * (un2 * up1 - un1 * up2)
    assert rp_ohm == pytest.approx(top / (2 * un1 * up2 - un2 * up1))
    assert rn_ohm == pytest.approx(top / (up1 * up2 + un1 * up2 - un2 * up1))
    assert rn_ohm > 4 * top / (up1 * up2 + un1 * up2 + un2 * up1)  # as printed


@given(volts, ohms, st.booleans())
def test_passive_divider_measures_a_fault_on_one_pole(voltage_v, fault_ohm, positive):
    method = declare(TABLES["passive-divider"])
    truth = (fault_ohm, math.inf) if positive else (math.inf, fault_ohm)
    assert method.invert(*poles(method, Circuit(voltage_v, *truth, 0))) == pytest.approx(truth)


@given(volts, ohms)
def test_passive_divider_misses_a_symmetric_fault(voltage_v, fault_ohm):
    method = declare(TABLES["passive-divider"])
    assert min(method.invert(*poles(method, Circuit(voltage_v, fault_ohm, fault_ohm, 0)))) > 1e15


@given(volts, ohms, ohms)
def test_passive_divider_never_reads_too_low(voltage_v, rp_ohm, rn_ohm):
    method = declare(TABLES["passive-divider"])
    found = method.invert(*poles(method, Circuit(voltage_v, rp_ohm, rn_ohm, 0)))
    assert found[0] > rp_ohm and found[1] > rn_ohm


@given(ohms, ohms, st.floats(1e-8, 1e-5))
def test_ac_injection_gives_the_parallel_value_and_the_capacitance(rp_ohm, rn_ohm, cy_f):
    method = declare(TABLES["ac-injection"] | {"sense_p_ohm": "10M"})
    found = method.parallel_and_cy(method.sample_share(Circuit(800, rp_ohm, rn_ohm, cy_f)))
    assert found == pytest.approx((parallel(rp_ohm, rn_ohm), cy_f), rel=1e-5)


@given(st.floats(0, 60), ohms, ohms)
def test_offline_pulse_gives_the_parallel_value(left_v, rp_ohm, rn_ohm):
    sampled_v = (pulse.sample_v(left_v, rp_ohm, rn_ohm, source, 2.4e6, 27e3) for source in (35, -35))
    found_ohm = declare(TABLES["pulse-offline"]).parallel_ohm(*sampled_v)
    assert found_ohm == pytest.approx(parallel(rp_ohm, rn_ohm))


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match=r"one of ac-injection, .*not 'bridge'"):
        declare({"method": "bridge"})
