"""`imdlab init --dbc`."""

import re
import tomllib

import pytest

from dbc.load import locate
from instruments.monitors.can_monitor import CanMonitorSettings
from lab.bench.file import load_bench
from lab.cli.setup.monitor_draft import draft
from tests.procedures.own_device import DBC


def drafted(path):
    (table,) = tomllib.loads(draft(path, path.parent))["monitors"].values()
    return table


def signals_of(folder, *signals, more=""):
    """A message `Status` with these signals, each given as its name, its bits and its unit."""
    lines, start = ['VERSION ""', "BU_: BMS", "BO_ 256 Status: 32 BMS"], 0
    for name, bits, unit in signals:
        lines.append(f' SG_ {name} : {start}|{bits}@1+ (1,0) [0|0] "{unit}" Vector__XXX')
        start += bits
    (path := folder / "one.dbc").write_text("\n".join([*lines, more, ""]), encoding="utf-8")
    return drafted(path)["signals"]


def test_it_writes_a_bench_in_which_each_guess_is_marked_and_nothing_is_sent(imdlab, tmp_path):
    (dbc := tmp_path / "My Pack.dbc").write_text(DBC, encoding="utf-8")
    assert imdlab("init", tmp_path / "lab", "--dbc", dbc).code == 0
    text = (tmp_path / "lab/bench.toml").read_text(encoding="utf-8")
    table = tomllib.loads(text)["monitors"]["my-pack"]
    assert table["dbc"] == "../My Pack.dbc" and not table.keys() & {"send", "circuit"}
    assert table["signals"]["warning"] == {"signal": "Level", "equals": [2, 3]}
    assert re.findall(r"(?m)^(\w+) = .*# guess", text) == list(table["signals"])
    CanMonitorSettings(**table | {"dbc": dbc})


def test_beside_a_bench_file_it_prints_the_table(imdlab, tmp_path):
    (bench := tmp_path / "bench.toml").write_text("# mine")
    done = imdlab("init", tmp_path, "--dbc", locate("iso175"))
    assert (done.code, bench.read_text()) == (0, "# mine")
    assert tomllib.loads(done.out)["monitors"]["iso175"]["signals"]["r"] == "R_Corrected"


@pytest.mark.parametrize("content", [None, b"", b"\x00\xff not a database"])
def test_a_file_that_is_no_dbc_is_refused_and_nothing_is_written(content, imdlab, tmp_path):
    if content is not None:
        (tmp_path / "bms.dbc").write_bytes(content)
    done = imdlab("init", tmp_path / "lab", "--dbc", tmp_path / "bms.dbc")
    assert (done.code, (tmp_path / "lab").exists()) == (2, False) and "bms.dbc" in done.err


def test_it_finds_the_map_of_our_example_board():
    known = load_bench("sim").settings("monitors.switching").signals
    assert drafted(locate("example_board"))["signals"] == {
        name: entry.signal for name, entry in known.items() if name != "state"
    }


def test_what_only_looks_like_a_monitors_signal_is_left_out(tmp_path):
    found = signals_of(
        tmp_path,
        ("CellResistance", 16, "mOhm"),
        ("IsoThreshold", 16, "kOhm"),
        ("HV_Insulation_Res", 16, "kΩ"),
        ("RollingCounter", 8, ""),
        ("Counter", 8, ""),
        ("Checksum", 8, ""),
        ("OverTempAlarm", 1, ""),
    )
    assert found == {"r": "HV_Insulation_Res"}


def test_a_flag_that_is_low_for_a_fault_and_a_reading_without_a_unit(tmp_path):
    found = signals_of(tmp_path, ("IsoRes", 16, ""), ("IsoOk", 1, ""))
    assert found["alarm"] == {"signal": "IsoOk", "equals": 0} and found["r"]["scale"].startswith("<")
    labels = 'VAL_ 256 IsoFault 0 "Fault" 1 "No fault";'
    assert signals_of(tmp_path, ("IsoFault", 1, ""), more=labels) == {
        "alarm": {"signal": "IsoFault", "equals": 0}
    }


def test_flags_that_only_their_labels_explain(tmp_path):
    raised = {"IsoBit0": "Data stale alarm", "IsoBit1": "Low insulation alarm", "IsoEarth": "Error"}
    labels = "\n".join(f'VAL_ 256 {name} 0 "OK" 1 "{label}";' for name, label in raised.items())
    found = signals_of(tmp_path, *((name, 1, "") for name in raised), more=labels)
    assert found == {"outdated": "IsoBit0", "alarm": "IsoBit1", "chassis_fault": "IsoEarth"}


@pytest.mark.parametrize(
    ("name", "r", "alarm"),
    [
        ("EV4_Vehicle_Bus.dbc", "IMD_R_iso", "IMD_Iso_Alarm"),
        ("bender_iso165_IMD.dbc", "II_IMC_R_ISO", "II_IMC_STATUS_00_IsoFailure"),
        ("iso175_J1939_Bender_V1.0.3.dbc", "IMD_G_Iso_R_iso_Corrected", "IMD_G_Warn_Alarm_Bit04"),
    ],
)
def test_other_peoples_files(name, r, alarm, samples):
    table = drafted(path := samples / "dbc" / name)
    found = CanMonitorSettings(**table | {"dbc": path}).signals
    assert (found["r"].signal, found["alarm"].signal) == (r, alarm)
