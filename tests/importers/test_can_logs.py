import can
import numpy as np
import pytest

from dbc.frames import ERROR, EXTENDED, FD, REMOTE, SENT, Frames
from lab.errors import InputError
from lab.importers.can_logs import load_log

START_S = 1_700_000_000
ASC_HEAD = "date Mi Mär 6 10:00:00.000 2024\nbase hex  timestamps absolute\n"


def written(path, count=300):
    """A log from python-can's writer, with every kind of frame that the writer supports."""
    random, messages = np.random.default_rng(1), []
    for i in range(count):
        special = path.suffix != ".trc"
        fd, remote, extended = special and i % 7 == 3, special and i % 7 == 5, bool(i % 2)
        message = can.Message(
            timestamp=START_S + i / 100,
            arbitration_id=int(random.integers(2**29 if extended else 2**11)),
            is_extended_id=extended,
            is_fd=fd,
            is_remote_frame=remote,
            is_rx=bool(i % 3),
            channel=0,
            data=random.bytes(random.choice([12, 64]) if fd else i % 9),
        )
        messages.append(message)
    if path.suffix == ".mf4":
        pytest.importorskip("asammdf")
    with can.Logger(path) as logger:
        for message in messages:
            logger(message)
    return Frames.of(messages)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".trc", ".blf", ".mf4"])
def test_what_python_can_writes_comes_back_whatever_the_file_is_called(tmp_path, suffix):
    path = tmp_path / f"log{suffix}"
    expected = written(path, 60)
    frames = load_log(path.rename(tmp_path / "renamed.dat")).frames
    assert frames.time_s - frames.time_s[0] == pytest.approx(expected.time_s - START_S, abs=1e-5)
    for name in ("id", "flags", "length", "data"):
        np.testing.assert_array_equal(getattr(frames, name), getattr(expected, name), name)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".trc", ".blf"])
def test_a_log_cut_short_says_so_and_keeps_the_frames_before(tmp_path, suffix):
    path = tmp_path / f"log{suffix}"
    expected = written(path)
    content = path.read_bytes()
    path.write_bytes(content[: content.index(b"\n", len(content) // 2) + 15])
    log = load_log(path)
    assert 50 < len(log.frames) < 300 and any("cut short" in note for note in log.notes)
    assert log.frames.id.tolist() == expected.id[: len(log.frames)].tolist()


def test_candump_cut_between_two_bytes(saved):
    assert "cut short" in load_log(saved("(1.0) can0 037#0011223344\n(2.0) can0 037#0011")).notes[0]


def test_candump_lines_of_every_kind(saved):
    log = load_log(
        saved(
            "(1,5) can0 037#0a0B\n"
            "(2.0) can1 00000037#R\n"
            "(3.0) can0 20000080#0000000000000000\n"
            "garbage\n"
            "(3.5) can0 037#0A0\n"
            " (4.000000)  can0  18FF01F4   [2]  B8 88   '..'\n"
            "(0.5) can0 123##1" + "11" * 12 + " T\n",
            encoding="utf-16",
        )
    )
    assert log.frames.time_s.tolist() == [1.5, 2, 3, 4, 0.5]
    assert log.frames.flags.tolist() == [0, EXTENDED | REMOTE, ERROR, EXTENDED, FD | SENT]
    assert [log.frames.payload(row) for row in (0, 3, 4)] == [b"\x0a\x0b", b"\xb8\x88", b"\x11" * 12]
    assert "cannot be read: 2, the first in line 4" in log.notes[0] and "steps back" in log.notes[1]
    assert [log.buses[bus] for bus in log.bus] == ["can0", "can1", "can0", "can0", "can0"]


@pytest.mark.parametrize(
    "text",
    [
        ASC_HEAD + "0.5 1 37 Rx d 2 B8 88\n0.75 1 37 Rx d 2 00 10\n",
        ASC_HEAD + "0,500000 1 37 Rx d 2 B8 88\n0,750000 1 37 Rx d 2 00 10\n",
        ASC_HEAD.replace("absolute", "relative")
        + "0.5 1 37 Rx d 2 B8 88\n0.125 CAN 1 Status:ok\n0.125 1 37 Rx d 2 00 10\n",
        ASC_HEAD.replace("hex", "dec") + "0.5 1 55 Rx d 2 184 136\n0.75 1 55 Rx d 2 0 16\n",
        ASC_HEAD + "0.5 1 General Rx d 2 B8 88 Length = 0 BitCount = 0 ID = 55\n0.75 1 37 Rx d 2 00 10\n",
        "0.5 1 37 Rx d 2 B8 88\n0.75 1 37 Rx d 2 00 10\n",
    ],
    ids=["no events line", "decimal commas", "relative times", "decimal base", "symbolic names", "no header"],
)
def test_asc_files_that_python_can_misreads(saved, text):
    frames = load_log(saved(text, encoding="cp1252")).frames
    assert frames.time_s.tolist() == [0.5, 0.75] and frames.id.tolist() == [0x37, 0x37]
    assert [frames.payload(0), frames.payload(1)] == [b"\xb8\x88", b"\x00\x10"]


@pytest.mark.parametrize(
    ("version", "line"),
    [
        ("", "1) 1500 0037 2 B8 88"),
        ("1.1", "1) 1500.0 Rx 0037 2 B8 88"),
        ("1.2", "1) 1500.000 1 Rx 0037 2 B8 88"),
        ("1.3", "1) 1500.000 1 Rx 0037 - 2 B8 88"),
        ("2.0", "1 1500.000 DT 0037 Rx 2 B8 88"),
        ("2.1\n;$COLUMNS=O,T,B,I,d,R,L,D", "1500.000 DT 1 0037 Rx - 2 B8 88"),
    ],
)
def test_each_version_of_trc(saved, version, line):
    frames = load_log(saved(f";$FILEVERSION={version}\n{line}\n" if version else f"{line}\n", "a.trc")).frames
    assert (frames.time_s[0], frames.id[0], frames.flags[0], frames.payload(0)) == (1.5, 0x37, 0, b"\xb8\x88")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\n", "empty"),
        (ASC_HEAD, "no CAN frames"),
        (ASC_HEAD + "0.5 1 37 Rx d 8 B8\n", "no CAN frames.*cannot be read: 1"),
        ("  can0  037   [2]  B8 88\n", "candump -l"),
        ("time,vp\n0,1\n", "not a candump"),
        ("BO_ 55 General: 8 IMD\n", "give it to --dbc"),
        (b"LOGG\x90\0\0\0", "damaged or cut short"),
    ],
)
def test_refusals_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load_log(saved(content))
