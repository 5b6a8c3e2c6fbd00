import csv

import pytest

from lab.importers import load_waveforms

HEALTHY = "037#B888FE01000001FF"
BOARD = """VERSION ""
BO_ 256 A: 8 X
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" X
 SG_ Value m0 : 15|16@0- (0.1,0) [-100|100] "mV" X
 SG_ Mode m1 : 8|8@1+ (1,0) [0|0] "" X
BO_ 257 B: 8 X
 SG_ Value : 0|64@1+ (1,0) [0|0] "" X
VAL_ 256 Mode 1 "=1+1, said he" ;
"""


@pytest.fixture
def decoded(imdlab, tmp_path):
    """Decode frames, given as in a candump log, and return the command's result and the table's rows."""

    def run(frames, *options):
        lines = [
            f"({i / 10}) {frame if ' ' in frame else f'can0 {frame}'}\n" for i, frame in enumerate(frames)
        ]
        (tmp_path / "bus.log").write_text("".join(lines))
        (tmp_path / "board.dbc").write_text(BOARD)
        out = tmp_path / "out.csv"
        done = imdlab(
            "decode", tmp_path / "bus.log", *(options or ("--dbc", tmp_path / "board.dbc")), "--out", out
        )
        return done, list(csv.DictReader(out.read_text("utf-8").splitlines())) if out.exists() else None

    return run


def test_the_real_iso175_recording(imdlab, samples, tmp_path):
    log, out = samples / "can/iso175_j1939_real_excerpt.log", tmp_path / "out.csv"
    done = imdlab("decode", log, "--device", "iso175-j1939", "--out", out)
    assert done.code == 0 and "34 decoded" in done.out and "35 MΩ" in done.out and not done.err
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["R_Corrected [ohm]"], row["R_Status_text"]) for row in rows] == [("35000000", "normal")] * 34
    assert len({row["Counter"] for row in rows}) == 3


def test_a_short_is_zero_and_not_available_is_no_number(decoded, tmp_path):
    frames = [
        HEALTHY,
        "037#0000FE02300001FF",
        "037#FFFFFF03FFFF00FF",
        "039#807D0000FFFF01FF",
        "03A#1600013201FFFFFF",
    ]
    done, rows = decoded(frames, "--device", "iso175")
    assert [row["R_Corrected [ohm]"] for row in rows] == ["35000000", "0", "invalid", "", ""]
    assert [row["Alarm"] for row in rows] == ["0", "1", "invalid", "", ""]
    assert [rows[3][f"U_{name} [V]"] for name in ("System", "Negative", "Positive")] == [
        "0",
        "-1606.4",
        "invalid",
    ]
    assert (rows[4]["Capacitance [F]"], rows[4]["Unbalance [%]"]) == ("2.2e-06", "50")
    assert "R_Corrected: 0 Ω to 35 MΩ, invalid in 1" in done.out and "Alarm: set in 1" in done.out


def test_the_table_can_be_read_back_as_a_recording(decoded, tmp_path):
    decoded([HEALTHY, "037#FFFFFF03000000FF", "037#6400FE02300001FF"], "--device", "iso175")
    waveforms = load_waveforms(tmp_path / "out.csv")
    assert waveforms.channels["R_Corrected"].tolist() == pytest.approx([35e6, float("nan"), 1e5], nan_ok=True)


def test_every_frame_is_accounted_for(decoded):
    done, rows = decoded(
        ["100#00FF38", "123#00", "123#00", "100#00FF", "100#07", "100#R", "20000080#00", "100#0101"]
    )
    assert done.code == 0 and [row["time_s"] for row in rows] == ["0.000000", "0.700000"]
    assert "8 frames in 0.7 s: 2 decoded, 2 unknown, 1 short, 1 undecodable, 1 remote, 1 error" in done.out
    assert "0x123 (2)" in done.out


def test_a_users_dbc(decoded):
    done, rows = decoded(["100#00F830", "101#FEFFFFFFFFFFFFFF", "100#0101"])
    assert [row["A.Value [V]"] for row in rows] == ["-0.2", "", ""]
    assert rows[1]["B.Value"] == str(2**64 - 2)
    assert rows[2]["Mode_text"] == "'=1+1, said he"
    assert "outside the DBC's range: 'Value'" in done.err


@pytest.mark.parametrize(
    ("frame", "device", "meant"),
    [
        (HEALTHY, "iso165c", "iso175."),
        ("037#B88800000000", "iso175", "iso165c"),
        ("18FF01F4" + HEALTHY[3:], "iso175", "iso175-j1939"),
    ],
)
def test_the_wrong_device_gives_no_table_but_the_right_name(decoded, frame, device, meant):
    done, rows = decoded([frame], "--device", device)
    assert done.code == 2 and rows is None and f"--device {meant}" in done.err


def test_a_moved_j1939_address_is_pointed_out(decoded):
    done, _ = decoded(["18FF01F5" + HEALTHY[3:]], "--device", "iso175-j1939")
    assert done.code == 2 and "another J1939 address" in done.err


def test_iso165c_that_is_not_measuring(decoded):
    done, rows = decoded(["037#000000000100", "037#370021000000", "022#CB01000000"], "--device", "ISO165C")
    assert [row["R_Iso [ohm]"] for row in rows] == ["0", "55000", ""]
    assert rows[2]["RequestCommand"] == "203" and "In 1 frames MeasurementOff" in done.err


def test_two_buses_are_pointed_out_and_one_can_be_picked(decoded):
    frames = [HEALTHY, "can1 037#0100FE01000001FF"]
    assert "--bus" in decoded(frames, "--device", "iso175")[0].err
    _, rows = decoded(frames, "--device", "iso175", "--bus", "can1")
    assert [(row["bus"], row["R_Corrected [ohm]"]) for row in rows] == [("can1", "1000")]
    assert "'can0', 'can1'" in decoded(frames, "--device", "iso175", "--bus", "2")[0].err


def test_a_long_log_keeps_its_order(decoded, monkeypatch):
    monkeypatch.setattr("lab.importers.can_logs.csv_table._CHUNK_CELLS", 1)
    frames = [f"101#{i.to_bytes(8, 'little').hex()}" if i % 3 else "100#0101" for i in range(2500)]
    assert [row["Value"] for row in decoded(frames)[1]] == [str(i) if i % 3 else "" for i in range(2500)]


@pytest.mark.parametrize(
    "options", [("--device", "iso999"), ("--bus", "1"), ("--device", "iso175", "--dbc", "a.dbc")]
)
def test_one_known_device_or_one_dbc(decoded, options):
    done, _ = decoded([HEALTHY], *options)
    assert done.code == 2 and "iso175, iso175-j1939, iso165c" in done.err


def test_an_empty_log_is_an_error(decoded):
    done, rows = decoded([])
    assert done.code == 2 and "bus.log: the file is empty" in done.err and rows is None


def test_no_file_of_the_user_is_overwritten(imdlab, tmp_path):
    (log := tmp_path / "log.csv").write_text(f"(1.0) can0 {HEALTHY}\n")
    (other := tmp_path / "scope.csv").write_text("time,v\n0,1\n")
    for out in (log, other):
        before = out.read_text()
        done = imdlab("decode", log, "--device", "iso175", "--out", out)
        assert done.code == 2 and "another name" in done.err and out.read_text() == before
