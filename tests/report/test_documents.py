"""The PDF and the page, as their reader sees them."""

import hashlib
import shutil

import pandas as pd
import pytest
from PIL import Image

from lab.recording.model import Chart, Trace
from lab.report import fonts
from tests.report.made import check, page_source, page_text, pdf_pages, point, stored
from tests.rig import quick_bench, quick_plan

NAMES = {
    "operator": "Åsa Ö",
    "customer": "李 김 Łódź Иван",
    "serial": "<b>#1_$x$",
    "notes": '*a* "b" -- \\n @c',
}


@pytest.fixture(autouse=True)
def _no_system_fonts(monkeypatch):
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)


def test_a_run_gives_a_report_that_answers_the_question(tmp_path, imdlab):
    Image.new("CMYK", (900, 300)).save(tmp_path / "logo.jpg")
    more = 'meter.calibration_due = 2099-01-31\nmeter.calibrated_on = 2020-01-31\ndaq.serial_number = "D-7"\n'
    more += '[report]\nlab = "Prüflabor Süd"\naddress = "Weg 1"\nlogo = "logo.jpg"\nambient = "20 °C"'
    plan, out = quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = [600, 800]'), tmp_path / "run"
    typed = [part for name, text in NAMES.items() for part in (f"--{name}", text)]
    imdlab("run", plan, "--bench", quick_bench(tmp_path, more), "--out", out, "--ambient", "23 °C", *typed)
    (tmp_path / "logo.jpg").unlink()
    assert imdlab("report", out, "--pdf").code == 0

    pages, checksum = pdf_pages(out), hashlib.sha256((out / "run.h5").read_bytes()).hexdigest()
    for number, text in enumerate(pages, 1):
        assert all(
            own in text for own in (f"page {number} of {len(pages)}", "SIMULATED", checksum[:8].upper())
        )
    first = (
        *NAMES.values(),
        "Prüflabor Süd Weg 1",
        "23 °C",
        "Monitor's reading, both poles",
        " ± ",
        checksum,
    )
    order = ("Measured beside theory", "k = 2), fails", "D-7", "2020-01-31 2099-01-31", "rack was verified")
    order += ("800 V · Rp 400 kΩ · Rn 1 MΩ · Cy 200 nF", "claims no accreditation", "Authorised by")
    assert [own for own in first if own not in pages[0]] == []
    for text in (" ".join(pages), page_text(out)):
        assert [own for own in first if own not in text] == []
        assert [text.index(own) for own in order] == sorted(text.index(own) for own in order)
        assert not any(own in text for own in ("imd_r", "bias_worst", "BO_", ".dbc", str(tmp_path)))
    assert "data:image/png" in page_source(out) and b"/Image" in (out / "report.pdf").read_bytes()
    rows = pd.read_csv(out / "results.csv")[["simulated", "rp_ohm", "rn_ohm", "cy_f"]].drop_duplicates()
    assert rows.to_numpy().tolist() == [[True, 400e3, 1e6, 200e-9]]


def test_a_run_of_format_1_keeps_its_verdicts(data, tmp_path, imdlab):
    shutil.copy(data / "formats-1/run.h5", tmp_path)
    assert imdlab("report", tmp_path, "--pdf", "--customer", "ACME").code == 0
    pages = pdf_pages(tmp_path)
    wanted = ("INTERRUPTED", "This run is incomplete", "SN-1 β", "Simple acceptance", "ACME")
    assert [own for own in wanted if own not in pages[0]] == []
    passed = (pd.read_csv(data / "formats-1/results.csv").verdict == "pass").sum()
    assert f"{passed} passed" in pages[0] and "not finished" in " ".join(pages)


def test_what_did_not_pass_is_on_the_first_page_however_long_the_run(tmp_path, imdlab):
    sound = [point(f"p{n}", *(check(f"own_{n}_{k}") for k in range(10))) for n in range(9)]
    doubtful = check("late_alarm", 29.95, "inconclusive", note="a faster DAQ would settle it")
    points = [*sound, point("a", check(measured=31, verdict="fail")), point("b", check(), doubtful)]
    stored(tmp_path, points, simulated=False, warnings=["the rack is unverified"], rack_verified=False)
    imdlab("report", tmp_path, "--pdf")
    first, *others = pdf_pages(tmp_path)
    wanted = ["Warning. The rack is unverified.", "alarm 31.00 ± 0.20 s at most 30 s 10 1 of 2 fail"]
    wanted += [
        "Late alarm 29.95 ± 0.20 s",
        "A faster DAQ would settle it.",
        "of 92 requirements",
        "about 95 %",
    ]
    assert [own for own in wanted if own not in first] == []
    assert "Own 8 9" in " ".join(others) and "SIMULATED" not in " ".join([first, *others])


def test_a_character_that_no_font_has_is_named_and_never_an_empty_box(tmp_path, imdlab):
    curve = Trace(chart=Chart(title="ก", x="李 $x$"), name="_ก<", style="line", x=[*range(9)], y=[*range(9)])
    stored(tmp_path, [point(traces=[curve])], details={"operator": "Aก\x00", "serial": "W" * 150})
    done = imdlab("report", tmp_path, "--pdf")
    assert (done.code, "U+0E01" in done.err) == (0, True)
    text = " ".join(pdf_pages(tmp_path))
    assert all(own in text for own in ("A[U+0E01]", "No font on this computer", "李 $x$", "_[U+0E01]<"))
    assert "W" * 150 in text.replace(" ", "")
    assert "Aก" in page_text(tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "cannot read the logo"), (b"%PDF-", "PNG, JPEG or SVG")]
)
def test_a_bad_logo_is_refused_before_the_run(content, cause, tmp_path, imdlab):
    if content:
        (tmp_path / "logo.png").write_bytes(content)
    bench = quick_bench(tmp_path, 'report.logo = "logo.png"')
    done = imdlab("run", quick_plan(tmp_path), "--bench", bench, "--out", tmp_path / "run")
    assert (done.code, cause in done.err, (tmp_path / "run").exists()) == (2, True, False)
