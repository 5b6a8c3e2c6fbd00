from pathlib import Path

import pytest

from lab.recording.model import Measurement, PointResult, RunInfo
from lab.recording.store import Run
from lab.report import trend


def night(day, ohm, simulated=False, version="V1.01", point="a", **details):
    identities = {"monitors.pulse": f"Bender iso175,7,{version}"}
    info = RunInfo(
        plan="p",
        bench="rack",
        simulated=simulated,
        started=f"2026-12-{day:02}",
        identities=identities,
        details=details,
    )
    found = Measurement(quantity="r", unit="ohm", measured=ohm, verdict="pass")
    result = PointResult(id=point, plan="p", dut="pulse", finished=True, measurements=[found])
    return Run(Path(str(day), "run.h5"), info, [result])


def test_runs_are_drawn_in_order_by_firmware_and_the_simulated_apart():
    runs = [night(4, 103, version="V1.02"), night(1, 100), night(2, 50, True), night(3, 101, point="p.a")]
    real, simulated = trend.sections([*runs, night(5, 90, firmware="rc1")], "*", 60)
    assert (real.kind, simulated.kind) == ("hardware", "simulated")
    figure = real.charts[0].figure
    values, changes = figure.data
    assert (values.y, changes.y) == ((100, 101, 103, 90), pytest.approx((0, 1, 3, -10)))
    assert [(note.text, note.x) for note in figure.layout.annotations] == [
        ("V1.01", 0.5),
        ("V1.02", 2.5),
        ("rc1", 3.5),
    ]
    assert simulated.charts[0].figure.data[0].y == (50,)
    assert simulated.charts[0].figure.layout.annotations[-1].text == "SIMULATED"
    assert trend.sections(runs, "P.r", 2)[0].charts[0].figure.data[0].y == (101, 103)


def test_an_unknown_firmware_is_no_change_of_firmware():
    runs = [night(day, 100, version=own) for day, own in enumerate(("", "V1.01", "", "V1.01", "V1.02"), 1)]
    assert [line.x0 for line in trend.sections(runs, "*", 60)[0].charts[0].figure.layout.shapes] == [4.5]


def test_the_command_reads_results_and_keeps_users_text_as_text(run, imdlab, monkeypatch):
    assert "there are no runs" in imdlab("trend").err
    monkeypatch.setenv("IMDLAB_FIRMWARE", "<img src=x>")
    run("a")
    Path("results/torn").mkdir()
    Path("results/torn/run.h5").write_bytes(b"half")
    done = imdlab("trend", "--quantity", "imd_*")
    assert done.code == 0 and "torn" in done.err and "(SIMULATED): 1 run" in done.out
    page = Path("results/trend.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page and "<img src=x>" not in page and "plan.imd_r of pulse" in page
    assert "did you mean imd_r" in imdlab("trend", "--quantity", "imdr").err
    assert imdlab("trend", "--out", "plan.toml").code == 2


def test_an_analysed_file_is_never_called_hardware(imdlab, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    imdlab("analyze", data / "thesis/measured-extremes.csv", "--out", "results/a")
    assert "no bench (file-based): 1 run" in imdlab("trend", "--quantity", "bias").out
    page = Path("results/trend.html").read_text(encoding="utf-8")
    assert "<h2>File-based runs</h2>" in page and "Hardware runs" not in page
    assert "a file-based baseline" in imdlab("baseline", "results/a", "--force").out
