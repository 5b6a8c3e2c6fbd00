"""Supplies from tables on the twin: ours, odd ones, and wrong ones against the emulator of Delta's manual."""

import pytest

from instruments.supplies.table import SHIPPED
from lab.bench.file import load_bench
from lab.twin.emulators.supplies.delta_sm15k import DeltaSm15k
from lab.twin.twin import Twin
from tests.rig import quick_bench, quick_plan, run_procedure, served, start, until

OWN = 'daq.rate_hz = 100\nsupply = { driver = "scpi-supply", table = "supply.toml" }\n'
TWO_POINTS = 'dut = "switching"\nvoltage_v = [800, 600]'
LEAST = """
identity = "Example"
measure = "MEAS:VOLT?"
voltage = { set = "VOLT {value}", query = "VOLT?" }
current = { set = "CURR {value}", query = "CURR?" }
"""
ODD = {
    "on by its voltage command, and a bit": LEAST
    + 'output = { on = ":VOLT ON", off = ":VOLT OFF", query = ":READ:CHAN:STAT?", bit = 3 }',
    "zero before off, and a channel": LEAST
    + 'output = { on = ["INST 2", "OUTP ON"], off = ["INST 2", "VOLT 0", "OUTP OFF"], query = "OUTP?" }',
    "kilovolts, and words": LEAST.replace('"VOLT?"', '"VOLT?", scale = 0.001')
    + 'output = { on = "HV:RUN", off = "HV:HALT", query = "HV?", is_on = "Running", is_off = "Halted" }',
    "a watchdog that zero disarms": LEAST
    + 'output = { on = "OUTP 1", off = "OUTP 0", query = "OUTP?" }\n'
    + 'watchdog = { period = { set = "WD {value:d}", query = "WD?", scale = 1000 }, disarm = "WD 0" }',
}


def hold(bench, point, record):
    """It rests for longer than the watchdog, which then expires between two points."""
    with bench.energised(point.voltage_v, settle=False):
        record.check("u", bench.capture(1).u.mean(), "V", low=point.voltage_v - 1, high=point.voltage_v + 1)
    bench.wait(4)


def assert_passed_safely(run, watcher):
    assert (run.verdict, run.info.message, watcher.states[-1], watcher.twin.unsafe) == (
        "PASS",
        "",
        "SAFE",
        [],
    )
    assert not watcher.twin.live


@pytest.mark.parametrize("name", SHIPPED)
def test_each_of_ours_holds_two_points_though_its_writes_act_late(name, tmp_path):
    bench = f'twin.awkward = true\ndaq.rate_hz = 100\nsupply.driver = "{name}"'
    run, watcher = run_procedure(tmp_path, hold, bench, TWO_POINTS)
    assert_passed_safely(run, watcher)
    assert any("has no watchdog" in text for text in run.info.warnings) == (name == "magna-power")
    assert isinstance(watcher.twin.parts["supply"], DeltaSm15k) == (name == "delta-sm15k")


@pytest.mark.parametrize("kind", [*ODD, "every field"])
def test_so_does_an_odd_table(kind, tmp_path, data):
    (tmp_path / "supply.toml").write_text(ODD.get(kind) or (data / "supplies/version-1.toml").read_text())
    assert_passed_safely(*run_procedure(tmp_path, hold, OWN, TWO_POINTS))


def test_max_earth_v_holds_for_a_table(imdlab, tmp_path):
    bench = quick_bench(tmp_path, 'supply = { driver = "tdk-genesys", max_earth_v = 500 }')
    done = imdlab("run", quick_plan(tmp_path), "--bench", bench, "--out", tmp_path / "run")
    assert done.code == 2 and "(max_earth_v) would get up to 800 V" in done.err


POWER = SHIPPED["delta-sm15k"].read_text().partition("[power]")[2].partition("[watchdog]")[0]
STATE = 'query = "OUTPut?"'
NEVER_ON = 'query = "STATus:REGister:B?"\nbit = 13'
DEAF_OFF = ('off = "OUTPut OFF"', 'off = "OUTPut:DISable"')


@pytest.mark.parametrize(
    ("changes", "cause", "ending"),
    [
        ([(f"[power]{POWER}", "")], "undervoltage: the supply reached 0 V", "trip"),
        ([("SOURce:CURrent {", "CURR {")], "CURR 0.1000 was refused", "error"),
        ([(", scale = 1000", "")], "SET,3 was refused", "error"),
        ([(STATE, NEVER_ON)], "the output did not come on", "error"),
        ([(STATE, f"{STATE}\nis_on = 0\nis_off = 1")], "did not confirm that it is off", "not-safe"),
        ([("step = 0.03", "scale = 1.5")], "overvoltage: 1200 V", "trip"),
        ([DEAF_OFF], "It went off only later", "trip"),  # by zero volts, and then by the watchdog
        ([DEAF_OFF, (STATE, NEVER_ON)], "the output did not come on", "error"),
    ],
)
def test_a_wrong_table_never_leaves_the_bus_live(changes, cause, ending, tmp_path, monkeypatch):
    monkeypatch.setattr("lab.twin.emulators.supplies.scpi_supply.PlayedSupply", DeltaSm15k)
    text = SHIPPED["delta-sm15k"].read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "supply.toml").write_text(text)
    twins = []
    monkeypatch.setattr("lab.twin.launch.Twin", lambda *given: twins.append(Twin(*given)) or twins[-1])
    run, _ = run_procedure(tmp_path, hold, OWN)
    assert cause in run.info.message and run.info.ending == ending
    assert not twins[0].live and not twins[0].unsafe


def test_the_emulator_of_delta_has_the_traps_of_its_manual(tmp_path):
    twin = Twin(load_bench(quick_bench(tmp_path, 'supply.driver = "delta-sm15k"')))
    say = twin.parts["supply"].answer
    say("SYST:REM:CV Remote;SYST:REM:CC Remote;SYST:REM:CP Remote;SOUR:VOL 800;SOUR:CUR 1;OUTP ON")
    twin.advance(0.1)
    assert say("OUTP?") == "1" and not twin.live
    say("SOUR:POW 500;SYST:COM:WAT SET,1000")
    twin.advance(0.9)
    assert twin.live and say("NO:SUCH?") is None  # which does not feed the watchdog
    twin.advance(1.2)
    assert [say(query) for query in ("OUTP?", "SYST:COM:WAT?", "SYST:COM:WAT?")] == ["0", "0", "-1"]
    say("OUTP ON;*RST")
    assert (say("OUTP?"), say("SOUR:POW?")) == ("1", "0.0000")


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_the_whole_campaign_passes(name, imdlab, tmp_path):
    (tmp_path / "bench.toml").write_text(f'extends = "sim"\nsupply.driver = "{name}"')
    done = imdlab("run", "campaign", "--bench", tmp_path / "bench.toml", "--out", tmp_path / "run")
    assert done.code == 0 and "12 of 12 points passed" in done.out


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_the_guardian_switches_off_after_a_kill(name, tmp_path):
    plan = quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = 1000\nduration_s = 120')
    with (
        served(tmp_path, quick_bench(tmp_path, f'twin.awkward = true\nsupply.driver = "{name}"')) as rack,
        start("run", plan, "--bench", rack.path, "--yes", "--out", tmp_path / "run") as runner,
    ):
        until(lambda: rack.state()["live"] or runner.poll() is not None, 120)
        killed_s = rack.state()["time_s"]
        runner.kill()
        print(f"{name}: off after {rack.time_of('output off', killed_s) - killed_s:.2f} s")
        assert "the guardian switched the supply off" in runner.stdout.read()
        assert (rack.state()["output_on"], rack.state()["unsafe"]) == (False, [])
