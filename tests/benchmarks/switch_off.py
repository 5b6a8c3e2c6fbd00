"""Seconds until the output is off, behind a supply that acts 200 ms late and admits one client.

`python -m tests.benchmarks.switch_off [TRIES]`, in real time, on Linux. The times are the twin's own.
"""

import signal
import sys
import tempfile
from pathlib import Path

import psutil

from lab.api import open_run
from tests.rig import quick_bench, quick_plan, served, start, until

LATE = "twin.links.supply = { write_s = 0.2, clients = 1 }\n"


def safe(rack, runner):
    with start("safe", "--bench", rack.path) as process:
        text = process.communicate()[0]
    assert (process.returncode, "stays latched" in text) == (0, False), text
    assert runner.wait(60) == 130
    assert open_run(rack.path.with_name("run")).verdict == "INTERRUPTED"


def kill_both(rack, runner):
    [guardian] = psutil.Process(runner.pid).children()
    guardian.suspend()
    runner.kill()
    guardian.kill()


ACTIONS = {  # each with its limit in seconds
    "imdlab safe, from the start of its process": (safe, 3.0),
    "kill -9 of the runner": (lambda rack, runner: runner.kill(), 2.0),
    "SIGSTOP of the runner": (lambda rack, runner: runner.send_signal(signal.SIGSTOP), 3.0),
    "kill -9 of runner and guardian": (kill_both, 3.05),
}


def seconds_to_off(action):
    with tempfile.TemporaryDirectory() as folder, served(folder, quick_bench(folder, LATE)) as rack:
        plan = quick_plan(folder, 'dut = "switching"\nvoltage_v = 1000\nduration_s = 120')
        with start("run", plan, "--bench", rack.path, "--yes", "--out", Path(folder, "run")) as runner:
            try:
                until(lambda: rack.state()["output_on"] or runner.poll() is not None, 120)
                assert runner.poll() is None, runner.stdout.read()
                before_s = rack.state()["time_s"]
                action(rack, runner)
                taken_s = rack.time_of("output off", before_s) - before_s
            finally:
                runner.kill()
        assert rack.state()["unsafe"] == []
    return taken_s


def main(tries=3):
    missed = False
    for name, (action, limit_s) in ACTIONS.items():
        times_s = [seconds_to_off(action) for _ in range(tries)]
        print(f"{name}: {', '.join(f'{time_s:.2f}' for time_s in times_s)} s", flush=True)
        missed |= max(times_s) > limit_s
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
