"""Commissioning passes a sound bench, and names each fault that is put into the twin."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.racks.decade import Capacitors, Resistors
from instruments.supplies.table import SHIPPED
from lab.commissioning import relays
from lab.commissioning.channels import miswiring
from lab.commissioning.discharge import time_to_fall
from lab.twin.emulators.supplies.delta_sm15k import DeltaSm15k
from tests.commissioning.sittings import commission
from tests.rig import quick_bench


def test_the_command_names_four_faults_at_once_and_writes_a_report(imdlab, tmp_path):
    wrong = "daq.rate_hz = 100\ntwin = { swapped_channels = true, stuck = { 1013 = false } }"
    faults = ("--fault", "bridged-interlock", "--fault", "dead-watchdog")
    done = imdlab("commission", "--bench", quick_bench(tmp_path, wrong), *faults, "--out", tmp_path / "run")
    report = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    names = [
        "vp and vn are swapped",
        "relay 1013: it does not close",
        "watchdog does not act",
        "interlock is bridged",
    ]
    assert done.code == 3 and "SIMULATED" in done.out
    assert [name for name in names if name not in done.out or name not in report] == []
    failed = {line.split(": ")[1] for line in done.out.splitlines() if line.startswith("failed")}
    assert failed == {"channels", "rp", "watchdog", "interlock"}


@pytest.mark.parametrize(
    ("bench", "faults", "point", "cause"),
    [
        ("twin.swapped_poles = true", (), "cn", "it is wired to the positive pole"),
        ("twin.gain_n = -1", (), "channels", "the leads of vn are reversed"),
        ('twin.stray_n_ohm = "2M"', (), "channels", "the negative pole is only"),
        ("twin.stuck.1017 = false", (), "rp", "dead relay 1017"),
        ("twin.stuck.3017 = true", (), "cp", "welded relay 3017: the bank stays on the bus"),
        ("twin.stuck.2038 = false", (), "fault_n", "dead relay 2038"),
        ("twin.stuck.1018 = true", (), "rp", "welded relay 1018: the meter stays"),
        ("twin.stuck.1018 = true", (), "rn", "look for a welded meter relay"),
        ("twin.stuck.4002 = false", (), "meter", "dead relay 4002"),
        ("twin.stuck.4003 = true", (), "meter", "welded relay 4001 or 4002 or 4003"),
        ("twin.stuck.4011 = false", (), "monitor-switching", "dead relay 4011"),
        ("", ("wrong-rack-resistor",), "rp", "1 MΩ reads as 799.9"),
        ("", ("unwired-interlock",), "interlock", "the loop opened, and the bus stayed up"),
        ('supply.driver = "delta-sm15k"', ("dead-watchdog",), "watchdog", "does not act"),
        ('supply.driver = "delta-sm15k"\nsafety.discharge_s = 1', (), "discharge", "Fit a bleeder"),
    ],
)
def test_a_fault_is_named_at_its_point(bench, faults, point, cause, tmp_path):
    run, said, twin = commission(tmp_path, bench, lambda name: name == point, faults)
    assert cause in said[point] and run.verdict != "PASS"
    assert not twin.live and not twin.unsafe


def test_a_wrong_command_for_off_is_not_hidden_by_a_quick_watchdog(tmp_path, monkeypatch):
    monkeypatch.setattr("lab.twin.emulators.supplies.scpi_supply.PlayedSupply", DeltaSm15k)
    table = SHIPPED["delta-sm15k"].read_text().replace("OUTPut OFF", "OUTPut:DISable")
    (tmp_path / "supply.toml").write_text(table)
    bench = 'supply = { driver = "scpi-supply", table = "supply.toml", watchdog_s = 1 }'
    run, said, _ = commission(tmp_path, bench, lambda name: name == "off")
    assert run.verdict == "FAIL" and "the output stays on after OUTPut:DISable" in said["off"]


def test_what_was_not_checked_stands_beside_the_verdict(tmp_path):
    run, _, _ = commission(tmp_path, 'supply.driver = "magna-power"', {"channels", "watchdog"}.__contains__)
    warnings = " ".join(run.info.warnings)
    assert [point.id for point in run.points] == ["channels"]
    assert "has no watchdog" in warnings and "switches: lift_positive" in warnings


@pytest.mark.parametrize("volts", [19, 61, 800, "nan"])
def test_it_takes_only_a_harmless_voltage(volts, imdlab):
    done = imdlab("commission", "--volts", volts)
    assert done.code == 2 and "from 20 to 60 V" in done.err


@pytest.mark.parametrize(
    ("readings", "named"),
    [
        ((26, -24, 50), ""),
        ((-25, 25, -50), "the polarity is reversed"),
        ((50, -25, 25), "the DAQ's channels vp and u are swapped"),
        ((25, -25, -50), "the leads of u are reversed"),
        ((2.5, -25, 50), "vp reads 2.5 V, vn -25.0 V and u 50.0 V. Check the lead and the divider of vp"),
    ],
)
def test_three_readings_name_the_miswiring(readings, named):
    found = miswiring(*readings, 50)
    assert found.startswith(named) and bool(found) == bool(named)


@given(st.integers(0, 7), st.booleans(), st.booleans())
def test_any_one_stuck_relay_is_found_from_the_readings(place, closed, in_series):
    parts = [10, 20, 40, 80, 100, 200, 400, 800]
    fields = {"channels": "1:8", "connect": 9, "tolerance": 0.01, "max_v": 1000}
    if in_series:
        bank = Resistors(values=[f"{part}k" for part in parts], max_w=1, **fields)
    else:
        bank = Capacitors(values=[f"{part}n" for part in parts], **fields)
    stuck, readings = bank.values[place], {}
    for value in relays.exercising(bank):  # each is one part, and a closed relay shorts a resistor
        others = 0 if math.isclose(value, stuck) else value
        readings[value] = others + (stuck if closed != in_series else 0)
    assert relays.stuck_relay(bank, readings).startswith(
        f"{'welded' if closed else 'dead'} relay {place + 1}:"
    )


def test_a_fall_is_scaled_up_by_its_shape():
    time_s = np.arange(0, 10, 0.001)
    bleeder = time_to_fall({"time_s": time_s, "u": 50 * np.exp(-time_s / 2)}, 50, 1500, 60)
    sink = time_to_fall({"time_s": time_s, "u": np.maximum(50 - 10 * time_s, 0)}, 50, 1500, 60)
    assert (bleeder, sink) == pytest.approx((2 * math.log(25), 144), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("bench", ["sim", "rough", "manual", "xcp", "thesis-rig"])
def test_our_sound_benches_pass(bench, imdlab, tmp_path):
    (tmp_path / "bench.toml").write_text(f'extends = "{bench}"\ntwin.operator = true')
    done = imdlab("commission", "--bench", tmp_path / "bench.toml", "--out", tmp_path / "run")
    assert done.code == 0, done.out
