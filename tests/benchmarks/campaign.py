"""The campaign against the bench time that it simulates, and the memory of a long capture.

`python -m tests.benchmarks.campaign`. With `real-time`, ten minutes against `imdlab sim serve` instead.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from lab.api import open_run
from tests.rig import served, start

PLAN = """procedure = "campaign"
[[points]]
dut = "switching"
voltage_v = 800
rp_ohm = "1M"
rn_ohm = "1M"
cy_f = "2.18uF"
duration_s = {}
"""
RECORD_ONLY = """
import sys, types, dataclasses, pathlib
from lab.run import options, plan, session
def measure(bench, point, record):
    with bench.energised(point.voltage_v):
        record.require("recorded", bench.capture(point.duration_s).end_s >= point.duration_s, "too short")
loaded = plan.load_plan(sys.argv[1])
steps = [dataclasses.replace(step, procedure=types.SimpleNamespace(measure=measure)) for step in loaded.steps]
chosen = options.Options(pathlib.Path(sys.argv[2]))
sys.exit(session.run_plan(dataclasses.replace(loaded, steps=steps), loaded.load_bench(), chosen).exit_code)
"""


def peak_mb(process):
    with process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, output
    return usage.ru_maxrss / 1024


def plan(folder, seconds):
    (path := folder / f"{seconds}.toml").write_text(PLAN.format(seconds))
    return path


def simulated(folder):
    began_s = time.perf_counter()
    campaign_mb = peak_mb(start("run", "--out", folder / "campaign"))
    took_s = time.perf_counter() - began_s
    bench_s = open_run(folder / "campaign").events().time_s.max()
    print(f"{bench_s:.0f} s of bench time in {took_s:.1f} s: {bench_s / took_s:.0f} times faster (target 30)")
    print(f"  peak memory {campaign_mb:.0f} MB (target 500)")
    recorded, analysed = [], []
    for seconds in (60, 600):
        arguments = [sys.executable, "-c", RECORD_ONLY, plan(folder, seconds), folder / f"only-{seconds}"]
        recorded.append(peak_mb(subprocess.Popen(arguments, stdout=subprocess.PIPE)))
        analysed.append(peak_mb(start("run", plan(folder, seconds), "--out", folder / str(seconds))))
    for name, (short_mb, long_mb) in (("recorded and reported", recorded), ("analysed as well", analysed)):
        print(f"60 s and 600 s, {name}: {short_mb:.0f} and {long_mb:.0f} MB, ratio {long_mb / short_mb:.2f}")
    return bench_s / took_s < 30 or campaign_mb > 500 or recorded[1] > 1.15 * recorded[0]


def real_time(folder):
    with served(folder) as rack:
        peak_mb(start("run", plan(folder, 600), "--bench", rack.path, "--yes", "--out", folder / "run"))
    run = open_run(folder / "run")
    point = run.points[0].id
    frames = run.frames(point)
    counts = [int.from_bytes(data, "little") >> 52 for data in frames.data[frames.id == 0x100]]
    skipped, gaps = int((np.diff(counts) % 4096 != 1).sum()), int(run.waveform(point).vp.isna().sum())
    print(f"{len(counts)} samples in real time: {gaps} gaps, and the DAQ's counter skipped {skipped} times")
    return bool(gaps or skipped or len(counts) < 600_000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit((real_time if "real-time" in sys.argv else simulated)(Path(scratch)))
