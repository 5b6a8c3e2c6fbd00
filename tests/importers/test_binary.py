"""Each file is written by its format's own library or program."""

import datetime
import shutil
import subprocess
import sys

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from lab.errors import InputError
from lab.importers import load_waveforms
from lab.importers.can_logs import load_log

TIME = np.arange(200) / 1000
VP = 300 + np.arange(200) / 8


def cut(path, share=0.6):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    return path


def test_workbook_with_a_cover_sheet_dates_and_a_second_run(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Report", 12])
    for name, volts in (("First", 1.234), ("Second", 5.678)):
        sheet = book.create_sheet(name)
        sheet.append(["Time", 'Vp "left"\n[kV]'])
        for i in range(9):
            sheet.append([datetime.datetime(2024, 2, 1) + datetime.timedelta(seconds=i / 4), volts])
    book.save(path := tmp_path / "book.xlsx")
    first = load_waveforms(path)
    assert first.time_s.tolist() == [i / 4 for i in range(9)]
    assert first.channels['Vp "left"'].tolist() == [1234] * 9 and "--sheet" in first.notes[0]
    assert load_waveforms(path, point="second").channels['Vp "left"'][0] == 5678
    with pytest.raises(InputError, match="'Sheet', 'First', 'Second'"):
        load_waveforms(path, point="Third")
    with pytest.raises(InputError, match="damaged or cut short"):
        load_waveforms(cut(path))


def test_mdf_groups_scaling_and_invalid_samples(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    codes = np.arange(200, dtype=np.uint16)
    labelled = {"val_0": 3, "text_0": b"SNA", "default_addr": {"a": 0.5, "b": 0}}
    with asammdf.MDF(version="4.10") as mdf:
        fast = [
            asammdf.Signal(
                codes, TIME, "mV", "Vp", conversion={"a": 125, "b": 3e5}, invalidation_bits=codes == 7
            ),
            asammdf.Signal(codes, TIME, "kOhm", "R", conversion=labelled),
        ]
        mdf.append(fast, acq_name="fast")
        mdf.append([asammdf.Signal(-VP[::2], TIME[::2], "V", "Vn")], acq_name="slow")
        path = mdf.save(tmp_path / "run.mf4")
    both = load_waveforms(path)
    np.testing.assert_allclose(both.channels["Vp"], np.where(codes == 7, np.nan, VP))
    np.testing.assert_allclose(both.channels["R"], np.where(codes == 3, np.nan, 500.0 * codes))
    np.testing.assert_allclose(both.channels["Vn"][:-1], -VP[:-1])
    assert both.units == {"Vp": "V", "R": "ohm", "Vn": "V"} and "Interpolated 'Vn'" in both.notes[-1]
    assert load_waveforms(path, point="slow").time_s.tolist() == TIME[::2].tolist()
    with pytest.raises(InputError, match="holds signals"):
        load_log(path)
    with pytest.raises(InputError, match="damaged or cut short"):
        load_waveforms(cut(path))


def test_tdms_and_one_cut_short(tmp_path):
    nptdms = pytest.importorskip("nptdms")
    timing = {"wf_start_offset": 0.0, "wf_increment": 1e-3, "unit_string": "Volts"}
    with nptdms.TdmsWriter(path := tmp_path / "run.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("Setup", "gain", np.array([2.0]))])
        writer.write_segment([nptdms.ChannelObject("DAQ", "Vp", VP, timing)])
    whole = load_waveforms(path)
    assert whole.time_s == pytest.approx(TIME) and whole.channels["Vp"].tolist() == VP.tolist()
    assert whole.units == {"Vp": "V"} and "Skipped the group 'Setup'" in whole.notes[0]
    part = load_waveforms(cut(path))
    assert 50 < len(part.time_s) < 200 and any("cut short" in note for note in part.notes)


@pytest.mark.parametrize(
    ("module", "start", "extra"), [("asammdf", b"MDF     ", "mdf"), ("nptdms", b"TDSm", "tdms")]
)
def test_a_missing_extra_is_named_with_its_install_command(saved, monkeypatch, module, start, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install {module}.*pip install "\.\[{extra}\]"'):
        load_waveforms(saved(start))


@pytest.mark.parametrize(
    "variables",
    [
        {"time": TIME, "vp": VP[:, None], "gains": [1, 2], "who": "me"},
        {"log": {"t": TIME, "vp": VP}},
        {"data": np.c_[TIME, VP]},
        {"A": VP, "Tinterval": 1e-3, "Tstart": 0},
    ],
    ids=["vectors", "struct", "matrix", "increment"],
)
def test_mat(tmp_path, variables):
    savemat(path := tmp_path / "run.mat", variables, do_compression=True)
    waveforms = load_waveforms(path)
    assert waveforms.time_s == pytest.approx(TIME)
    assert [values.tolist() for values in waveforms.channels.values()] == [VP.tolist()]
    with pytest.raises(InputError, match="damaged or cut short"):
        load_waveforms(cut(path))


def test_mat_of_versions_4_and_7_3(tmp_path):
    savemat(old := tmp_path / "old.mat", {"t": TIME, "vp": VP}, format="4")
    with h5py.File(new := tmp_path / "new.mat", "w", userblock_size=512) as file:
        file.create_group("log").update(t=TIME[None], vp=VP[None])
    new.write_bytes(b"MATLAB 7.3" + new.read_bytes()[10:])
    for waveforms in map(load_waveforms, (old, new)):
        assert waveforms.time_s.tolist() == TIME.tolist()
        assert [values.tolist() for values in waveforms.channels.values()] == [VP.tolist()]


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_what_ngspice_writes(tmp_path):
    (tmp_path / "rc.cir").write_text(
        "rc\nV1 in 0 1\nR1 in out 1k\nC1 out 0 1u ic=0\n.control\ntran 20u 3m uic\nwrite binary.raw\n"
        "set filetype=ascii\nwrite ascii.raw\nwrdata columns.txt v(in) v(out)\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "rc.cir"], cwd=tmp_path, check=True, capture_output=True)
    for name, col in (("binary.raw", "V(OUT)"), ("ascii.raw", "v(out)"), ("columns.txt", 4)):
        waveforms = load_waveforms(tmp_path / name)
        assert waveforms.channels[waveforms.pick(col)] == pytest.approx(
            1 - np.exp(-waveforms.time_s / 1e-3), abs=1e-3
        )
        assert waveforms.simulated == name.endswith("raw")
    assert "cut short" in load_waveforms(cut(tmp_path / "binary.raw")).notes[0]


def test_our_own_run(tmp_path, imdlab):
    with h5py.File(path := tmp_path / "run.h5", "w") as file:
        file.attrs.update(format="imdlab-run", format_version=1, simulated=True)
        for point, sign in (("a-600", 1), ("b-800", -1)):
            for name, values in (("time_s", TIME), ("vp", sign * VP), ("vn", VP - 600)):
                file[f"points/{point}/waveform/{name}"] = values
                file[f"points/{point}/waveform/{name}"].attrs["unit"] = "s" if name == "time_s" else "V"
        frames = {"time_s": [0.5, 1], "id": [0x37] * 2, "flags": [0, 0], "length": [8, 8]}
        frames["data"] = np.ones((2, 8), np.uint8)
        file.create_group("points/a-600/can").update(frames)
    waveforms = load_waveforms(path, point="b-800")
    assert waveforms.simulated and waveforms.notes == ()
    assert waveforms.channels[waveforms.pick(2)].tolist() == (-VP).tolist()
    done = imdlab("decode", path, "--device", "iso175", "--out", tmp_path / "can.csv")
    table = load_waveforms(tmp_path / "can.csv")
    assert "simulated bench" in done.out and table.simulated
    assert table.channels["R_Corrected"].tolist() == [257e3] * 2
    for point in (None, "c"):
        with pytest.raises(InputError, match="--point one of 'a-600', 'b-800'"):
            load_waveforms(path, point=point)
    for change, cause in (
        ({"format_version": 99}, "Update imdlab"),
        ({"format": "other"}, "not a run of imdlab"),
    ):
        with h5py.File(path, "r+") as file:
            file.attrs.update(change)
        with pytest.raises(InputError, match=cause):
            load_waveforms(path)
