"""Headers of settings, and time as instruments write it."""

import numpy as np
import pytest

from lab.errors import InputError
from lab.importers import load_waveforms, text

YOKOGAWA = '"Model Name","DL850"\n"TraceName","vp ","ip "\n"VUnit","mV","A"\n"HResolution",0.5,0.5\n'
GW_INSTEK = "Memory Length,3\nSource,{}\nVertical Units,V\nVertical Scale,{}\nVertical Position,7.0\n"
GW_INSTEK += "Horizontal Units,S\nHorizontal Position,-0.25\nSampling Period,0.5\nWaveform Data,\n"
ROWS = "-1,1,4\n-0.5,2,6\n0,3,8\n"
TIME = [-1, -0.5, 0]


def side_by_side(*lists):
    return "".join(",".join(row) + ",\n" for row in zip(*(each.splitlines() for each in lists), strict=True))


GW_PAIR = side_by_side(GW_INSTEK.format("vp", 25), GW_INSTEK.format("ip", 50).replace(",V", ",A"))
SETTINGS = {
    "yokogawa": YOKOGAWA + '"HOffset",-1,-1\n"HUnit","s","s"\n\n,1000,4\n,2000,6\n,3000,8\n',
    "yokogawa with no first column": YOKOGAWA + '"HOffset",-1,-1\n1000,4\n2000,6\n3000,8\n',
    "yokogawa with a remark": "# Source: rack 2\n" + YOKOGAWA + "HOffset,-1,-1\n1000,4\n2000,6\n3000,8\n",
    "yokogawa in ms": YOKOGAWA.replace("0.5", "500")
    + "HOffset,-1e3,-1e3\nHUnit,ms,ms\n1000,4\n2000,6\n3000,8\n",
    "yokogawa with a time": YOKOGAWA + '"HUnit","ms","ms"\n-1000,1000,4\n-500,2000,6\n0,3000,8\n',
    "yokogawa in counts": YOKOGAWA
    + '"HOffset",-1,-1\n"VResolution",500,2\n"VOffset",500,0\n,1,2\n,3,3\n,5,4\n',
    "gw instek, fast": GW_PAIR + "1, ,2, ,\n2, ,3, ,\n3, ,4, ,\n",
    "gw instek, detail": GW_PAIR + "-1.0,1.0,-1.0,4.0,\n-0.5,2.0,-0.5,6.0,\n0.0,3.0,0.0,8.0,\n",
    "gw instek, detail in whole volts": GW_PAIR + "-1,1,-1,4,\n-0.5,2,-0.5,6,\n0,3,0,8,\n",
    "tektronix in whole volts": "Vertical Units,V,A\nVertical Scale,100,50\nTIME,vp,ip\n" + ROWS,
    "hioki": '"HORZ_UNITS","S"\n"VERT_UNITS","S","V","A"\n"SIGNAL","TIME","vp","ip"\n"DATA"\n' + ROWS,
    "lecroy": "Segment,TrigTime,Since\n#1,03-Mar-2026 09:00:00,0\nTime,vp (V),ip (A)\n" + ROWS,
    "campbell": '"TOA5","CR1000"\n"TIMESTAMP","vp","ip"\n"TS","mV","A"\n"","Smp","Avg"\n'
    "-1,1000,4\n-0.5,2000,6\n0,3000,8\n",
    "campbell with a rare statistic": "TIMESTAMP,vp,ip\nTS,Volts,Amps\n,Avg,Med\n" + ROWS,
    "settings after the names": "t0 = -1 s\ndt = 0.5 s\nvp [V],ip [A],remark = none\n1,4\n2,6\n3,8\n",
}


@pytest.mark.parametrize("style", [str, lambda text: text.replace(",", ";").replace(".", ",")])
@pytest.mark.parametrize("form", SETTINGS)
def test_names_units_scale_and_timing(saved, form, style):
    recording = load_waveforms(saved(style(SETTINGS[form])))
    assert recording.time_s.tolist() == TIME and recording.units == {"vp": "V", "ip": "A"}
    assert [values.tolist() for values in recording.channels.values()] == [[1, 2, 3], [4, 6, 8]]


def test_counts_with_the_preamble_of_a_scope(saved):
    recording = load_waveforms(saved("XINCR,0.5\nYMULT,0.1\nYOFF,100\nYZERO,2\nYUNIT,V\n100\n110\n130\n"))
    assert recording.channels["column 1"] == pytest.approx([2, 3, 5]) and recording.units == {"column 1": "V"}
    assert any("0.5, has no unit and was read as seconds" in note for note in recording.notes)


@pytest.mark.parametrize(
    "settings", ["Vertical Units,V\nVertical Scale,5\n", "Gain,0.1\nUnits,V\n", "Volts/Div,100\nUnit,V\n"]
)
def test_counts_of_an_unknown_scope_are_not_called_volts(saved, settings):
    recording = load_waveforms(saved(f"Sample Interval,1 ms\n{settings}12\n14\n90\n"))
    assert recording.units == {"column 1": "counts"} and any("counts" in note for note in recording.notes)


@pytest.mark.parametrize(
    "content",
    [
        YOKOGAWA + '"HOffset",0,1\n,1000,4\n,2000,6\n,3000,8\n',
        "Y_Unit_Label\tV\tA\nX0\t0\t1\nDelta_X\t0.5\t0.5\nX_Value\tvp\tip\n\t1\t4\n\t2\t6\n\t3\t8\n",
    ],
    ids=["yokogawa", "labview"],
)
def test_a_later_channel_keeps_all_its_samples(saved, content):
    recording = load_waveforms(saved(content))
    assert recording.time_s.tolist() == [0, 0.5, 1, 1.5, 2]
    np.testing.assert_array_equal(recording.channels["ip"], [np.nan, np.nan, 4, 6, 8])
    assert recording.as_recorded("ip").time_s.tolist() == [1, 1.5, 2]


@pytest.mark.parametrize("stamp", ["17000000{}", "2026-03-03 09:00:{}", "09:00:{}"])
def test_channels_with_their_own_dates_keep_their_distance(saved, stamp):
    rows = "".join(f"{stamp.format(10 + i)},{i},{stamp.format(12 + i)},{i}\n" for i in range(3))
    assert load_waveforms(saved("time,a,time,b\n" + rows)).as_recorded("b").time_s.tolist() == [2, 3, 4]


def test_tdms_groups_with_their_own_stamps_keep_their_distance(tmp_path):
    nptdms = pytest.importorskip("nptdms")
    stamps = np.datetime64("2026-03-03T09:00:00", "us") + np.arange(3) * np.timedelta64(1, "s")
    with nptdms.TdmsWriter(path := tmp_path / "rack.tdms") as writer:
        for name, late_s in (("a", 0), ("b", 2)):
            columns = {"time": stamps + np.timedelta64(late_s, "s"), name: np.arange(3.0)}
            writer.write_segment([nptdms.ChannelObject(name, *column) for column in columns.items()])
    assert load_waveforms(path).as_recorded("b").time_s.tolist() == [2, 3, 4]


def clock(header, line, step_s=0.25, first_s=0.5):
    rows = []
    for i in range(40):
        whole, part = divmod(first_s + i * step_s, 1)
        fields = {"s": int(whole), "part": part, "ms": round(part * 1e3), "gap": step_s + i % 3 * 1e-9}
        counter = (2**32 - 2_000_000 + round(i * step_s * 1e6)) % 2**32
        rows.append(line.format(i=i, v=i % 7, counter=counter, **fields))
    return "\n".join([header, *rows, ""])


CLOCKS = {
    "keithley's raw seconds": clock("Reading,Seconds,Fractional Seconds", "{v},17000000{s:02},{part}"),
    "graphtec": clock("Number,Date&Time,ms,CH1\nNO.,Time,ms,V", "{i},2026/03/03 09:00:{s:02},{ms},+  {v}.0"),
    "yokogawa's recorders": clock("Date,Time,sec,CH1", "2026/03/03,09:00:{s:02},{part},{v}"),
    "a title above names that hold a unit": clock(
        "Model,WT310\nNo,Date,Time,Millisecond,U [V]", "{i},2026/03/03,09:00:{s:02},{ms},{v}"
    ),
    "seconds and nanoseconds": clock("sec,nanosec,v", "17000000{s:02},{ms}000000,{v}"),
    "a counter that runs over": clock("time_us,v", "{counter},{v}"),
    "gaps": clock("Delta time [s],v", "{gap},{v}"),
    "a row number first": clock("", "{i},{s}.{ms:03},{v}"),
}


@pytest.mark.parametrize("form", CLOCKS)
def test_clocks(saved, form):
    recording = load_waveforms(saved(CLOCKS[form]))
    assert np.diff(recording.time_s) == pytest.approx([0.25] * 39) and not recording.restarts
    assert list(recording.channels.values())[-1].tolist() == [i % 7 for i in range(40)]
    assert not any("header ends" in note for note in recording.notes)


def test_settings_whose_names_end_in_colons(saved):
    recording = load_waveforms(saved("XInc:,1e-3\nXOrg:,-1\nYUnits:,Volt\nData:,\n1.5\n2.5\n"))
    assert recording.time_s.tolist() == [-1, -0.999] and list(recording.units.values()) == ["V"]


def test_a_setting_for_each_channel_is_no_row_of_names(saved):
    assert "200" not in load_waveforms(saved("Points,200,200\n0.0,1.5,2.5\n0.5,1.5,3.5\n1.0,0,1\n")).channels


def test_a_date_in_its_own_column_counts(saved):
    recording = load_waveforms(saved("Date,Time,v\n2026-03-03,09:00:00,1\n2026-03-05,09:00:01,2\n"))
    assert recording.time_s.tolist() == [0, 2 * 86400 + 1]


def test_units_under_test_and_states_are_no_units_and_no_channels(saved):
    recording = load_waveforms(saved("time_s,vp,Unit,Signal\n0,1,DUT1,on\n1,2,DUT1,on\n2,3,DUT2,off\n"))
    assert recording.units == {"vp": ""} and recording.channels["vp"].tolist() == [1, 2, 3]


def test_a_unit_for_each_reading(saved):
    rows = "0,1.5,V\n1,900,mV\n2,3,kOhm\n3,4,MOhm\n"
    recording = load_waveforms(saved("time_s,Reading,Unit\n" + rows))
    assert recording.units == {"Reading@V": "V", "Reading@ohm": "ohm"}
    own = [recording.as_recorded(name).channels[name].tolist() for name in recording.channels]
    assert own == [[1.5, 0.9], [3e3, 4e6]]


@pytest.mark.parametrize("names", [("101", "102"), ("vp", "vn")])
def test_a_scan_of_several_channels_in_one_column(saved, names):
    rows = "".join(f"{i},{400 + i if i % 2 else -400},{names[i % 2]}\n" for i in range(8))
    recording = load_waveforms(saved("time_s,Reading,Channel\n" + rows))
    name = f"Reading@{names[1]}"
    assert recording.as_recorded(name).channels[name].tolist() == [401, 403, 405, 407]


@pytest.mark.parametrize(("header", "early"), [("time_s,v,r", "OVLD"), ("time_s,v,", "")])
def test_a_column_whose_numbers_begin_late(saved, header, early):
    rows = [f"{i},1,{early if i < 900 else 40}" for i in range(1000)]
    *_, late = load_waveforms(saved("\n".join([header, *rows]))).channels.values()
    assert late[900:].tolist() == [40] * 100


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_line_is_a_sample_or_counted_whatever_the_blocks(saved, monkeypatch, encoding, line_end):
    monkeypatch.setattr("lab.importers.BLOCK_BYTES", 301)
    random = np.random.default_rng(len(line_end))
    kinds = random.choice(["{},1.5", "", "µ lost", "{},1,2,3"], 1500, p=[0.94, 0.02, 0.02, 0.02])
    lines = ["time_s,v", "-1,1.5", *(kind.format(i) for i, kind in enumerate(kinds)), ""]
    recording = load_waveforms(saved(line_end.join(lines), encoding=encoding))
    assert recording.time_s[1:].tolist() == np.flatnonzero(kinds == "{},1.5").tolist()
    (note,) = recording.notes
    assert f"no samples: {np.isin(kinds, ['µ lost', '{},1,2,3']).sum()}," in note


def test_a_reader_that_drops_lines_is_found_out(saved, monkeypatch):
    add = text.Body.add
    monkeypatch.setattr(text.Body, "add", lambda body, block, line: add(body, block.partition("\n")[2], line))
    assert "1 of 4 lines are not accounted for" in load_waveforms(saved("time_s,v\n0,1\n1,2\n2,3\n")).notes[0]


def test_a_row_number_is_never_fitted_unasked(imdlab, saved):
    rows = "".join(f"{i},{i / 10},{7 * i % 5}\n" for i in range(30))
    assert "channel x" in imdlab("fit", saved("Scan,time_s,x [A]\n" + rows.replace(",0\n", ",0.5\n"))).out
    done = imdlab("fit", saved("Zeile,time_s\n" + "".join(f"{i},{i / 10}\n" for i in range(30))))
    assert done.code == 2 and "--channel" in done.err


def test_a_hand_meter_with_a_unit_in_every_cell(imdlab, saved):
    rows = [f"{i + 1};{i},5 V DC;03.03.2026 09:00:0{i},5;{i}00,0 mV DC;Interval\n" for i in range(4)]
    path = saved("FLUKE 289\nReading;Sample;Start Time;Min;Description\n" + "".join(rows))
    recording = load_waveforms(path)
    assert recording.channels["Sample"].tolist() == [0.5, 1.5, 2.5, 3.5] and recording.units["Min"] == "V"
    assert recording.channels["Min"].tolist() == [0, 0.1, 0.2, 0.3]
    assert "channel Sample" in imdlab("fit", path).out


def test_a_unit_after_each_reading_under_no_heading(saved):
    recording = load_waveforms(saved("time_s,U,\n0,1.5,V\n1,900,mV\n2,800,mV\n"))
    assert recording.channels["U"].tolist() == [1.5, 0.9, 0.8] and recording.units == {"U": "V"}


def test_a_meters_reading_goes_before_its_source(imdlab, saved):
    rows = "".join(f"{i},{i % 3}.5,Amp DC,5.{i},Volt DC\n" for i in range(9))
    assert "channel Reading" in imdlab("fit", saved("Relative Time,Reading,Unit,Value,Unit\n" + rows)).out


ABOVE = {
    "a list of channels": "Channel,Name,Gain,Offset\n101,left,1,0\n102,right,1,0\nScan,Time,vp (V),ip (A)\n",
    "means": ",,2,6\nScan,Time,vp [V],ip [A]\n",
}


@pytest.mark.parametrize("form", ABOVE)
def test_other_rows_above_the_samples(saved, form):
    rows = "".join(f"{i},3/3/2026 09:00:0{i}:250,{i + 1},{2 * i + 4}\n" for i in range(3))
    recording = load_waveforms(saved(ABOVE[form] + rows))
    assert recording.time_s.tolist() == [0, 1, 2] and (recording.units["vp"], recording.units["ip"]) == (
        "V",
        "A",
    )
    assert recording.channels["vp"].tolist() == [1, 2, 3]


def test_a_header_that_only_a_later_run_has_costs_no_samples(saved):
    assert load_waveforms(saved("0,1\n1,2\ntime,v\n2,3\n3,4\n")).time_s.tolist() == [0, 1, 2, 3]


def test_the_least_and_most_of_each_interval(saved):
    header = "YREC\nCh\t\t0001\t0001\nKind\t\tMin\tMax\nUnit\t\tV\tV\nSampling Data\n"
    recorder = load_waveforms(saved(header + "2026/03/03 09:00:00\t\t1\t2\n2026/03/03 09:00:02\t\t3\t4\n"))
    assert recorder.units == {"0001 Min": "V", "0001 Max": "V"}
    recording = load_waveforms(saved("time_s,U (min)\n0,3\n1,1\n2,2\n"))
    assert recording.channels["U (min)"].tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    "stamps",
    [
        ("Sat Jan 31 23:59:59 2026", "Sun Feb  1 00:00:01 2026"),
        ("Sat Jan 31 23:59:59 CET 2026", "Sun Feb  1 00:00:01 CET 2026"),
        ("31 January 2026 23:59:59", "1 February 2026 00:00:01"),
        ("2026-03-29 01:59:59 CET", "2026-03-29 03:00:01 CEST"),
        (
            "Sun Mar 08 2026 01:59:59 GMT-0700 (Mountain Standard Time)",
            "Sun Mar 08 2026 03:00:01 GMT-0600 (Mountain Daylight Time)",
        ),
    ],
)
def test_dates_in_words(saved, stamps):
    assert load_waveforms(saved("date,v\n{},1\n{},2\n".format(*stamps))).time_s.tolist() == [0, 2]


def test_settings_that_were_typed_as_comments(saved):
    recording = load_waveforms(saved("# Sample rate: 2 kS/s\n# Units: mV\n1.5\n2.5\n3.5\n"))
    assert recording.time_s.tolist() == [0, 0.0005, 0.001] and list(recording.units.values()) == ["V"]


def test_numbers_beyond_the_header_are_pointed_out(saved):
    assert "header ends at column 2" in load_waveforms(saved("time_s;v\n0;1.5;7\n1;2.5;8\n")).notes[0]


def test_a_table_with_no_usual_row_is_refused(saved):
    with pytest.raises(InputError, match="no rows of numbers"):
        load_waveforms(saved("kind,group,value\nfixed,NA,2.9\nfixed,NA,0.2\n"))
