"""What trips a run, what is refused, and what the twin is left with."""

import os
import signal

import pytest

from instruments.driver import Prompt
from lab.twin.part import Part
from tests.rig import run_procedure


def while_live(action, seconds=3):
    def measure(bench, point, record):
        bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f)
        with bench.energised(point.voltage_v):
            action(bench, bench.site.twin)
            bench.wait(seconds)
        record.check("done", 1, "", low=1)

    return measure


def supply_gain(gain):
    def change(bench, twin):
        twin.parts["supply"].levels["VOLTage:PROTection"] = 1650
        twin.settings = twin.settings.model_copy(update={"supply_gain": gain})
        twin.changed()

    return change


def silence_daq(bench, twin):
    twin.parts["daq"].record = lambda *_: None


def test_a_sound_point_goes_through_the_states_and_arms_the_watchdog(tmp_path):
    run, watcher = run_procedure(tmp_path, while_live(lambda *_: None))
    supply = watcher.twin.parts["supply"]
    assert (run.exit_code, watcher.states) == (0, ["DISCHARGING", "SAFE", "LIVE", "DISCHARGING", "SAFE"])
    assert sorted(supply.stored.values()) == ["5", *["OFF"] * 5]  # the watchdog is as it was found
    assert (supply.hasty, watcher.twin.unsafe, watcher.twin.parts["rack"].coils) == (0, [], set())


@pytest.mark.parametrize(
    ("action", "verdict", "cause"),
    [
        (lambda bench, twin: setattr(twin, "interlock_closed", False), "SAFETY TRIP", "interlock"),
        (lambda bench, twin: twin.parts["supply"].alarm(3), "SAFETY TRIP", "supply alarm: overtemperature"),
        (supply_gain(1.2), "SAFETY TRIP", "overvoltage: 960 V"),
        (supply_gain(0.8), "SAFETY TRIP", "undervoltage: 640 V"),
        (lambda bench, twin: 1 / 0, "BENCH ERROR", "ZeroDivisionError"),
        (lambda bench, twin: os.kill(os.getpid(), signal.SIGTERM), "INTERRUPTED", "SIGTERM"),
        (lambda bench, twin: bench.rack.set(1e6, 1e6), "BENCH ERROR", "only when it is discharged"),
        (lambda bench, twin: bench.rack.meter_to("u"), "BENCH ERROR", "only when it is discharged"),
        (lambda bench, twin: bench.use("pulse"), "BENCH ERROR", "only when it is discharged"),
        (lambda bench, twin: bench.rack.switch("lift_chassis", True), "BENCH ERROR", "under voltage"),
        (lambda bench, twin: bench.rack.insert(50e3), "BENCH ERROR", "verified"),
        (lambda bench, twin: bench.ask(Prompt("Move the lead.")), "BENCH ERROR", "not proved discharged"),
    ],
)
def test_every_way_out_of_a_live_point_ends_discharged(tmp_path, action, verdict, cause):
    run, watcher = run_procedure(tmp_path, while_live(action))
    assert run.verdict == verdict
    assert cause in run.info.message
    assert run.exit_code == (130 if verdict == "INTERRUPTED" else 3)
    assert (watcher.states[-1], watcher.twin.live, watcher.twin.unsafe) == ("SAFE", False, [])
    assert len(run.waveform(run.points[0].id)) > 500


def test_without_the_daq_the_output_goes_off_but_discharge_is_not_claimed(tmp_path):
    run, watcher = run_procedure(tmp_path, while_live(silence_daq))
    assert (run.verdict, run.exit_code, watcher.states[-1]) == ("NOT SAFE", 3, "LATCHED")
    assert "DANGER" in run.info.message
    assert "the DAQ fell silent" in run.info.message
    assert not watcher.twin.parts["supply"].on
    assert watcher.twin.parts["rack"].coils  # no relay moved after that


def test_a_daq_that_cannot_see_the_bus_proves_nothing(tmp_path):
    run, _ = run_procedure(tmp_path, while_live(lambda *_: None), "twin.gain_n = 0")
    assert run.verdict == "NOT SAFE"
    assert "the DAQ did not see" in run.info.message


def test_a_pole_that_stays_charged_against_chassis_is_not_discharged(tmp_path):
    class Charged(Part):
        def elements(self):
            from lab.twin.network import Resistor

            yield from (Resistor(pole, "0", 1e3, 100) for pole in "pn")

    def charge(bench, twin):
        twin.parts["charge"] = Charged(twin, "charge", None)
        twin.changed()

    run, watcher = run_procedure(tmp_path, while_live(charge), "safety.discharge_s = 10")
    assert abs(watcher.twin.volts("p", "n")) < 1
    assert run.verdict == "NOT SAFE"
    assert "100 V remain 10 s after switching off" in run.info.message


def test_a_second_signal_does_not_interrupt_the_switching_off(tmp_path):
    def twice(bench, twin):
        supply = twin.parts["supply"]
        answer = supply.answer
        supply.answer = lambda message: os.kill(os.getpid(), signal.SIGINT) or answer(message)

    run, watcher = run_procedure(tmp_path, while_live(twice))
    assert (run.exit_code, watcher.states[-1], watcher.twin.live) == (130, "SAFE", False)


def test_an_open_interlock_keeps_the_supply_off(tmp_path):
    run, watcher = run_procedure(tmp_path, while_live(lambda *_: None), faults=("open-interlock",))
    assert (run.verdict, "LIVE" in watcher.states) == ("SAFETY TRIP", False)
    assert "output on" not in [text for _, text in watcher.twin.events]


@pytest.mark.parametrize(("stuck", "cause"), [("1011 = true", "Rp is set to 400 kΩ"), ("4001 = true", "DMM")])
def test_a_welded_relay_is_found_before_energising(tmp_path, stuck, cause):
    run, watcher = run_procedure(tmp_path, while_live(lambda *_: None), f"twin.stuck = {{ {stuck} }}")
    assert (run.exit_code, "LIVE" in watcher.states) == (3, False)
    assert cause in run.info.message


def test_a_live_fault_is_held_to_the_ratings_and_timed_on_the_benchs_clock(tmp_path):
    times_s = []

    def measure(bench, point, record):
        bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f, faults=True)
        with bench.energised(point.voltage_v):
            times_s.append(bench.rack.insert(n_ohm=250e3))
            record.info("rn", bench.circuit().rn_ohm, "ohm")
            bench.rack.insert(n_ohm=4e3)

    run, watcher = run_procedure(tmp_path, measure)
    assert "would get up to 160 W, and is rated for 100 W" in run.info.message
    assert run.points[0].measurements[0].measured == pytest.approx(200e3)
    assert [t for t, text in watcher.twin.events if text == "fault_n connected"] == times_s
    assert watcher.twin.unsafe == []
