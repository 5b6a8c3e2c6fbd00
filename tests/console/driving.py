"""A console as a process of its own, and a browser for it."""

import json
import re
import shutil
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from subprocess import Popen
from urllib.parse import urlsplit

from tests.rig import start, until

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_OFFLINE = "gpu quic background-networking component-update sync"


@dataclass(frozen=True)
class Client:
    url: str
    process: Popen | None = None

    def send(self, path, order=None, query=None, **headers):
        """The status and the text of the reply."""
        place = urlsplit(self.url)
        link = HTTPConnection(place.netloc, timeout=60)
        try:
            body = order if isinstance(order, bytes | None) else json.dumps(order)
            target = f"/{path}?{place.query if query is None else query}"
            link.request("GET" if order is None else "POST", target, body, headers)
            reply = link.getresponse()
            return reply.status, reply.read().decode()
        finally:
            link.close()

    def get(self, path="state"):
        status, text = self.send(path)
        assert status == 200, text
        return json.loads(text)

    def begin(self, plan="plan.toml", **details):
        assert self.send("start", {"plan": plan, "confirmed": True, **details}) == (200, "{}")

    def when(self, condition):
        """The first state for which a condition holds."""
        return until(lambda: condition(state := self.get()) and state)

    def shows(self, word):
        return self.when(lambda state: state["banner"]["state"] == word)

    def answer_until(self, wanted=lambda prompt: False):
        """Answer prompts as the twin suggests. Returns the wanted one, or None when the run has ended."""
        while prompt := self.when(lambda state: state["prompt"] or not state["running"])["prompt"]:
            if wanted(prompt):
                break
            self.send("answer", {"number": prompt["number"], "text": on_the_meter(prompt)})
        return prompt


def on_the_meter(prompt):
    return prompt["text"].rpartition("shows ")[2].removesuffix(".)") if prompt["unit"] else ""


@contextmanager
def console(folder, *arguments):
    with start("console", *arguments, cwd=folder) as process:
        try:
            found = re.search(r"http://\S+", line := process.stdout.readline())
            assert found, line + process.stdout.read()
            yield Client(found[0], process)
        finally:
            process.kill()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    flags = ["--no-first-run", *(f"--disable-{name}" for name in _OFFLINE.split())]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as own,
    ):
        yield own


def start_run(page, plan, **details):
    page.select_option("[name=plan]", plan)
    for name, text in details.items():
        page.fill(f"[name={name}]", text)
    page.check("[name=confirmed]")
    page.click("#start")
