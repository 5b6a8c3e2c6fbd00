"""Runs that end early keep their data, and can be finished."""

import errno
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.api import open_run
from lab.recording.journal import Journal, entries
from procedures import campaign
from tests.rig import quick_bench, quick_plan, run_procedure

POINTS = 'dut = "switching"\nvoltage_v = [600, 800, 1000]'


@pytest.fixture
def interrupted(imdlab, tmp_path, monkeypatch):
    """A run that Ctrl-C ended in its second point."""
    measure = campaign.measure

    def until_the_second(bench, point, record):
        if point.voltage_v == 800:
            with bench.energised(800):
                raise KeyboardInterrupt
        measure(bench, point, record)

    with monkeypatch.context() as patch:
        patch.setattr(campaign, "measure", until_the_second)
        done = imdlab(
            "run", quick_plan(tmp_path, POINTS), "--bench", quick_bench(tmp_path), "--out", tmp_path / "run"
        )
    assert (done.code, "--resume" in done.out) == (130, True)
    return tmp_path / "run"


def test_resuming_finishes_each_point_once(interrupted, imdlab):
    before = open_run(interrupted)
    assert [point.verdict for point in before.points] == ["pass", "error", "error"]
    with (interrupted / "journal").open("ab") as journal:
        journal.write(b"\xf0IMD\x10\x00")
    assert imdlab("run", "--resume", interrupted).code == 0
    after = open_run(interrupted)
    assert after.points[0].model_dump_json() == before.points[0].model_dump_json()
    assert list(after.results().query("quantity == 'vp_max'").voltage_v) == [600, 800, 1000]
    assert after.info.warnings == ["6 bytes of the journal were cut off or damaged, and left out"]
    with h5py.File(after.path) as file:
        assert len(file["abandoned/1-switching-800V/waveform/vp"]) > 1000
    assert "this run is complete" in imdlab("run", "--resume", interrupted).err


def test_a_changed_plan_or_bench_is_not_resumed(interrupted, imdlab, tmp_path):
    before = (interrupted / "journal").read_bytes()
    quick_plan(tmp_path, POINTS + "\ntolerance_v = 5")
    assert "the plan has changed" in imdlab("run", "--resume", interrupted).err
    quick_plan(tmp_path, POINTS + "\n# a comment is no change")
    quick_bench(tmp_path, "daq.accuracy_v = 5")
    assert "the bench has changed" in imdlab("run", "--resume", interrupted).err
    assert (interrupted / "journal").read_bytes() == before


def test_a_full_disk_ends_the_run_safely_and_keeps_what_was_recorded(imdlab, tmp_path):
    class Full:
        def __init__(self, file):
            self.file, self.close, self.room = file, file.close, 100

        def write(self, content):
            if not self.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            written, self.room = self.file.write(content[: self.room]), 0
            return written

    twins = []

    def measure(bench, point, record):
        twins.append(bench.site.twin)
        with bench.energised(point.voltage_v):
            bench.wait(2)
            bench._data.journal._file = Full(bench._data.journal._file)
            bench.wait(60)

    with pytest.raises(Exception, match=r"No space left on device.*imdlab recover"):
        run_procedure(tmp_path, measure)
    assert (twins[0].live, twins[0].now_s < 10) == (False, True)
    assert "INCOMPLETE" in imdlab("recover", tmp_path / "run").out
    assert (open_run(tmp_path / "run").waveform("switching-800V").u > 790).sum() > 2000


def test_a_disk_that_is_too_small_is_found_beforehand(imdlab, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: type("Usage", (), {"free": 30e6}))
    done = imdlab("run", "--out", tmp_path / "run")
    assert (done.code, "30 MB are free" in done.err) == (3, True)


@given(st.integers(0, 2000), st.binary(min_size=1, max_size=20), st.booleans())
def test_damage_costs_only_the_entries_that_it_touches(tmp_path_factory, place, noise, cut):
    path = tmp_path_factory.mktemp("journal") / "journal"
    journal, ends = Journal(path), []
    ends.append(journal.size)
    for number in range(10):
        journal.append("data", {"n": number}, {"waveform": {"time_s": np.arange(15.0) + number}})
        ends.append(journal.size)
    journal.close()
    content, place = path.read_bytes(), ends[0] + place
    path.write_bytes(content[:place] if cut else content[:place] + noise + content[place + len(noise) :])
    whole = {n for n in range(10) if ends[n + 1] <= place or (not cut and ends[n] >= place + len(noise))}
    found = {entry.fields["n"]: entry.tables["waveform"]["time_s"] for entry in entries(path) if entry.tables}
    assert whole <= found.keys()
    assert all((time_s == np.arange(15.0) + number).all() for number, time_s in found.items())


@pytest.mark.parametrize(
    ("name", "content", "command", "cause"),
    [
        ("run.h5", b"text", "report", "damaged, or not a run"),
        ("journal", b"imdlab-journal 2\n", "recover", "a newer imdlab"),
        ("journal", b"imdlab-journal 1\n", "report", "imdlab recover"),
        ("other", b"", "recover", "there is no run here"),
    ],
)
def test_what_is_no_run(imdlab, tmp_path, name, content, command, cause):
    (tmp_path / name).write_bytes(content)
    done = imdlab(command, tmp_path)
    assert (done.code, cause in done.err) == (2, True)
