"""The files of tests/data/files. Each is built after a public bug report or a real export."""

import csv
import json

import numpy as np
import pytest

from lab.importers import load_waveforms


@pytest.fixture
def decode(imdlab, data, tmp_path, monkeypatch):
    monkeypatch.chdir(data / "files")

    def run(*arguments):
        done = imdlab("decode", *arguments, "--out", tmp_path / "out.csv")
        assert done.code == 0, done.err
        header, *rows = csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())
        return done, dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))

    return run


@pytest.fixture
def fit(imdlab, data, monkeypatch):
    monkeypatch.chdir(data / "files")

    def run(*arguments):
        done = imdlab("fit", *arguments, "--json")
        assert done.code == 0, done.err
        return json.loads(done.out)

    return run


def numbers(cells):
    return [float(cell) for cell in cells]


def test_frames_before_a_trigger(decode):
    done, table = decode("pretrigger.asc", "--device", "iso175")
    assert numbers(table["time_s"]) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2]
    assert table["R_Corrected [ohm]"][:3] == ["40000", "40000", "45000"] and table["Alarm"] == list("111000")
    assert "11 lines: 6 with these frames, 5 without data" in done.out


def test_one_name_on_two_pages(decode):
    done, table = decode("same_name_mux.log", "--dbc", "same_name_mux.dbc")
    assert numbers(table["R_iso [ohm]"]) == [40e3, 2e6, 41e3, 2e6] and "--split-pages" in done.err
    done, table = decode("same_name_mux.log", "--dbc", "same_name_mux.dbc", "--split-pages")
    assert table["R_iso@Page=1 [ohm]"] == ["40000", "", "41000", ""] and not done.err


def test_two_j1939_senders(decode, fit, tmp_path):
    done, table = decode("two_senders.log", "--dbc", "j1939.dbc")
    assert set(table["R_iso@F5 [ohm]"]) == {"2000000", ""} and "J1939 address" in done.err
    (fall,) = fit(tmp_path / "out.csv", "--channel", "R_iso@F4")["segments"]
    assert fall["tau_s"] == pytest.approx(1, abs=1e-3)


def test_gaps_for_stamps(decode):
    done, table = decode("delta.log", "--device", "iso175")
    assert float(table["time_s"][-1]) == 0.500008 and "--stamps absolute" in done.err
    _, table = decode("delta.log", "--device", "iso175", "--stamps", "absolute")
    assert float(table["time_s"][-1]) == 0.100002


def test_savvycan(decode):
    _, table = decode("savvycan.csv", "--device", "iso175")
    assert np.diff(numbers(table["time_s"])) == pytest.approx([0.1, 0.1], abs=1e-6)
    assert numbers(table["R_Corrected [ohm]"]) == [1.5e6, 1.5e6, 40e3]


@pytest.mark.parametrize(
    ("dbc", "repaired"), [("unplaced_signal.dbc", "Spare"), ("digit_name.dbc", "12V_Low")]
)
def test_databases_that_cantools_refuses(decode, dbc, repaired):
    done, table = decode("one.log", "--dbc", dbc)
    assert table["R_iso [ohm]"] == ["1500000"] and repaired in done.err


@pytest.mark.parametrize("name", ["start_times.tdms", "start_times_control.tdms"])
def test_a_start_time_for_each_channel(fit, name):
    pytest.importorskip("nptdms")
    found = fit(name, "--channel", "vn")
    assert [one["start_s"] for one in found["segments"]] == pytest.approx([2, 6, 10, 14, 18], abs=1e-3)
    assert not any("no numbers" in warning for warning in found["warnings"])


@pytest.mark.parametrize("name", ["step_with_tail.csv", "step_with_tail_mild.csv"])
def test_a_jump_with_a_tail(fit, name):
    last = fit(name)["segments"][-1]
    assert last["start_s"] == pytest.approx(0.4, abs=5e-4) and last["start_v"] == pytest.approx(315, abs=1)


def test_gw_instek_counts(fit):
    found = fit("counts_scope.csv")
    assert found["unit"] == "V" and found["segments"][0]["final_v"] == pytest.approx(400, abs=1)
    assert "counts" in found["notes"][0]


def test_keithley_buffer(fit):
    found = fit("dmm_buffer.csv")
    assert (found["channel"], found["unit"]) == ("Reading", "V")
    assert found["segments"][0]["tau_s"] == pytest.approx(0.25, abs=5e-4)


def test_yokogawa_settings(fit):
    assert fit("yokogawa_like.csv")["segments"][0]["tau_s"] == pytest.approx(0.02, rel=2e-3)
    recording = load_waveforms("yokogawa_like.csv")
    assert recording.units == {"CH1": "V", "CH2": "V"} and recording.time_s[0] == -0.02


def test_the_even_column_is_the_time(fit):
    found = fit("time_second_smooth.csv")
    assert found["segments"][0]["tau_s"] == pytest.approx(0.05, rel=1e-4)
    assert "'column 2' as the time" in found["notes"][0] and "read as seconds" in found["notes"][1]
