"""The page in Chromium, on a console and a twin that are processes of their own."""

import csv
import re
import signal
import time

import pytest
from playwright.sync_api import expect

from lab.recording.store import open_run
from tests.console.driving import CHROMIUM, chromium, console, on_the_meter, start_run
from tests.rig import quick_plan, until

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium or Chrome on PATH")
expect.set_options(timeout=60_000)
SERIAL = '=1+1 <img id="injected" src=x onerror="document.title=1"></script>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as own:
        yield own


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 768, "height": 1024}, has_touch=True) as tablet:
        errors = []
        tablet.on("weberror", lambda found: errors.append(found.error))
        yield tablet.new_page()
        assert not errors


def twin_zero_s(twin):
    """The wall time at which the twin's clock began. A slow reply can only make this too late."""
    return min(-twin.state()["time_s"] + time.time() for _ in range(20))


def test_a_shift_at_the_rack(page, twin, folder):
    state = page.locator("#state")
    with console(folder, "--bench", twin.path) as client:
        assert page.goto(client.url.partition("?")[0]).status == 403
        page.goto(client.url)
        expect(page.locator("#meaning")).to_contain_text("Nothing is measuring")
        expect(state).to_have_text("UNKNOWN")
        expect(page.locator("#simulated")).to_be_in_viewport()

        start_run(page, "long.toml", serial=SERIAL, operator="Zoë")
        expect(page.locator("#question")).to_contain_text("up to 800 V")
        page.reload()
        expect(page.locator("#question")).to_contain_text("up to 800 V")
        assert not twin.state()["output_on"]
        page.tap("#answer")
        expect(state).to_have_text("LIVE")

        page.reload()
        expect(state).to_have_text("LIVE")
        expect(page.locator("#details")).to_contain_text(SERIAL)
        expect(page.locator("#volts dd").last).to_have_text(re.compile(r"(799|800)\.\d V"))
        expect(page.locator("#readings")).to_contain_text("kΩ")
        expect(page.locator("#flags")).to_contain_text("alarm: off")
        expect(page.locator("#vp [data-line=theory]")).not_to_have_attribute("d", "")
        for width, height in ((360, 640), (1024, 600), (768, 1024)):
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate("scrollTo(0, 9999)")
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
            assert page.evaluate("document.documentElement.scrollWidth") <= width

        page.evaluate("addEventListener('pointerdown', () => window.tapped = Date.now() / 1000, true)")
        zero_s, before = twin_zero_s(twin), twin.state()
        assert before["output_on"]
        page.tap("#stop")
        assert twin.time_of("output off", before["time_s"]) + zero_s - page.evaluate("tapped") < 1
        expect(page.locator("#verdict")).to_have_text("INTERRUPTED")
        expect(state).to_have_text("SAFE")
        assert not twin.state()["live"]

        expect(page.locator("#runs")).to_contain_text(SERIAL)
        with page.context.expect_page() as opened:
            page.locator("#runs").get_by_text("Report").tap()
        report = opened.value
        expect(report.locator("#facts")).to_contain_text(SERIAL)
        expect(report.locator(".main-svg").first).to_be_attached()
        assert report.evaluate("origin") == "null"
        assert [own.locator("#injected").count() for own in (page, report)] == [0, 0]
        report.close()

        start_run(page, "long.toml")
        page.tap("#answer")
        until(lambda: twin.state()["output_on"])
        expect(state).to_have_text("LIVE")
        client.process.kill()
        expect(state).to_have_text("UNKNOWN")
        expect(page.locator("#volts dd")).to_have_text(["?"] * 3)
        expect(page.locator("#simulated")).to_be_visible()
        page.tap("#stop")
        expect(page.locator("#stop-failed")).to_contain_text("emergency stop")
        until(lambda: not twin.state()["output_on"])  # the guardian


def test_typed_readings_verdicts_and_a_console_that_freezes(page, folder):
    quick_plan(folder, f"dut = 'switching'\nvoltage_v = 800\ncondition = '{SERIAL}'")
    (folder / "manual.toml").write_text('extends = "bench.toml"\nmeter.driver = "manual"')
    with console(folder, "--bench", "manual.toml") as client:
        page.goto(client.url)
        start_run(page, "plan.toml", serial=SERIAL)
        client.when(lambda state: state["run"])
        prompt = client.answer_until(lambda prompt: prompt["unit"])
        expect(page.locator("#question")).to_have_text(prompt["text"])
        page.tap("#answer")
        expect(page.locator("#answer-problem")).to_have_text("Type the reading.")
        page.fill("#reading", on_the_meter(prompt))
        page.press("#reading", "Enter")
        expect(page.locator("#question")).not_to_have_text(prompt["text"])
        client.answer_until()
        expect(page.locator("#points .tag")).to_have_text("pass")

        with page.expect_download() as saved:
            page.locator("#files").get_by_text("CSV").tap()
        rows = list(csv.DictReader(saved.value.path().read_text("utf-8").splitlines()))
        assert {row["condition"] for row in rows} - {""} == {f"'{SERIAL}"}
        assert not [cell for row in rows for cell in row.values() if cell.startswith("=")]
        assert open_run(next(folder.glob("results/*"))).info.details == {"serial": SERIAL}

        if hasattr(signal, "SIGSTOP"):
            expect(page.locator("#state")).to_have_text("SAFE")
            client.process.send_signal(signal.SIGSTOP)
            expect(page.locator("#banner")).to_contain_text("UNKNOWN The console has fallen silent")
            client.process.send_signal(signal.SIGCONT)
            expect(page.locator("#state")).to_have_text("SAFE")
            client.process.terminate()
            assert client.process.wait(60) == 130


FAULT = """
procedure = "degradation"
[defaults]
dut = "switching"
voltage_v = 800
rp_ohm = "1M"
rn_ohm = "1M"
cy_f = "200n"
[[points]]
id = "first"
course = "short.csv"
hold_s = 3
[[points]]
id = "stays"
course = "long.csv"
hold_s = 900
"""
SCROLLS = """[document.documentElement, work].some(
    box => box.scrollHeight > box.clientHeight || box.scrollWidth > box.clientWidth)"""


def test_a_fault_and_its_alarm_show_on_one_screen(page, folder):
    (folder / "fault.toml").write_text(FAULT)
    for name, ohm in (("short", "10k"), ("long", "40k")):
        (folder / f"{name}.csv").write_text(f"time,rp,rn\n0,open,open\n1,{ohm},open\n")
    page.set_viewport_size({"width": 1024, "height": 768})
    with console(folder, "--bench", "bench.toml") as client:
        page.goto(client.url)
        expect(page.locator("#start")).to_be_in_viewport(ratio=1)
        assert not page.evaluate(SCROLLS)
        start_run(page, "fault.toml")
        expect(page.locator("#fault")).to_have_text("Fault: 40 kΩ on +")
        expect(page.locator("#parts dd")).to_have_text(["800 V", "1 MΩ", "1 MΩ", "200 nF"])
        # 40 kΩ beside 1 MΩ and the DAQ's 10 MΩ
        expect(page.locator("#readings tr").nth(1)).to_have_text(
            re.compile(r"Rp3[89] kΩ38\.31 kΩ[-+]\d\.\d %")
        )
        for lane in ("fault", "alarm"):
            expect(page.locator(f"#marks [data-mark={lane}]")).to_be_in_viewport()
        expect(page.locator("#points li")).to_have_text(re.compile("(pass|fail|inconclusive)first"))
        for width, height in ((768, 1024), (1024, 768)):
            page.set_viewport_size({"width": width, "height": height})
            for part in ("#stop", "#marks", "#applied", "#monitor", "#points li"):
                expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
            assert not page.evaluate(SCROLLS)
        page.tap("#stop")
        expect(page.locator("#verdict")).to_have_text("INTERRUPTED")
        expect(page.locator("#applied")).to_be_hidden()
        expect(page.locator("#start")).to_be_in_viewport(ratio=1)
        assert not page.evaluate(SCROLLS)


def test_a_real_run_without_names_is_asked_about_first(page, twin, folder):
    """The twin stands in for a rack, through a bench file that does not say so."""
    text, count = re.subn(
        r"(?ms)^simulated = true$|^\[twin[].].*?(?=^\[|\Z)", "", twin.path.read_text("utf-8")
    )
    assert count
    (folder / "real.toml").write_text(text, encoding="utf-8")
    page.set_viewport_size({"width": 1024, "height": 768})
    with console(folder, "--bench", "real.toml") as client:
        page.goto(client.url)
        start_run(page, "plan.toml")
        expect(page.locator("#unnamed")).to_contain_text("no operator and no serial number")
        expect(page.locator("#start-unnamed")).to_be_in_viewport(ratio=1)
        page.tap("#fill-in")
        expect(page.locator("[name=operator]")).to_be_focused()
        start_run(page, "plan.toml", operator="Åsa Ö", serial="  ")
        expect(page.locator("#unnamed")).to_contain_text("will have no serial number")
        assert client.get()["run"] is None
        page.tap("#start-unnamed")
        expect(page.locator("#question")).to_contain_text("up to 800 V")
        assert not page.evaluate(SCROLLS)
        page.tap("#stop")
        expect(page.locator("#verdict")).to_have_text("INTERRUPTED")
