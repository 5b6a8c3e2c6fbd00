"""Files that each released format wrote. Never write them anew: add a folder for a new version."""

import shutil

import h5py
import pandas as pd
import pytest

from lab.api import open_run
from lab.recording.build import VERSION

POINT = "iso175-600V"


@pytest.fixture
def stored(data, tmp_path, monkeypatch):
    """A simulated run that was interrupted in its second point, with its plan and its bench file."""
    monkeypatch.chdir(shutil.copytree(data / "formats-1", tmp_path / "stored"))
    return tmp_path / "stored"


@pytest.mark.parametrize(("command", "lost"), [("report", "journal"), ("recover", "run.h5")])
def test_a_run_and_a_journal_of_version_1_open_whole(command, lost, stored, imdlab):
    results = pd.read_csv("results.csv")
    for name in (lost, "results.csv"):
        (stored / name).unlink()
    assert imdlab(command, stored).code == 0
    pd.testing.assert_frame_equal(pd.read_csv("results.csv")[results.columns], results)
    run = open_run(stored)
    assert (run.verdict, run.info.simulated, run.info.details) == ("INTERRUPTED", True, {"serial": "SN-1 β"})
    tables = run.waveform(POINT), run.frames(POINT), run.readings(POINT), run.events()
    assert [len(table) for table in tables] == [933, 1302, 1861, 18]
    assert (stored / "bench.toml").read_text(encoding="utf-8") in run.info.files.values()


def test_a_plan_a_bench_file_and_a_journal_of_version_1_resume(stored, imdlab):
    assert imdlab("run", "--resume", stored).code == 0
    assert [point.verdict for point in open_run(stored).points[:2]] == ["pass", "pass"]


def test_a_run_of_a_later_format_is_refused(stored, imdlab):
    with h5py.File(stored / "run.h5", "r+") as file:
        file.attrs["format_version"] = VERSION + 1
    finished = imdlab("report", stored)
    assert (finished.code, "written by a newer imdlab" in finished.err) == (2, True)
