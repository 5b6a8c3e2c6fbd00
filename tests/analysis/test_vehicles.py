"""Each imperfection of a vehicle's recording, made by ngspice. `tests.benchmarks.vehicles` pairs them."""

import math

import pytest

from lab.analysis.chassis import fit_chassis
from lab.theory.methods import declare
from tests.analysis.vehicle import HARMLESS, INPUT_OHM, MONITORS, Vehicle

both_monitors = pytest.mark.parametrize("monitor", MONITORS)


def fitted(monitor, imperfection):
    vehicle = Vehicle(monitor, (imperfection,), cp_f=1.3e-6, cn_f=0.7e-6, dwell_s=4, length_s=24)
    return fit_chassis(*vehicle.record(), declare(MONITORS[monitor]), INPUT_OHM)


def errors(fit):
    """Relative, and in uncertainties."""
    found = [(fit.circuit[name], truth) for name, truth in (("rp", 5e5), ("rn", 2e6), ("cy", 2e-6))]
    return [(abs(one.value / truth - 1), abs(one.value - truth) / one.u) for one, truth in found]


@both_monitors
@pytest.mark.parametrize("imperfection", HARMLESS)
def test_a_moving_bus_bursts_rests_and_gaps_cost_no_accuracy(monitor, imperfection):
    fit = fitted(monitor, imperfection)
    assert all(ratio < 0.01 and deviations < 4 for ratio, deviations in errors(fit))
    assert (len(fit.stretches), fit.doubts) == (1, [])
    if imperfection in ("steps", "drive"):
        assert (fit.circuit["cp"].value, fit.circuit["cn"].value) == pytest.approx((1.3e-6, 0.7e-6), rel=0.02)
    elif imperfection != "switch-on":
        assert math.isnan(fit.circuit["cp"].value)


@both_monitors
@pytest.mark.parametrize(
    ("imperfection", "said"),
    [("colour", "not white"), ("converter", "converter"), ("filter", ""), ("absorption", "absorption")],
)
def test_the_uncertainty_widens_with_what_the_model_lacks(monitor, imperfection, said):
    fit = fitted(monitor, imperfection)
    assert all(deviations < 3.5 for _, deviations in errors(fit))
    assert said in " ".join(fit.warnings)
    assert len(fit.stretches) == 1
