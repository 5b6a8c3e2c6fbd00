"""A file as people and instruments really write it gives the same result as a clean one."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lab.errors import InputError
from lab.importers import load_waveforms

TIME = [0, 0.25, 0.5, 0.75, 1]
VP = [300.5, 1310.25, 320.125, 330, 340]
VN = [-299.5, -289.75, -1279.875, -270, -260]
SAMPLES = list(zip(TIME, VP, VN, strict=True))
reusing_a_file = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def rows(pattern="{t},{p},{n}", **derived):
    lines = []
    for i, (t, p, n) in enumerate(SAMPLES):
        at = datetime(2024, 2, 1, 23, 59, 59, 500_000) + timedelta(seconds=t)
        more = {name: function(t, p, n) for name, function in derived.items()}
        lines.append(pattern.format(i=i, t=t, p=p, n=n, ms=round(t * 1000), at=at, **more) + "\n")
    return "".join(lines)


def german(text):
    return text.translate(str.maketrans(",.", ".,"))


CLEAN = "time,vp,vn\n" + rows()
FORMS = {
    "clean": CLEAN,
    "windows": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "old mac, no last line end": CLEAN.replace("\n", "\r").strip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": "time;vp;vn\n" + german(rows("{t:.2f};{p:,.3f};{n:,.3f}")),
    "thousands commas": "time,vp,vn\n" + rows('{t:.2f},"{p:,.3f}","{n:,.3f}"'),
    "quoted decimal commas": "time,vp,vn\n" + german(rows('"{t}"."{p}"."{n}"')),
    "points in time, commas in volts": "time\tvp\tvn\n"
    + rows("{t:.3f}\t{v}", v=lambda t, p, n: german(f"{p}\t{n}")),
    "spaces": "# time (s)  vp (V)  vn (V)\n" + rows("  {t:8e}  {p:12}  {n:12}"),
    "spaces and decimal commas": "time vp vn\n" + german(rows("{t} {p} {n}")),
    "padded, with a trailing separator": " TIME , VP , VN ,\n" + rows(" {t} , {p} , {n} ,"),
    "excel's sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Bench 3, run 12\n\nOperator,Åsa\nDate,2024-02-01\nRange,1000,1000\n\n" + CLEAN,
    "units row": "time,vp,vn\n(ms),(kV),(V)\n\n" + rows("{ms},{kv},{n}", kv=lambda t, p, n: p / 1000),
    "group names": ",poles,\n" + CLEAN,
    "blank rows and a total": CLEAN.replace("\n0.5", "\n\n,,\n  \n0.5") + "Total,2600,-2400\n",
    "repeated header": CLEAN.replace("\n0.5", "\ntime,vp,vn\n0.5"),
    "units in names": "Time [ms],HV+ (V),HV- (mV)\n" + rows("{ms},{p},{mv}", mv=lambda t, p, n: n * 1000),
    "units as suffixes": "TIME_MS,V_P_V,V_N_V\n" + rows("{ms},{p},{n}"),
    "units in cells": "t,vp,vn\n" + rows("{ms} ms,{p} V,{n}V"),
    "typographic minus": CLEAN.replace("-", "−"),
    "time last, with a remark": "vn,remark,vp,Zeit/s\n" + rows('{n},"a, b",{p},{t}'),
    "row numbers": ",time,vp,vn\n" + rows("{i},{t},{p},{n}"),
    "temperature": "T [°C],time,vp,vn\n" + rows("2{i},{t},{p},{n}"),
    "iso dates": "time,vp,vn\n" + rows("{at:%Y-%m-%dT%H:%M:%S.%f}+01:00,{p},{n}"),
    "day first": "time;vp;vn\n" + rows("{at:%d/%m/%Y %H:%M:%S,%f};{p};{n}"),
    "month first": "time,vp,vn\n" + rows("{at:%m/%d/%Y %I:%M:%S.%f %p},{p},{n}"),
    "date and time apart": "Date,Time,vp,vn\n" + rows("{at:%d.%m.%Y},{at:%H:%M:%S.%f},{p},{n}"),
    "minutes and seconds": "time,vp,vn\n" + rows("{at:%M:%S.%f},{p},{n}"),
    "unix ms": "timestamp,vp,vn\n" + rows("{u},{p},{n}", u=lambda t, p, n: 1706831999500 + round(t * 1000)),
    "sample rate": "Sample rate: 4 Hz\nvp,vn\n" + rows("{p},{n}"),
    "increment": "Delta t [ms];250\nindex;vp;vn\n" + rows("{i};{p};{n}"),
    "newest first": "time,vp,vn\n" + "".join(reversed(rows().splitlines(keepends=True))),
    "out of order": "time,vp,vn\n" + "".join(rows().splitlines(keepends=True)[i] for i in (0, 2, 1, 3, 4)),
    "a row twice": CLEAN + rows().splitlines()[-1],
    "a stamp twice": CLEAN.replace("\n0.5,", "\n0.25,"),
}


def assert_clean(waveforms, tolerance=0):
    vp, vn = waveforms.poles()
    assert waveforms.time_s == pytest.approx(TIME, abs=tolerance)
    assert waveforms.channels[vp].tolist() == pytest.approx(VP, rel=1e-14)
    assert waveforms.channels[vn].tolist() == pytest.approx(VN, rel=1e-14)
    assert not waveforms.simulated


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(saved, form):
    assert_clean(load_waveforms(saved(FORMS[form])))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_encodings(saved, encoding):
    text = "time [µs],vp,vn\n" + rows("{ms}000,{p},{n}")
    assert_clean(load_waveforms(saved(text, encoding=encoding)))


def test_a_file_that_states_everything_needs_no_note(saved):
    waveforms = load_waveforms(saved("time_s,vp [V],vn [V]\n" + rows()))
    assert waveforms.notes == ()
    assert waveforms.units == {"vp": "V", "vn": "V"}


def test_without_a_header_the_assumptions_are_named(saved):
    path = saved(rows("{ms}\t{p}\t{n}"))
    guessed = load_waveforms(path)
    assert "--time or" in guessed.notes[0] and "may be ms" in guessed.notes[1]
    told = load_waveforms(path, 1, "ms")
    assert told.notes == () and told.time_s.tolist() == TIME
    assert [told.channels[name].tolist() for name in told.poles(2, "3")] == [VP, VN]


def test_spreadsheet_serial_dates(saved):
    text = "Date time,vp,vn\n" + rows("{d},{p},{n}", d=lambda t, p, n: 45323.5 + t / 86400)
    assert_clean(load_waveforms(saved(text)), tolerance=1e-5)


VENDORS = {
    "tektronix, settings beside": "Record Length,3,,-0.001,1.5,\nSource,CH1,,0,2.5,\n"
    "Vertical Units,V,,0.001,3.5,\n",
    "tektronix, settings above": "Model,MSO54\nSample Interval,1e-3\nRecord Length,3\nVertical Units,V\n\n"
    "TIME,CH1\n-1e-3,1.5\n0,2.5\n1e-3,3.5\n",
    "keysight": "x-axis,1\nsecond,Volt\n-1.0E-03,+1.5E+00\n+0.0E+00,+2.5E+00\n+1.0E-03,+3.5E+00\n",
    "rigol": "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,1e-3\n0,1.5,\n1,2.5,\n2,3.5,\n",
    "rigol without an index": "CH1V,t0 = -1e-3s, tInc = 1e-3,\n1.5,,\n2.5,,\n3.5,,\n",
    "siglent": "Record Length,Analog:3\nSample Interval,CH1:1e-3\nSource,CH1\nSecond,Volt\n"
    "-0.001,1.5\n0,2.5\n0.001,3.5\n",
    "siglent, settings beside": "Record Length,3,,Source,CH1\nSample Interval,0.001,,Second,Volt\n"
    "Vertical Scale,2,,-0.001,1.5\n,,,0,2.5\n,,,0.001,3.5\n",
    "labview": "LabVIEW Measurement\t\nChannels\t1\t\nSamples\t3\t\nY_Unit_Label\tmV\t\nX0\t-1,0E-3\t\n"
    "Delta_X\t0,001\t\n***End_of_Header***\t\nX_Value\tU\tComment\n\t1500,0\n\t2500,0\tnote\n"
    "\t\nChannels\t1\t\nSamples\t1\t\nX_Value\tU\tComment\n\t3500,0\n",
    "rohde & schwarz": "in s,C1 in V\n-1E-03,1.5\n0,2.5\n1E-03,3.5\n",
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_layouts_of_instruments(saved, vendor):
    waveforms = load_waveforms(saved(VENDORS[vendor]))
    assert waveforms.time_s.tolist() == pytest.approx([-1e-3, 0, 1e-3])
    assert [values.tolist() for values in waveforms.channels.values()] == [[1.5, 2.5, 3.5]]
    assert list(waveforms.units.values()) == ["V"]


def test_ltspice_steps_are_runs_of_a_simulation(saved):
    step = "Step Information: R={}K  (Run: 1/2)\n0\t0\n1e-6\t0.1\n1e-3\t0.5\n2e-3\t0.8\n"
    waveforms = load_waveforms(saved("time\tV(out)\n" + step.format(1) + step.format(2)))
    assert waveforms.simulated and waveforms.restarts == (4,)
    assert waveforms.channels["V(out)"].tolist() == [0, 0.1, 0.5, 0.8] * 2


def test_channels_with_their_own_times_share_the_denser_axis(saved):
    waveforms = load_waveforms(saved("time_s,a,time_s,b\n0,1,0,10\n1,2,2,30\n2,3,,\n3,4,,\n"))
    np.testing.assert_array_equal(waveforms.channels["b"], [10, 20, 30, np.nan])
    assert any("Interpolated 'b'" in note for note in waveforms.notes)


def test_bad_cells_are_gaps_and_each_kind_is_noted(saved):
    text = "time_s,v\n0,1\n1,\n2,#DIV/0!\n3,9.9E+37\n4,oops\nrestart\n7,8\n8,9\n9"
    waveforms = load_waveforms(saved(text))
    np.testing.assert_array_equal(waveforms.channels["v"], [1, np.nan, np.nan, np.nan, np.nan, 8, 9])
    notes = "\n".join(waveforms.notes)
    for expected in ("cut short", "line 6: 'oops'", "line 7: 'restart'", "4 of 7 rows"):
        assert expected in notes


def test_two_rows_run_together_are_not_samples(saved):
    lines = [f"{i},{i}.5" for i in range(20)]
    lines[10:12] = [lines[10] + lines[11]]
    waveforms = load_waveforms(saved("time_s,v\n" + "\n".join(lines)))
    assert list(waveforms.channels) == ["v"]
    assert (waveforms.channels["v"] == waveforms.time_s + 0.5).all() and len(waveforms.time_s) == 18
    assert "line 12" in waveforms.notes[0]


def test_a_fault_far_down_a_long_file_is_found_by_its_line(saved):
    lines = [f"{i / 1000};{i % 977 / 8}".replace(".", ",") for i in range(40_000)]
    lines[33_333] = "Trigger lost"
    waveforms = load_waveforms(saved("time_s;v\n" + "\n".join(lines) + "\n"))
    assert waveforms.channels["v"].tolist() == [i % 977 / 8 for i in range(40_000) if i != 33_333]
    assert "line 33335" in waveforms.notes[0]


def test_a_comma_that_could_mark_thousands_is_noted_and_the_option_settles_it(saved):
    path = saved("time_s\tv\n0\t1,234\n1\t2,345\n")
    assert load_waveforms(path).channels["v"].tolist() == [1.234, 2.345]
    assert "--decimal point" in load_waveforms(path).notes[0]
    assert load_waveforms(path, decimal="point").channels["v"].tolist() == [1234, 2345]


def test_a_gap_does_not_shift_the_samples_after_it(saved):
    waveforms = load_waveforms(saved("v\n1\nNaN\n3\nend\n"), time_step=1)
    np.testing.assert_array_equal(waveforms.channels["v"], [1, np.nan, 3])


def test_a_single_column_with_a_time_step(saved):
    waveforms = load_waveforms(saved("1,5\n2,5\n0,5\n"), time_step="2 ms", decimal="comma")
    assert waveforms.time_s.tolist() == [0, 0.002, 0.004]
    assert [values.tolist() for values in waveforms.channels.values()] == [[1.5, 2.5, 0.5]]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "empty"),
        ("time,vp\n", {}, "no rows of numbers"),
        ("time,vp\n0,1\n", {}, "fewer than two"),
        ("time,vp\n5,1\n5,2\n5,3\n", {}, "--time-step"),
        ("time,state\n0,on\n1,off\n", {}, "no channel"),
        ("vp,vn\n1,5\n4,2\n5,1\n5.5,0.5\n", {}, "--time-step"),
        ("sample,v\n0,5\n1,2\n2,4\n", {}, "--time-step"),
        ("time,vp\n0,0,1,5\n0,1,2,5\n", {}, "decimal commas"),
        (",".join(["1.5"] * 9000) + "\n", {}, "one sample a line"),
        ("(1.0) can0 037#00\n", {}, "imdlab decode"),
        (bytes(range(256)), {}, "binary"),
        (b"\xd0\xcf\x11\xe0\xa1", {}, "Save it as xlsx"),
        (CLEAN, {"time": "clock"}, "--time clock is not one of the columns 'time', 'vp', 'vn'"),
        (CLEAN, {"time_unit": "weeks"}, "--time-unit"),
        (CLEAN, {"time_step": "0"}, "--time-step"),
        (CLEAN, {"decimal": "dot"}, "point or comma"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals_name_the_cause(saved, text, options, cause):
    with pytest.raises(InputError, match=cause):
        load_waveforms(saved(text), **options)


def test_absent_files_folders_and_huge_files(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load_waveforms(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        load_waveforms(tmp_path)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(InputError, match="limit of 1000 MB"):
        load_waveforms(tmp_path / "huge.csv")
    (tmp_path / "huge.csv").unlink()


@reusing_a_file
@given(
    st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=12),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.sampled_from(["", "A title\n\n"]),
)
def test_any_numbers_come_back_exactly(saved, values, style, title):
    separator, mark = style
    body = "".join(f"{i / 4}|{value!r}\n" for i, value in enumerate(values))
    waveforms = load_waveforms(saved(title + f"time_s|v\n{body}".replace(".", mark).replace("|", separator)))
    assert waveforms.channels["v"].tolist() == values


@settings(reusing_a_file, max_examples=150)
@given(st.sampled_from([*FORMS.values(), *VENDORS.values()]), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(saved, text, data):
    start = data.draw(st.integers(0, len(text)))
    text = (
        text[:start]
        + data.draw(st.text('019.,;:-e"\n\t x#', max_size=4))
        + text[start:][data.draw(st.integers(0, 40)) :]
    )
    try:
        waveforms = load_waveforms(saved(text))
    except InputError as error:
        assert "file.csv" in str(error)
    else:
        assert (np.diff(waveforms.time_s) > 0).all()
        assert {len(values) for values in waveforms.channels.values()} == {len(waveforms.time_s)}
