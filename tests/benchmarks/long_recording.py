"""`imdlab analyze` on an hour at 1 kHz, from the CSV file to the report, against a quarter of an hour."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.analysis.signals import Rig, acquired, periodic
from tests.rig import start

RIG = Rig(800, 1e6, 1e6, 2.18e-6)
MOST_S, MOST_MB = 60, 400
SLACK = 1.25  # for the noise of a timing


def write(path, minutes):
    """A minute at a time, which is five of the monitor's cycles."""
    time_s = np.arange(60_000) / 1000
    vp = periodic(time_s, RIG.states, 6)
    with path.open("w") as file:
        file.write("time [s],Vp [V],Vn [V]\n")
        for minute in range(minutes):
            rows = np.column_stack([time_s + 60 * minute, *acquired(time_s, vp, RIG.bus_v, seed=minute)])
            file.write("%.3f,%.4f,%.4f\n" * len(rows) % tuple(rows.ravel().tolist()))


def cost(path):
    """The seconds of CPU and the peak megabytes of the whole process."""
    options = "--monitor", "switching", "--r-ref", "1.2M", "--r-input", "10M", "--json"
    with start("analyze", path, *options, "--out", path.with_suffix(""), stderr=subprocess.PIPE) as process:
        found = json.load(process.stdout)
        progress = process.stderr.read()
        usage = os.wait4(process.pid, 0)[2]
    assert "75 %" in progress
    assert len(found["stretches"]) == 1
    assert np.allclose([found["rp_ohm"], found["rn_ohm"], found["cy_f"]], [*RIG.truth.values()], 1e-3, 0)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (15, 60):
            write(path := Path(folder, f"{minutes}.csv"), minutes)
            costs.append(cost(path))
            print(f"{minutes} min: {costs[-1][0]:.1f} s of CPU, {costs[-1][1]:.0f} MB")
    (short_s, _), (long_s, long_mb) = costs
    print(f"four times the length takes {long_s / short_s:.2f} times as long")
    return 0 if long_s <= min(MOST_S, 4 * SLACK * short_s) and long_mb <= MOST_MB else 1


if __name__ == "__main__":
    sys.exit(main())
