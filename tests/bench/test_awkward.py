"""Instruments that are late or slow, and a CAN adapter that keeps bad time. The truth is the twin's log."""

import json

import numpy as np
import pytest

from lab.twin.scpi import ScpiEmulator
from tests import sweep
from tests.responses import CLOCKS, NI, response, times_of
from tests.rig import quick_bench, quick_plan, run_procedure
from tests.saboteur import Case

LATE = "twin.links.supply = { write_s = 0.2, clients = 1 }\n"


def briefly_live(bench, point, record):
    bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f)
    with bench.energised(point.voltage_v, settle=False):
        record.check("u", float(np.nanmedian(bench.capture(0.5).u)), "V", low=790, high=810)


def test_behind_late_instruments_a_run_passes_and_hands_the_supply_back(tmp_path):
    bench = LATE + "twin.links.rack.write_s = 0.2\ntwin.links.meter.write_s = 0.2\n"
    run, watcher = run_procedure(tmp_path, briefly_live, bench)
    supply = watcher.twin.parts["supply"]
    assert (run.exit_code, watcher.twin.unsafe, supply.on) == (0, [], False)
    assert supply.stored["SYSTem:COMMunicate:MONitoring:ACTion"] == "OFF"
    assert supply.stored["SYSTem:COMMunicate:MONitoring:TIMeout"] == "5"


@pytest.mark.parametrize(("allowed", "code"), [("", 3), ("supply.acts_within_s = 2", 0)])
def test_a_read_back_waits_for_as_long_as_the_bench_file_says(tmp_path, allowed, code):
    run, watcher = run_procedure(tmp_path, briefly_live, f"twin.links.supply.write_s = 1.5\n{allowed}")
    assert (run.exit_code, bool(times_of(watcher.twin, "output on"))) == (code, code == 0)
    assert code == 0 or "acts_within_s" in run.info.message


def test_off_is_not_believed_while_a_late_on_is_still_to_come(tmp_path):
    def measure(bench, point, record):
        supply = bench._drivers["supply"]

        def interrupted():
            supply.write("OUTP ON")
            raise KeyboardInterrupt

        supply.switch_on = interrupted
        briefly_live(bench, point, record)

    run, watcher = run_procedure(tmp_path, measure, "twin.links.supply.write_s = 0.9\n")
    assert (run.exit_code, watcher.twin.unsafe, watcher.twin.live) == (130, [], False)
    assert len(times_of(watcher.twin, "output on")) == len(times_of(watcher.twin, "output off")) == 1


def test_an_interlock_that_opens_while_the_supply_is_prepared_keeps_it_off():
    outcome = sweep.attempt(Case(0, "response", False, "interlock", ("supply", "VOLT:PROT?"), lasting=True))
    assert (outcome.message, outcome.violations) == (
        "the interlock loop is open, so nothing was switched on",
        [],
    )


def test_a_slow_meter_does_not_overflow_the_daq(tmp_path):
    def measure(bench, point, record):
        bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f, faults=True)
        assert bench.now() > 30  # which is what the DAQ's buffer holds
        briefly_live(bench, point, record)

    run, _ = run_procedure(tmp_path, measure, NI + "twin.links.meter.reading_s = 0.9\n")
    assert run.exit_code == 0, run.info.message


def test_a_trip_does_not_wait_for_a_slow_meter(tmp_path):
    opened_s = []

    def measure(bench, point, record):
        twin = bench.site.twin
        bench.rack.meter_to("u")
        with bench.energised(point.voltage_v, settle=False):
            opened_s.append(twin.now_s + 0.7)
            twin.at(opened_s[0], lambda: setattr(twin, "interlock_closed", False))
            bench.read_meter()

    run, watcher = run_procedure(tmp_path, measure, "twin.links.meter.reading_s = 4\n")
    assert "the interlock loop opened" in run.info.message
    assert times_of(watcher.twin, "output off")[0] - opened_s[0] < 0.7


def test_a_procedure_that_swallows_a_stop_is_tripped(tmp_path):
    def measure(bench, point, record):
        with bench.energised(point.voltage_v, settle=False):
            bench._power._observer.stop.set()
            with pytest.raises(KeyboardInterrupt):
                bench.wait(1)
            bench.wait(60)

    run, watcher = run_procedure(tmp_path, measure)
    assert ("its procedure went on" in run.info.message, watcher.twin.now_s < 20) == (True, True)


@pytest.mark.parametrize(
    ("adapter", "warning"),
    [
        *((adapter(12.3), "clock jumped") for adapter in CLOCKS.values()),
        ("{ tick_s = 0.015625, drift_ppm = -1000 }", "bunches"),
        ("{ errors = [{ at_s = 11.2, for_s = 0.2 }] }", "reported an error"),
    ],
)
def test_a_response_time_is_right_within_a_frame_and_the_run_is_told(tmp_path, adapter, warning):
    run, measured, true_s = response(tmp_path, adapter)
    assert (run.exit_code, true_s > 0.5) == (0, True)
    assert measured.value == pytest.approx(true_s + 0.05, abs=0.08)  # a frame comes every 0.1 s
    assert warning in " ".join(run.info.warnings)


def test_a_lasting_can_error_trips_and_a_bus_that_returns_proves_the_discharge(tmp_path):
    def measure(bench, point, record):
        with bench.energised(point.voltage_v, settle=False):
            bench.wait(30)

    run, watcher = run_procedure(tmp_path, measure, "twin.can.errors = [{ at_s = 6, for_s = 2.5 }]\n")
    assert (run.info.ending, "bus error" in run.info.message) == ("trip", True)
    assert times_of(watcher.twin, "output off")[0] < 7.7


def test_a_supply_without_a_watchdog_is_named_before_and_after_the_run(imdlab, tmp_path, monkeypatch):
    named = "the supply (ea-ps10000) has no watchdog"
    plan, bench = quick_plan(tmp_path), quick_bench(tmp_path)
    assert "watchdog" not in imdlab("run", plan, "--bench", bench, "--dry-run").out
    monkeypatch.delattr("instruments.supplies.ea_ps10000.EaPs10000.has_watchdog")  # as in an older driver
    assert named in imdlab("doctor", "--bench", bench).out
    assert named in imdlab("run", plan, "--bench", bench, "--dry-run").out
    out = imdlab("run", plan, "--bench", bench, "--out", tmp_path / "run").out
    assert out.index(named) < out.index("[1/1]")
    assert named in (tmp_path / "run" / "report.html").read_text(encoding="utf-8").lower()


def test_the_transcript_has_every_exchange_and_nothing_but_queries(imdlab, tmp_path, monkeypatch):
    heard, receive = [], ScpiEmulator.receive

    def overhear(emulator, connection, message):
        heard.append((emulator.name, message))
        receive(emulator, connection, message)

    monkeypatch.setattr(ScpiEmulator, "receive", overhear)
    path = tmp_path / "new folder" / "first contact.txt"
    assert imdlab("doctor", "--bench", "rough", "--transcript", path).code == 0
    rows = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    assert [(name, json.loads(text)) for _, name, event, text in rows if event == "sent"] == heard
    assert all("?" in message for _, message in heard)
    received = [name for _, name, event, _ in rows if event == "received"]
    assert (len(received) - received.count("can"), received.count("can") >= 1990) == (len(heard), True)


def test_a_transcript_never_replaces_another_file(imdlab, tmp_path):
    bench = quick_bench(tmp_path)
    before = bench.read_bytes()
    for path, cause in ((bench, "is not a transcript"), (tmp_path, "cannot be written")):
        refused = imdlab("doctor", "--bench", bench, "--transcript", path)
        assert (refused.code, cause in refused.err, bench.read_bytes()) == (2, True, before)


@pytest.mark.parametrize("driver", ["bender-iso175", "bender-iso165c"])
def test_a_monitor_that_answers_late_takes_its_levels(tmp_path, driver):
    def measure(bench, point, record):
        asked_s = bench.now()
        bench.monitor.set_levels(150e3, 600e3)
        assert bench.now() - asked_s > 4 * 0.45  # each is read before and after
        record.check(
            "alarm",
            bench.site.twin.parts["monitors.pulse"].firmware.levels_ohm["alarm"],
            "ohm",
            low=150e3,
            high=150e3,
        )

    bench = f'monitors.pulse.driver = "{driver}"\ntwin.links."monitors.pulse".reply_s = 0.45\n'
    run, _ = run_procedure(tmp_path, measure, bench, 'dut = "pulse"\nvoltage_v = 600\nprove_rack = false')
    assert run.exit_code == 0, run.points[0].problem


@pytest.mark.slow
@pytest.mark.parametrize("ppm", [-150, 150])
@pytest.mark.parametrize("driver", ["ni-daqmx", "keysight-daq970a"])
def test_a_sample_clock_that_drifts_does_not_move_an_edge(tmp_path, driver, ppm):
    late_s = []

    def measure(bench, point, record):
        bench.wait(300)  # by then it is 45 ms off
        with bench.recording() as capture, bench.energised(point.voltage_v, settle=False):
            bench.wait(0.5)
        late_s.append(capture.time_s[np.argmax(capture.u > 400)] - times_of(bench.site.twin, "output on")[0])

    daq = f'daq = {{ driver = "{driver}", resource = "twin", divider = 200, rate_hz = 100 }}\n'
    point = 'dut = "switching"\nvoltage_v = 800\nprove_rack = false'
    run_procedure(tmp_path, measure, f"{daq}safety.poll_s = 0.5\ntwin.links.daq.drift_ppm = {ppm}\n", point)
    assert late_s == [pytest.approx(0.005, abs=0.02)]
