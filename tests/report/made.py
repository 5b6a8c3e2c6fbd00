"""Runs that are written here rather than measured, and what a reader sees of their reports."""

import html
import re

import pypdfium2

from lab.recording import journal
from lab.recording.build import build
from lab.recording.model import Measurement, PointResult, RunInfo
from lab.recording.store import open_run


def check(quantity="alarm_time", measured=17.0, verdict="pass", **more):
    fields = {"unit": "s", "high": 30.0, "uncertainty": 0.1, "rule": "guarded"} | more
    return Measurement(quantity=quantity, measured=measured, verdict=verdict, **fields)


def point(name="one", *measurements, **more):
    fields = {"plan": "mine", "voltage_v": 800, "finished": True} | more
    return PointResult(id=name, measurements=list(measurements) or [check()], **fields)


def stored(folder, points=None, events=(), **more):
    fields = {"plan": "mine", "bench": "rack", "started": "2026-03-01T10:00:00+00:00", "ending": "completed"}
    info = RunInfo(**fields | {"decision_rule": "guarded"} | more)
    log = journal.Journal(folder / "journal")
    log.append("run", info.model_dump(mode="json"))
    for text in events:
        log.append("event", {"time_s": 0, "text": text})
    for own in points or [point()]:
        log.append("result", own.model_dump(mode="json"))
    log.close()
    build(folder / "journal", folder / "run.h5")
    return open_run(folder)


def pdf_pages(folder):
    """The text of each page, on one line."""
    document = pypdfium2.PdfDocument((folder / "report.pdf").read_bytes())
    return [" ".join(page.get_textpage().get_text_bounded().split()) for page in document]


def page_source(folder):
    """The page without plotly.js."""
    return re.sub(r"(?s)<script>.*?</script>", "", (folder / "report.html").read_text("utf-8"))


def page_text(folder):
    body = re.sub(r"(?s)<style>.*?</style>", "", page_source(folder))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
