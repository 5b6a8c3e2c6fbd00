"""The campaign under pytest on one real-time twin, and on two with `-n 2`. This takes about 22 minutes."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from lab.api import open_run
from tests.rig import served

TARGET = 1.7


def wall_s(folder, benches):
    """From the start of pytest to the end of its report."""
    out = f"run-{len(benches)}"
    command = [sys.executable, "-m", "pytest", "-q", "--bench-yes", f"--bench-out={out}", "test_plan.py"]
    command += [f"--bench={bench.path}" for bench in benches] + ["-n2"] * (len(benches) - 1)
    start_s = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    taken_s = time.perf_counter() - start_s
    if done.returncode or open_run(folder / out).verdict != "PASS":
        sys.exit(done.stdout + done.stderr)
    return taken_s


def main():
    with TemporaryDirectory() as name, ExitStack() as twins:
        folder = Path(name)
        os.environ["IMDLAB_STATE"] = str(folder / "state")
        (folder / "test_plan.py").write_text("import lab.api\ntest_plan = lab.api.plan_tests('campaign')")
        benches = [twins.enter_context(served(twins.enter_context(TemporaryDirectory()))) for _ in range(2)]
        one_s, two_s = wall_s(folder, benches[:1]), wall_s(folder, benches)
    print(
        f"one twin {one_s:.0f} s, two twins {two_s:.0f} s: {one_s / two_s:.2f} times sooner, target {TARGET}"
    )
    return int(one_s / two_s < TARGET)


if __name__ == "__main__":
    sys.exit(main())
