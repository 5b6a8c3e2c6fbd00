"""The campaign through the twin's XCP server, and the interlock from another instrument."""

import numpy as np
import pytest

from tests.rig import quick_bench, quick_plan, run_procedure, served

XCP = """
[daq]
driver = "xcp-daq"
resource = "twin"
a2l = "example_daq"
signals = { vp = "Vp", vn = "Vn", u = "U" }
"""
MODBUS = '[interlock]\ndriver = "modbus-interlock"\nresource = "twin"\ninput = 3\n'
CAN = '[interlock]\ndriver = "can-interlock"\ndbc = "example_daq"\nsignals.interlock = "Interlock"\n'
OWN = XCP.replace('"U" }', '"U", interlock = "Interlock" }')
APART = OWN.replace('u = "U"', 'u = { signal = "U", event = 5 }')


@pytest.mark.parametrize("bench", [XCP + MODBUS, APART + 'protocol = "TCP"'], ids=["udp", "tcp, two events"])
def test_the_campaign_passes(bench, imdlab, tmp_path):
    finished = imdlab(
        "run", quick_plan(tmp_path), "--bench", quick_bench(tmp_path, bench), "--out", tmp_path / "r"
    )
    assert finished.code == 0, finished


@pytest.mark.slow
def test_it_passes_in_real_time(imdlab, tmp_path):
    with served(tmp_path, quick_bench(tmp_path, XCP + MODBUS)) as twin:
        finished = imdlab(
            "run", quick_plan(tmp_path), "--bench", twin.path, "--yes", "--out", tmp_path / "run"
        )
        assert finished.code == 0, finished
        assert twin.state()["unsafe"] == []


@pytest.mark.parametrize("faults", [(), ("lost-packets",)])
def test_each_lost_packet_is_a_missing_sample_in_its_place(faults, tmp_path):
    seen = {}

    def measure(bench, point, record):
        daq = bench._drivers["daq"]
        with bench.energised(800, settle=False):
            bench.wait(1)
            before = daq.lost_packets
            capture = bench.capture(10)
            seen.update(lost=daq.lost_packets - before, missing=np.isnan(capture.vp).sum())
        seen["steps_s"] = np.diff(capture.time_s)
        record.info("samples", len(capture.time_s), "")

    run_procedure(tmp_path, measure, OWN, faults=faults)
    assert seen["lost"] == seen["missing"] and (seen["lost"] > 0) == bool(faults)
    assert len(seen["steps_s"]) > 9900 and seen["steps_s"] == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("bench", "faults", "cause"),
    [
        (OWN, (), "the interlock loop opened"),
        (XCP + CAN, (), "the interlock loop opened"),
        ("twin.awkward = true\n" + XCP + MODBUS, (), "the interlock loop opened"),
        (XCP + MODBUS, ("silent-interlock",), "[interlock] is silent"),
        (XCP + MODBUS, ("open-interlock",), "nothing was switched on"),
    ],
)
def test_an_open_or_unheard_loop_trips_and_the_discharge_is_still_proved(bench, faults, cause, tmp_path):
    def measure(bench, point, record):
        with bench.energised(800, settle=False):
            bench.site.twin.interlock_closed = bool(faults)
            bench.wait(2)

    run, watcher = run_procedure(tmp_path, measure, bench, faults=faults)
    assert cause in run.info.message
    assert (watcher.states[-1], watcher.twin.unsafe) == ("SAFE", [])


def test_a_server_that_restarts_under_voltage_is_found_again(tmp_path):
    def measure(bench, point, record):
        with bench.energised(800, settle=False):
            bench.site.twin.parts["daq"].lists.clear()
            bench.wait(3)
            record.require("samples_come", np.isfinite(bench.capture(1).vp).sum() > 900, "")

    run, watcher = run_procedure(tmp_path, measure, OWN)
    assert run.verdict == "PASS"
    assert (watcher.states[-1], watcher.twin.unsafe) == ("SAFE", [])


def test_a_bench_without_any_interlock_is_refused(imdlab, tmp_path):
    finished = imdlab(
        "run", quick_plan(tmp_path), "--bench", quick_bench(tmp_path, XCP), "--out", tmp_path / "r"
    )
    assert finished.code == 2 and "daq.signals lacks interlock" in finished.err
