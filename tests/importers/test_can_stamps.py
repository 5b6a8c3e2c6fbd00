"""Time as the logger meant it, in every format."""

import struct

import can
import numpy as np
import pytest

from dbc.frames import EXTENDED, SENT
from lab.errors import InputError
from lab.importers.can_logs import load_log

SAVVYCAN = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
FORMS = {
    "candump": ("", "({s:.6f}) can0 037#B888\n"),
    "candump on the screen": ("", " ({s:.6f})  can0  037   [2]  B8 88\n"),
    "asc": ("", "{s:11.6f} 1  37 Rx d 2 B8 88\n"),
    "asc in decimal": ("base dec timestamps absolute\n", "{s:11.6f} 1  55 Rx d 2 184 136\n"),
    "asc with fd": ("base hex\n", "{s:11.6f} CANFD 1 Rx 37 Info 1 0 2 2 b8 88 1 2 3000\n"),
    "trc": (";$FILEVERSION=1.1\n", "  1) {ms:11.3f} Rx 0037 2 B8 88\n"),
    "savvycan": (SAVVYCAN, "{us},00000037,false,Rx,0,2,B8,88,00,00,00,00,00,00,\n"),
    "savvycan through a spreadsheet": (
        SAVVYCAN.replace(",", ";"),
        "{us};37;FALSE;Rx;0;2;B8;88;0;0;0;0;0;0\n",
    ),
    "savvycan in another order": ("D2,D1,LEN,Extended,ID,Time Stamp\n", "88,B8,2,false,37,{us}\n"),
    "gvret": ("Time Stamp,ID,Extended,Bus,DLC,D1,D2\n", "{us},37,0,1,2,b8,88\n"),
    "python-can": ("timestamp,arbitration_id,extended,remote,error,dlc,data\n", "{s},0x37,0,0,0,2,uIg=\n"),
    "canedge": (
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n",
        "{s};1;37;0;2;2;0;0;0;B888\n",
    ),
    "ovms": ("", "{s:.6f} 1R11 037 b8 88\n"),
}
EVEN_S = np.arange(40) / 8


@pytest.fixture
def read(saved):
    def read(form, stamps_s, **options):
        header, line = FORMS[form]
        lines = [line.format(s=s, ms=s * 1000, us=round(s * 1e6)) for s in stamps_s]
        log = load_log(saved(header + "".join(lines)), **options)
        assert {(log.frames.id[i], log.frames.payload(i)) for i in range(len(lines))} == {(0x37, b"\xb8\x88")}
        return log

    return read


@pytest.mark.parametrize("form", FORMS)
def test_negative_wrapped_and_gap_stamps(read, form):
    assert read(form, EVEN_S - 3).frames.time_s.tolist() == (EVEN_S - 3).tolist()
    for period_s in (2**32 / 1e6, 65.536, 60, 86400):
        true_s = EVEN_S + period_s - 2
        log = read(form, true_s % period_s)
        assert log.frames.time_s == pytest.approx(true_s, rel=0, abs=1e-6) and "wrap" in log.notes[-1]
    gaps_s = np.append(0, np.random.default_rng(0).integers(1, 99, 39) / 1000)
    assert read(form, gaps_s).frames.time_s == pytest.approx(np.cumsum(gaps_s))


def test_a_signed_counter_wraps_to_negative_stamps(read):
    true_s = EVEN_S + 2146
    stamps_s = np.where(true_s > 2**31 / 1e6, true_s - 2**32 / 1e6, true_s)
    assert read("savvycan", stamps_s).frames.time_s == pytest.approx(true_s)


@pytest.mark.parametrize(
    "stamps_s",
    [[0, 0.1, 0.1, 0.1], [0, 5, 0.1, 0.1, 0.1], [0, 0.0003, 0.0003, 0.0991, 0.0003, 0.0002, 0.0992]],
    ids=["all alike", "a long wait first", "bursts"],
)
def test_gaps_of_any_pattern(read, stamps_s):
    assert read("candump", stamps_s).frames.time_s == pytest.approx(np.cumsum(stamps_s))


@pytest.mark.parametrize(
    "stamps_s",
    [EVEN_S, [0, 0.1, 0.3, 0.2, 0.4, 0.6, 0.5, 0.7], [*EVEN_S, *EVEN_S], [0, 0, 0, 1, 1, 1]],
    ids=["from zero", "out of order", "two logs joined", "coarse"],
)
def test_times_that_are_no_gaps_and_no_wraps(read, stamps_s):
    assert read("candump", stamps_s).frames.time_s.tolist() == list(stamps_s)


def test_gaps_from_the_middle_of_a_log_need_the_option(read):
    gaps_s = [0.2, 0.1, 0.3, 0.1, 0.2]
    assert "--stamps gaps" in read("candump", gaps_s).notes[0]
    assert read("candump", gaps_s, stamps="gaps").frames.time_s[-1] == 0.9
    with pytest.raises(InputError, match="absolute or gaps"):
        read("candump", gaps_s, stamps="delta")


def test_gaps_are_summed_over_all_buses_before_one_is_picked(saved):
    text = "".join(f"(000.{gap}) can{i % 2} 037#00\n" for i, gap in enumerate("0323123"))
    assert load_log(saved(text), bus="can1").frames.time_s.tolist() == [0.3, 0.8, 1.1]


def test_a_header_that_calls_rising_times_relative(saved):
    lines = "".join(FORMS["asc"][1].format(s=s) for s in EVEN_S)
    log = load_log(saved("base hex timestamps relative\n" + lines))
    assert log.frames.time_s.tolist() == EVEN_S.tolist() and "--stamps gaps" in log.notes[0]


def test_stamps_in_another_unit_than_the_formats(read):
    stamps_s = np.arange(300) / 1e6  # whole milliseconds, in a column that SavvyCAN fills with microseconds
    assert "faster than a CAN bus" in read("savvycan", stamps_s).notes[-1]
    log = read("savvycan", stamps_s, time_unit="ms")
    assert log.frames.time_s[-1] == 0.299 and not log.notes


def test_candump_with_dates(saved):
    log = load_log(saved("(2023-11-14 22:13:20.500000)  can0  037   [1]  B8\n"))
    assert log.frames.time_s.tolist() == [1_700_000_000.5] and "UTC" in log.notes[0]


def test_busmaster_past_midnight(saved):
    stamps = [f"23:59:{s}:5000" for s in range(50, 60)] + ["0:0:0:5000"]
    text = "***BUSMASTER Ver 3.2.2***\n***HEX***\n" + "".join(f"{s} Tx 1 0x37 x 1 B8\n" for s in stamps)
    frames = load_log(saved(text)).frames
    assert frames.time_s.tolist() == list(np.arange(11) + 86390.5) and frames.flags[0] == EXTENDED | SENT


def test_blf_frames_before_the_trigger(tmp_path):
    with can.BLFWriter(path := tmp_path / "bus.blf", compression_level=0) as writer:
        for time_s in (1.7e9, 1.7e9 + 0.25):
            writer(can.Message(time_s, 0x37, False, data=b"\1"))
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<q", 250_000_000), struct.pack("<q", -250_000_000))
    )
    assert load_log(path).frames.time_s.tolist() == [1.7e9, 1.7e9 - 0.25]
