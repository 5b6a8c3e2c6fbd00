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

STAGES = (
    *("before point 1", "point 1 live", "after point 1", "point 2 live", "after point 2", "point 3 live"),
    *("after point 3", "making run.h5", "making the reports"),
)
_TURN = 4096


@dataclass(frozen=True)
class Outcome:
    stage: str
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


def stage_of(rack, out):
    """The number of the stage that a run is in, or -1 if it has recorded nothing yet."""
    if (out / "run.h5").exists():
        return 8
    if (out / ".run.h5.part").exists():
        return 7
    switchings = sum(text.startswith("output o") for _, text in rack.state()["events"])
    with contextlib.suppress(FileNotFoundError):
        if (out / "journal").stat().st_size > 100:
            return switchings
    return -1


@contextlib.contextmanager
def three_points(rack, folder):
    plan = quick_plan(folder, 'dut = "switching"\nvoltage_v = [600, 800, 1000]')
    with start("run", plan, "--bench", rack.path, "--yes", "--out", folder / "run") as runner:
        try:
            yield runner
        finally:
            runner.kill()


def kill_and_resume(rack, folder, stage, after_s):
    """The kill comes `after_s` into a stage, or as soon as the next one begins."""
    out = folder / "run"
    with three_points(rack, folder) as runner:
        until(lambda: stage_of(rack, out) >= stage or runner.poll() is not None, 180)
        due_s = time.monotonic() + after_s
        until(lambda: time.monotonic() >= due_s or stage_of(rack, out) > stage)
        reached, early = stage_of(rack, out), runner.poll()
        runner.kill()
        killed_s = rack.state()["time_s"]
        said = runner.stdout.read()  # this ends with the guardian
    if early not in (None, 0):
        return Outcome(STAGES[reached], 0.0, 0, [f"the run ended by itself: {said}"])
    left_on = rack.state()["output_on"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        codes = [main(["recover", str(out)])]
        recovered, page = open_run(out), (out / "report.html").read_text(encoding="utf-8")
        last, whole = _last_count(out / "run.h5"), recovered.info.ending == "completed"
        if not whole:
            codes.append(main(["run", "--resume", str(out), "--yes"]))
    with (out / "results.csv").open(encoding="utf-8-sig") as file:
        counts = Counter(row["point"] for row in csv.DictReader(file) if row["quantity"] == "vp_max")
    marked = recovered.verdict == "INCOMPLETE" and "incomplete" in page.lower()
    checks = {
        f"exit codes {codes}": not any(codes),
        "the output was left on": not left_on,
        "not marked incomplete": marked or (whole and reached >= 6),
        f"points {counts}": list(counts.values()) == [1, 1, 1],
        "it did not pass in the end": open_run(out).verdict == "PASS",
    }
    # The loss is measured while the bus is live. After that, the analysis of a point reads no frames.
    live = STAGES[reached].endswith("live")
    lost_s = ((killed_s * 1000 - last[1] + 20) % _TURN - 20) / 1000 if live else 0.0
    finished = sum(point.finished and not point.summary for point in recovered.points)
    return Outcome(STAGES[reached], lost_s, finished, [text for text, sound in checks.items() if not sound])
