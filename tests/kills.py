"""Kill a real-time run, recover it, resume it, and see what was lost."""

import contextlib
import csv
import io
import time
from collections import Counter
from dataclasses import dataclass

import h5py

from lab.api import open_run
from lab.cli import main
from tests.rig import quick_plan, start, until

_TURN = 4096


@dataclass(frozen=True)
class Outcome:
    lost_s: float
    finished_before: int
    problems: list


def _last_count(path):
    """The DAQ's counter in the last frame that was kept. It counts the twin's milliseconds."""
    last = []

    def visit(name, group):
        if name.endswith("can") and (rows := (group["id"][:] == 0x100).nonzero()[0]).size:
            last.append((group["time_s"][rows[-1]], int.from_bytes(group["data"][rows[-1]], "little") >> 52))

    with h5py.File(path) as file:
        file.visititems(visit)
    return max(last, default=None)


def kill_and_resume(rack, folder, after_s):
    plan, out = quick_plan(folder, 'dut = "switching"\nvoltage_v = [600, 800, 1000]'), folder / "run"
    with start("run", plan, "--bench", rack.path, "--yes", "--out", out) as runner:
        until(lambda: (out / "journal").exists() and (out / "journal").stat().st_size)
        time.sleep(after_s)
        runner.kill()
        killed_s = rack.state()["time_s"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        codes = [main(["recover", str(out)])]
        recovered, page = open_run(out), (out / "report.html").read_text(encoding="utf-8")
        last = _last_count(out / "run.h5")
        time.sleep(0.5)  # the guardian of the dead run is still at work
        codes.append(main(["run", "--resume", str(out), "--yes"]))
    with (out / "results.csv").open() as file:
        counts = Counter(row["point"] for row in csv.DictReader(file) if row["quantity"] == "vp_max")
    checks = {
        f"exit codes {codes}": codes == [0, 0],
        "not marked incomplete": recovered.verdict == "INCOMPLETE" and "This run is incomplete" in page,
        f"points {counts}": list(counts.values()) == [1, 1, 1],
        "more than a turn of the counter was lost": (last[0] if last else 0) > after_s - 3,
    }
    lost_s = ((killed_s * 1000 - last[1] + 20) % _TURN - 20) / 1000 if last else after_s
    finished = sum(point.finished for point in recovered.points)
    return Outcome(lost_s, finished, [problem for problem, sound in checks.items() if not sound])
