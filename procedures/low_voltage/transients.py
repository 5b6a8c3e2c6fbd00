"""A contactor's inrush and its eFuse's trip, from the digitizer's records."""

import math

import numpy as np

from lab.api import Chart, Estimate, Record, Table, find_transients, precharge, show, thinned
from procedures.low_voltage.fixture import Fixture

_SINCE = "Time since the path closed (ms)"
_VOLTS = Chart(title="Pre-charge and pre-discharge: the load's voltage", x=_SINCE, y="Voltage (V)")
_AMPS = Chart(title="Pre-charge and pre-discharge: the inrush current", x=_SINCE, y="Current (A)")
_TRIP = Chart(title="The eFuse's trip", x="Time since the overload began (µs)", y="Current (A)")
_EQUATIONS = "the contactor paper's equations, within the plan's tolerance"


def judge_inrush(record: Record, fixture: Fixture, samples: Table, tolerance: float) -> None:
    """The time constant, the peak current, and the load's voltage after five time constants."""
    circuit = fixture.voltage_v, fixture.contactor.settings.precharge_ohm, fixture.parts.load_f
    tau_s, peak_a = precharge.tau_s(*circuit[1:]), precharge.current_a(0, *circuit)
    amps, volts = (
        np.where(np.isnan(samples["current_a"]), math.inf, samples["current_a"]),
        samples["capacitor_v"],
    )
    onset = int(np.argmax((amps > peak_a / 2) | (volts > fixture.voltage_v / 10)))
    time_s = samples["time_s"] - samples["time_s"][onset]
    accuracy, name = fixture.digitizer.settings.accuracy, f"pre{fixture.direction}"
    found_a, found_v = float(amps.max()), float(np.interp(5 * tau_s, time_s, volts, right=math.nan))
    for quantity, unit, found, expected, doubt in (
        (f"tau_{name}", "s", _time_constant(time_s[onset:], volts[onset:]), tau_s, fixture.parts.tolerance),
        ("peak_current", "A", _read(found_a, accuracy), peak_a, accuracy),
        ("load_v_at_5_tau", "V", _read(found_v, accuracy), precharge.load_v(5 * tau_s, *circuit), accuracy),
    ):
        low, high = expected * (1 - tolerance - doubt), expected * (1 + tolerance + doubt)
        most = abs(expected) * (tolerance + 2 * doubt)
        record.agree(
            quantity,
            found,
            unit,
            low=low,
            high=high,
            expected=expected,
            most_uncertainty=most,
            source=_EQUATIONS,
        )
    shown, theory_s = (time_s > -tau_s / 2) & (time_s < 7 * tau_s), np.linspace(0, 7 * tau_s, 71)
    capped_a = np.minimum(amps, fixture.digitizer.settings.channels["current_a"].highest)
    for chart, values, theory in ((_VOLTS, volts, precharge.load_v), (_AMPS, capped_a, precharge.current_a)):
        label = f"pre-{fixture.direction} at {fixture.voltage_v:g} V"
        record.plot(chart, label, *thinned(time_s[shown] * 1e3, values[shown], 200), "line")
        record.plot(chart, f"theory of {label}", theory_s * 1e3, theory(theory_s, *circuit), "dash")


def judge_trip(record: Record, fixture: Fixture, samples: Table, limit_s: float) -> None:
    time_s, amps, level_a = samples["time_s"], samples["current_a"], fixture.contactor.settings.efuse_a
    began_s, found = trip_time(time_s, amps, level_a)
    record.check("trip_time", found, "s", high=limit_s, source="the plan")
    record.info(
        "overload_current", float(np.max(amps)), "A", expected=fixture.voltage_v / fixture.parts.overload_ohm
    )
    if not math.isnan(found.value):
        end_s = max(limit_s, min(found.value, 10 * limit_s)) * 1.3
        shown = (time_s > began_s - limit_s / 4) & (time_s < began_s + end_s)
        label = f"{fixture.direction} at {fixture.voltage_v:g} V"
        record.plot(_TRIP, label, *thinned((time_s[shown] - began_s) * 1e6, amps[shown]), "line")
        record.plot(_TRIP, "limit", [limit_s * 1e6] * 3, [0, 1.1 * np.nanmax(amps), math.nan], "dash")


def trip_time(time_s: np.ndarray, amps: np.ndarray, level_a: float) -> tuple[float, Estimate]:
    """When the overload began, and the longest that it can have lasted.

    That is from the last sample below `level_a` to the first from which the current stays below a tenth of
    it. A sample beyond the range counts as above.
    """
    above, flowing = (np.flatnonzero(~(np.abs(amps) < limit_a)) for limit_a in (level_a, level_a / 10))
    if not len(above) or not above[0]:
        cause = "flowed before the record began" if len(above) else f"never reached {show(level_a, 'A')}"
        return math.nan, Estimate(math.nan, note=f"the current {cause}")
    began_s = float(time_s[above[0] - 1])
    if flowing[-1] == len(amps) - 1:
        return began_s, Estimate(math.inf, note="the current still flowed when the record ended")
    step_s = float(time_s[1] - time_s[0])
    note = f"up to two samples of {show(step_s, 's')} too long"
    return began_s, Estimate(float(time_s[flowing[-1] + 1]) - began_s, step_s / 6**0.5, note)


def _time_constant(time_s: np.ndarray, volts: np.ndarray) -> Estimate:
    rising = [each for each in find_transients(time_s, volts).segments if each.final_v > each.start_v]
    if not rising:
        return Estimate(math.nan, note="the load did not charge along an exponential")
    best = max(rising, key=lambda each: each.at(np.array(each.end_s)) - each.start_v)
    return Estimate(best.tau_s, best.tau_u_s, best.warning)


def _read(value: float, accuracy: float) -> Estimate:
    if math.isinf(value):
        return Estimate(value, note="beyond the digitizer's range")
    return Estimate(value, abs(value) * accuracy / 3**0.5)
