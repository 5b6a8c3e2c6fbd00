"""The logs of smaller tools, and tables with a lab's own headings."""

import numpy as np
import pytest

from dbc.frames import ERROR, EXTENDED, FD, REMOTE
from lab.errors import InputError
from lab.importers import load_waveforms
from lab.importers.can_logs import load_log

# Each has the frame 0x3A with B8 08 at 1.5 s, and again at 1.75 s.
LOGS = {
    "canhacker": ("Time   ID     DLC Data                    Comment", "{s:06.3f} 03A      2 B8 08"),
    "busmaster": (
        "***BUSMASTER Ver 3.2.2***\n***<Time><Tx/Rx><Channel><CAN ID><Type><DLC><DataBytes>***",
        "0:0:1:{part}0 Rx 1 0x3A s 2 B8 08",
    ),
    "peak": (";$FILEVERSION=1.1\n; Number  Time  Type  ID  DLC  Data", "1) {ms} Rx 003A 2 B8 08"),
    "carbus": ("@ TEXT @ 3 @ 64 @ 0 @", "{s:.3f}\t1\t0004\t03A\t2\tB8 08\t00000000\t..\t"),
    "canking": (
        "Chn Identifier Flg   DLC  D0...1   Time     Dir",
        " 0    0000003A         2  B8  08   {s:.6f} R",
    ),
    "cl2000": ("# Logger type: CL2000\nTimestamp;Type;ID;Data", "01T00000{ms};0;3a;b808"),
    "microchip": ("//-----\nMicrochip Technology Inc.", "{ms};RX;0x3A;2;0xB8;0x08;"),
    "usb-can": (
        "NO    Direction  Time Scale",
        "0 \0Receive \00000:00:01:{part} \0Data frame \0Standard frame \0000000003a \0002 \0b8 08 \0",
    ),
    "ixxat": (
        'Bitrate   500 kbit/s\n"Bus","No","Time","State","ID (hex)","DLC","Data (hex)","ASCII"',
        '"CAN-1","1,000","00:00:0{s}","  ","3A","2","B8 08",".,"',
    ),
    "bytes from 0": ("Time,Channel,id (dec),DLC,Data0,Data1,Data2,Counter", "{s},1,58,2,B8,08,,7"),
    "bytes from 1, with no length": ("time_ms;CAN ID;Byte 1;Byte 2;Byte 3", "{ms};0x3A;184;8;"),
    "padded bytes": ("Time [ms]\tIdentifier\tLen\tData", "{ms}\t03A\t2\t0xb8 08 00 00 00 00 00 00"),
    "through pandas": ("time_ms,id,dir,dlc,d0,d1,d2", "{ms}.0,0x3a,in,2.0,184.0,8.0,"),
    "thousands": ("Time [us],ID,Data", '"{ms:,},000",3A,B8 08'),
    "joined bytes": ("timestamp,can_id,payload", "{s},3ah,b808"),
    "a list of bytes": ("timestamp,arbitration_id,data,dlc", '1970-01-01T01:00:0{s}+01:00,0x3a,"[184, 8]",2'),
}
SAVVYCAN = "Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"


@pytest.mark.parametrize("tool", LOGS)
def test_frames_are_read_and_a_stray_line_is_counted(saved, tool):
    header, line = LOGS[tool]
    first, second = (line.format(s=ms / 1000, ms=ms, part=ms % 1000) for ms in (1500, 1750))
    log = load_log(saved(f"{header}\n{first}\noverrun\n{second}\n", "log.txt"))
    frames = log.frames
    assert frames.time_s.tolist() == [1.5, 1.75] and not frames.flags.any()
    assert frames.id.tolist() == [0x3A, 0x3A] and frames.payload(1) == b"\xb8\x08"
    assert log.notes[-1].startswith("Skipped lines that cannot be read: 1,")


@pytest.mark.parametrize(("row", "heading"), [("1,37,B8 08", "ID"), ("1,0x37,10 20", "Data")])
def test_a_base_that_the_table_does_not_show_is_asked_for(saved, row, heading):
    with pytest.raises(InputError, match=f"'{heading} .dec.' or '{heading} .hex.'"):
        load_log(saved(f"Time,ID,Data\n{row}\n"))
    frames = load_log(saved(f"Time,ID (hex),Data (hex)\n{row}\n")).frames
    assert frames.id[0] == 0x37 and frames.payload(0) in (b"\xb8\x08", b"\x10\x20")


def test_what_was_assumed_of_a_table_is_said(saved):
    log = load_log(saved("Time,ID,Flags,Data\n1,419365364,2,184 8\n"))
    assert log.frames.id[0] == 0x18FF01F4 and log.frames.flags[0] == EXTENDED
    assert log.notes[0] == "Read the ids as decimal and the bytes as decimal. Ignored the columns 'Flags'."
    assert "--time-unit" in log.notes[1]


def test_flags_buses_and_lengths_in_a_table(saved):
    rows = ["1,a,3A,no,no,9," + "AB " * 12, "2,b,3A,yes,no,8,", "3,a,0,no,yes,0,", "4,a,3A,no,no,3,AB AB"]
    log = load_log(saved("\n".join(["Time (s),Channel,ID,RTR,Error,DLC,Data", *rows, ""])))
    assert log.frames.flags.tolist() == [FD, REMOTE, ERROR] and log.frames.length.tolist() == [12, 0, 0]
    assert log.buses == ("a", "b") and "cannot be read: 1, the first in line 5" in log.notes[-1]


def test_a_table_of_frames_is_not_fitted_as_a_recording(saved):
    with pytest.raises(InputError, match="imdlab decode"):
        load_waveforms(saved("Time,ID,DLC,Data\n1,37,1,10\n2,37,1,11\n"))
    decoded = saved("time_s,bus,id,message,DLC,Data\n1,1,0x37,Info,1,10\n2,1,0x37,Info,1,11\n")
    assert "Data" in load_waveforms(decoded).channels
    assert load_waveforms(saved("Time,ID,Data\n1,7,10\n2,7,11\n")).channels["Data"].tolist() == [10, 11]


def test_savvycan_after_a_spreadsheet(saved):
    log = load_log(saved(SAVVYCAN + "1.7E+15,2.00E+06,FALSE,0,1,8,,,,,,,\n"))
    assert log.frames.id[0] == 0x2E6 and "spreadsheet has rounded" in log.notes[0]
    assert load_log(saved(SAVVYCAN + "1.25,37,false,0,1,8\n")).frames.time_s[0] == 1.25


def test_savvycan_with_can_fd(saved):
    frames = load_log(saved(SAVVYCAN + "1,37,false,0,12," + "0A," * 12 + "\n")).frames
    assert frames.payload(0) == b"\n" * 12 and frames.flags[0] == FD


def test_asc_with_names_that_look_like_ids(saved):
    lines = ["base hex", "1.0 1 ACC Rx d 1 B8 Length = 0 BitCount = 0 ID = 55", "2.0 1 Info Rx d 1 B8", ""]
    log = load_log(saved("\n".join(lines)))
    assert log.frames.id.tolist() == [55] and "a name in place of their id" in log.notes[0]


def test_a_short_log_of_gaps_that_happen_to_rise(saved):
    gaps_s = [0, 0.100001, 0.100002, 0.100003, 0.3]
    log = load_log(saved("".join(f"({gap_s:010.6f}) can0 037#00\n" for gap_s in gaps_s)))
    assert log.frames.time_s == pytest.approx(np.cumsum(gaps_s))
