"""The columns and formats of decode's table."""

import sys

import cantools
import numpy as np
import pandas as pd
import pytest

from lab.errors import InputError
from lab.importers import load_waveforms
from lab.importers.can_logs.signals import decode_log

FRAMES = ["037#B888FE01000001FF", "039#807D0000FFFF01FF", "037#FFFFFF03000000FF", "037#2800FE02300001FF"]
J1939 = 'BA_ "ProtocolType" "J1939";\n'


def signal(name, start=8, unit="kOhm", length=16, scale=1):
    return f' SG_ {name} : {start}|{length}@1+ ({scale},0) [0|0] "{unit}" X\n'


@pytest.fixture
def log(tmp_path):
    def write(frames):
        lines = [f"({i + 1}.0) {f if ' ' in f else f'can0 {f}'}\n" for i, f in enumerate(frames)]
        (path := tmp_path / "bus.log").write_text("".join(lines))
        return path

    return write


@pytest.fixture
def columns(log, tmp_path):
    def decode(dbc, frames, **options):
        (path := tmp_path / "car.dbc").write_text(dbc)
        table = decode_log(log(frames), dbc=path, **options)
        return {column.name: column.samples()[1].tolist() for column in table.columns}, " ".join(table.notes)

    return decode


def test_two_buses_with_one_id(columns):
    found, notes = columns("BO_ 256 A: 3 X\n" + signal("R"), ["100#000100", "1 100#000200", "100#000300"])
    assert found == {"R@can0": [1e3, 3e3], "R@bus1": [2e3]} and "--bus" in notes


def test_j1939_receivers_are_kept_apart_and_priorities_are_not(columns):
    dbc = f"BO_ {0x98EFFEFE} A: 3 X\n" + signal("R") + J1939
    found, _ = columns(dbc, ["18EF21F4#000100", "0CEF21F4#000200", "18EF22F4#000300"])
    assert found == {"R@F4to21": [1e3, 2e3], "R@F4to22": [3e3]}


def test_a_sender_that_the_dbc_lacks_is_pointed_out(columns):
    dbc = f"BO_ {0x98FF10F4} A: 3 X\n" + signal("R") + J1939
    found, notes = columns(dbc, ["18FF10F4#000100", "18FF10F5#000200"])
    assert found == {"R": [1e3]} and "0x18FF10F5 like A" in notes


def test_pages_with_their_own_scales_and_units(columns):
    start = "BO_ 256 A: 3 X\n" + signal("P M", 0, "", 8) + signal("R m1")
    frames = ["100#010500", "100#020500"]
    assert columns(start + signal("R m2", unit="MOhm", scale=0.1), frames)[0]["R"] == [5e3, 5e5]
    assert columns(start + signal("R m2", unit="V"), frames)[0] == {"P": [1, 2], "R@P=1": [5e3], "R@P=2": [5]}


def test_one_signal_on_a_range_of_pages(columns):
    dbc = "BO_ 256 A: 3 X\n" + signal("P M", 0, "", 8) + signal("R m1") + "SG_MUL_VAL_ 256 R P 1-3;"
    frames = ["100#010500", "100#030600"]
    assert "--split-pages" in columns(dbc, frames)[1] and not columns(dbc, frames[:1])[1]
    assert columns(dbc, frames, split_pages=True)[0] == {"P": [1, 3], "R@P=1": [5e3], "R@P=3": [6e3]}


def test_a_value_table_holds_on_every_page_of_its_name(columns):
    dbc = (
        "BO_ 256 A: 3 X\n" + signal("P M", 0, "", 8) + signal("R m1") + signal("R m2") + 'VAL_ 256 R 7 "SNA";'
    )
    assert np.isnan(columns(dbc, ["100#010700", "100#020700"])[0]["R"]).all()


def test_names_that_occur_twice_never_share_a_column(columns):
    dbc = (
        "BO_ 1 A: 4 X\n"
        + signal("R", 0)
        + signal("R", 16)
        + "BO_ 2 A: 4 X\n"
        + signal("R", 0)
        + signal("id", 16)
    )
    found, _ = columns(dbc, ["001#01000200", "002#03000400"])
    assert found == {"A_1.R": [1e3], "A_1.R@2": [2e3], "A_2.R": [3e3], "A_2.id": [4e3]}


def test_a_float_keeps_only_the_digits_that_it_has(columns):
    dbc = "BO_ 256 A: 4 X\n" + signal("U", 0, "V", 32) + "SIG_VALTYPE_ 256 U : 1;"
    volts = [0.1, -400.25, 0, 16777216]
    assert columns(dbc, [f"100#{np.float32(v).tobytes().hex()}" for v in volts])[0] == {"U": volts}


def test_a_column_by_its_signal(log):
    table = decode_log(log([FRAMES[0], f"can1 {FRAMES[3]}"]), "iso175")
    assert [list(each) for each in table.column("r_corrected@can1").samples()] == [[2], [40e3]]
    with pytest.raises(InputError, match=r"more than one signal.*R_Corrected@can0"):
        table.column("R_Corrected")


@pytest.mark.parametrize("suffix", [".kcd", ".sym"])
def test_databases_in_the_other_formats_that_cantools_writes(log, tmp_path, suffix):
    database = cantools.database.load_string('VERSION ""\nBO_ 256 A: 3 X\n' + signal("R", scale=2))
    cantools.database.dump_file(database, path := tmp_path / f"car{suffix}")
    assert decode_log(log(["100#000500"]), dbc=path).column("R").values().tolist() == [10e3]


def test_arxml(log, data):
    table = decode_log(log(["300#DC05"]), dbc=data / "files/monitor.arxml")
    assert table.column("R_iso").values().tolist() == [1500]


def test_two_networks_with_one_id(columns):
    bus = '<Bus name="{0}"><Message id="0x100" name="{0}Info" length="1">'
    bus += '<Signal name="{0}" offset="0" length="8"/>'
    buses = "".join(bus.format(name) + "</Message></Bus>" for name in ("Body", "Drive"))
    kcd = f'<NetworkDefinition xmlns="http://kayak.2codeornot2code.org/1.0">{buses}</NetworkDefinition>'
    with pytest.raises(InputError, match="--network one of 'Body', 'Drive'"):
        columns(kcd, ["100#05"])
    assert columns(kcd, ["100#05"], network="Body")[0] == {"Body": [5]}


def test_parquet_holds_what_the_csv_does(imdlab, log, tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    for name in ("out.csv", "out.parquet", "out.parquet"):
        assert imdlab("decode", log(FRAMES), "--device", "iso175", "--out", tmp_path / name).code == 0
    expected = pd.read_csv(tmp_path / "out.csv", na_values=["invalid"])
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "out.parquet"), expected, check_dtype=False, rtol=0
    )
    cells = parquet.read_table(tmp_path / "out.parquet")["R_Corrected [ohm]"].to_pylist()
    assert str(cells) == "[35000000.0, None, nan, 40000.0]"
    assert load_waveforms(tmp_path / "out.parquet").units["R_Corrected"] == "ohm"


def test_mdf_has_a_group_for_each_message(imdlab, log, tmp_path):
    asammdf = pytest.importorskip("asammdf")
    for _ in range(2):
        assert imdlab("decode", log(FRAMES), "--device", "iso175", "--out", tmp_path / "out.MF4").code == 0
    with asammdf.MDF(tmp_path / "out.MF4") as mdf:
        resistance, voltage = mdf.get("R_Corrected"), mdf.get("U_Negative")
        assert (resistance.timestamps.tolist(), resistance.samples.tolist()) == ([1, 4], [35e6, 40e3])
        assert (voltage.samples.tolist(), voltage.unit) == ([-1606.4], "V")
    assert load_waveforms(tmp_path / "out.MF4").channels["R_Corrected"][-1] == 40e3


@pytest.mark.parametrize(("name", "module"), [("out.parquet", "pyarrow.parquet"), ("out.mf4", "asammdf")])
def test_other_files_are_kept_and_a_missing_extra_is_named(imdlab, log, tmp_path, monkeypatch, name, module):
    pytest.importorskip(module)
    (out := tmp_path / name).write_text("a colleague's work")
    assert "another name" in imdlab("decode", log(FRAMES), "--device", "iso175", "--out", out).err
    monkeypatch.setitem(sys.modules, module, None)
    done = imdlab("decode", log(FRAMES), "--device", "iso175", "--out", out)
    assert done.code == 2 and "pip install" in done.err and out.read_text() == "a colleague's work"


def test_only_a_long_log_shows_progress(imdlab, log, tmp_path):
    options = ("--device", "iso175", "--out", tmp_path / "out.csv")
    assert "%" not in imdlab("decode", log(FRAMES), *options).err
    done = imdlab("decode", log(FRAMES * 30_000), *options)
    assert "Reading bus.log: 100 %" in done.err and "Writing out.csv: 50 %" in done.err
