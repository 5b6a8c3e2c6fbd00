import math
import re

import openpyxl
import pytest

from lab.errors import InputError
from lab.importers.extremes import is_extremes, load_extremes
from lab.importers.table import load_table

PROFILE = {"time": "time|t", "rp": "rp", "rn": "rn"}


@pytest.fixture
def thesis(data):
    return (data / "thesis/measured-extremes.csv").read_text()


def profile(path, **options):
    rows = load_table(path, PROFILE, optional=("rn",), headerless=True, **options)
    return [(row.value("time", "s"), row.value("rp", "ohm")) for row in rows]


def test_the_thesis_table(data):
    path = data / "thesis/measured-extremes.csv"
    rows = load_extremes(path)
    assert is_extremes(path) and len(rows) == 12
    assert rows[0] == ("pulse", "balanced", 600, 259.371, 248.077, -341.087, -352.381)


CHANGES = {
    "german": lambda text: text.replace(",", ";").replace(".", ",").replace(";1000;", ";1.000;"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "thousands": lambda text: text.replace(",1000,", ',"1,000",'),
    "capitals and spaces": lambda text: text.upper().replace(",", " , ").replace("_", " "),
    "titles and blank rows": lambda text: "Table 4.1\nby,me\n\n" + text.replace("\n", "\n,,,\n"),
    "units": lambda text: text.replace("vn_min\n", "vn_min\n,,[kV],V,V,V,V\n").replace(",600,", ",0.6,")
    .replace(",800,", ",0.8,").replace(",1000,", ",1000 V,"),
    "other names": lambda text: "Monitor,Case,U (V),HV+ max,HV+ min,HV- max,HV- min\n"
    + text.split("\n", 1)[1],
    "reversed columns": lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.split()),
    "accountants' minus": lambda text: re.sub(r"-([\d.]+)", r"(\1)", text),
}  # fmt: skip


@pytest.mark.parametrize("change", CHANGES)
def test_each_form_reads_like_the_clean_table(saved, thesis, change):
    path = saved(CHANGES[change](thesis), "changed.csv", "utf-16")
    assert is_extremes(path) and load_extremes(path) == load_extremes(saved(thesis))


def test_a_workbook_reads_like_the_clean_table(saved, thesis, tmp_path):
    book = openpyxl.Workbook()
    for line in thesis.split():
        book.active.append([None] + [float(cell) if cell[-1].isdigit() else cell for cell in line.split(",")])
    book.save(path := tmp_path / "extremes.xlsx")
    assert is_extremes(path) and load_extremes(path) == load_extremes(saved(thesis))


def test_rows_that_are_left_out_are_noted(saved, thesis):
    notes = []
    assert len(load_extremes(saved(thesis + "# checked\nTotal,,9600\n"), notes=notes)) == 12
    assert "2, the first in line 14" in notes[0]


@pytest.mark.parametrize("text", ["time,vp,vn\n0,1,2\n", "Vmax,5\ntime,CH1\n0,1\n", "\0\1\2\3"])
def test_other_files_are_no_extremes(saved, text):
    assert not is_extremes(saved(text))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("vn_min", "other", "no column 'vn_min' in line 1"),
        ("259.371", "about 259", "line 2, column vp_max: 'about 259'"),
        ("259.371", "nan", "line 2, column vp_max"),
        ("259.371", "1e999", "line 2, column vp_max"),
        ("259.371", "", "the cell is empty"),
        ("259.371", "259 A", "the unit is A, not V"),
        ("259.371", "259,371", "line 2: more cells"),
        ("-352.381", '"-352.381', "quote is never closed"),
    ],
)
def test_a_bad_table_is_refused_by_line_and_column(saved, thesis, old, new, cause):
    path = saved(thesis.replace(old, new))
    assert is_extremes(path)
    with pytest.raises(InputError, match=cause):
        load_extremes(path)


@pytest.mark.parametrize(
    "text",
    [
        "time,rp\n0,open\n90,1M\n120,4k7\n",
        "# t [min];Rp (kΩ)\n0;OPEN\n1,5;1 MΩ\n2;4,7\n",
        "0\topen\n90 s\t1e6\n2 min\t4.7k\n",
        "time rp\n0  open\n90 1meg\n120 4700\n",
    ],
)
def test_resistance_over_time(saved, text):
    assert profile(saved(text)) == [(0, math.inf), (90, 1e6), (120, 4700)]


def test_a_lone_comma_among_whole_numbers_is_ambiguous(saved):
    path = saved("time\trp\n0\t500\n1\t1,500\n2\t700\n")
    with pytest.raises(InputError, match=r"write 1500 or 1\.500"):
        profile(path)
    assert profile(path, decimal="point")[1] == (1, 1500)
