"""The page's memory and update delay over one run of ten campaigns: the last campaign against the first.

The twin goes as fast as it can, and the page asks without its pause, so that it makes many updates.
After each update it fetches a small fixed file. That delay is the peer, which takes out the machine's load.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from lab.run.plan import load_plan
from tests.console.driving import chromium, console
from tests.rig import until

CAMPAIGNS, MOST = 10, 1.25
JUDGED = ("heap MB", "process MB", "nodes", "delay/peer")
TIMED = """{
  const ask = request, draw = show, later = setTimeout;
  const painted = () => new Promise(done => requestAnimationFrame(() => later(done)));
  let askedMs, measured;
  window.delays = [];
  request = (path, ...more) => {
    if (path === "state") askedMs = performance.now();
    return ask(path, ...more);
  };
  const measure = async () => {
    await painted();
    const shownMs = performance.now();
    await (await fetch(address("page/banner.js"))).text();
    await painted();
    if (askedMs) delays.push([shownMs - askedMs, performance.now() - shownMs]);
  };
  show = state => { draw(state); measured = measure(); };
  window.setTimeout = (job, ms) => job === poll ? Promise.resolve(measured).then(job) : later(job, ms);
}"""


class Tab:
    """Not one of Playwright's pages: those keep the body of every reply, which looks like a leak."""

    def __init__(self, browser, url):
        self.tools, self._replies = browser.new_browser_cdp_session(), []
        target = self.tools.send("Target.createTarget", {"url": url})
        self._session = self.tools.send("Target.attachToTarget", target)
        self.tools.on("Target.receivedMessageFromTarget", lambda got: self._replies.append(got["message"]))

    def send(self, method, **params):
        self._replies.clear()
        message = json.dumps({"id": 1, "method": method, "params": params})
        self.tools.send("Target.sendMessageToTarget", self._session | {"message": message})
        until(lambda: self.tools.send("Browser.getVersion") and self._replies)  # events come during calls
        return json.loads(self._replies[0])["result"]

    def evaluate(self, code):
        return self.send("Runtime.evaluate", expression=code, returnByValue=True)["result"].get("value")


def heap_mb(tab):
    """The least of several samples: an update in progress holds memory for a moment, and a leak for good."""
    sizes = []
    for _ in range(8):
        tab.send("HeapProfiler.collectGarbage")
        sizes.append(tab.send("Runtime.getHeapUsage")["usedSize"])
    return min(sizes) / 1e6


def figures(tab):
    delays, heap = tab.evaluate("delays.splice(0)"), heap_mb(tab)
    processes = tab.tools.send("SystemInfo.getProcessInfo")["processInfo"]
    renderers = [psutil.Process(own["id"]) for own in processes if own["type"] == "renderer"]
    update_ms, peer_ms = map(median, zip(*delays, strict=True))
    return {
        "updates": len(delays),
        "heap MB": heap,
        "process MB": max(own.memory_info().rss for own in renderers) / 1e6,
        "nodes": tab.evaluate("document.querySelectorAll('*').length"),
        "delay ms": update_ms,
        "delay/peer": update_ms / peer_ms,
    }


def main():
    campaign, rows = load_plan("campaign"), []
    head, mark, points = campaign.path.read_text(encoding="utf-8").partition("[[points]]")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "long.toml").write_text(head + (mark + points) * CAMPAIGNS, encoding="utf-8")
        Path(folder, "fast.toml").write_text('extends = "sim"\ntwin.speed = 1e6', encoding="utf-8")
        with console(folder, "--bench", "fast.toml") as client, chromium() as browser:
            tab = Tab(browser, client.url)
            until(lambda: tab.evaluate("typeof poll") == "function")
            tab.send(
                "Emulation.setDeviceMetricsOverride",
                width=1024,
                height=768,
                deviceScaleFactor=1,
                mobile=False,
            )
            client.begin("long.toml")
            tab.evaluate(TIMED)
            for number in range(1, CAMPAIGNS + 1):
                while (run := client.get()["run"])["done"] < number * len(campaign.steps):
                    if "verdict" in run:
                        sys.exit(f"the run ended early: {run['message']}")
                    time.sleep(0.5)
                rows.append(row := figures(tab))
                print(f"campaign {number}:", ", ".join(f"{row[name]:.4g} {name}" for name in row), flush=True)
    ratios = {name: rows[-1][name] / rows[0][name] for name in JUDGED}
    print(f"last against first, at most {MOST}:", ", ".join(f"{n} {x:.2f}" for n, x in ratios.items()))
    return int(max(ratios.values()) > MOST)


if __name__ == "__main__":
    sys.exit(main())
