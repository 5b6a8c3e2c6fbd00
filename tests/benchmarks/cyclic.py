"""How well a 10 ms frame keeps its time for ten minutes of a campaign, on the real-time twin at 1 kHz.

python -m tests.benchmarks.cyclic [SECONDS]

The twin runs in this process and notes when each frame reaches it. `imdlab run` is another process.
A third one only sleeps from period to period. It shows what this computer can do meanwhile.
"""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w

from lab.bench.file import load_bench
from lab.recording.store import open_run
from lab.twin import serve
from lab.twin.server import Server
from lab.twin.twin import Twin
from tests.procedures.own_device import HIDDEN, WAKE, write_bench
from tests.rig import start

PERIOD_S, WITHIN_S, POINT_S = 0.01, 0.005, 60
WAKE_ID = 801
SLEEPER = f"""
import sys, time
end_s = time.perf_counter() + float(sys.argv[1])
while time.perf_counter() < end_s:
    time.sleep(-time.perf_counter() % {PERIOD_S})
    print(time.perf_counter())
"""


def lateness_s(time_s):
    """For each period, how late its frame was; infinity if it had none.

    The frames are due 1 ms before the fullest millisecond of the period begins. Without that margin, a frame
    that is quicker than most would count as a whole period late.
    """
    phases_s = np.sort(time_s % PERIOD_S)
    following = np.searchsorted(np.append(phases_s, phases_s + PERIOD_S), phases_s + 1e-3)
    due_s = phases_s[np.argmax(following - np.arange(len(phases_s)))] - 1e-3
    slots, late_s = np.divmod(time_s - due_s, PERIOD_S)
    slots = (slots - slots[0]).astype(int)
    found = np.full(slots[-1] + 1, np.inf)
    np.minimum.at(found, slots, late_s)
    return found


def report(name, time_s):
    """Returns the share of periods that had their frame in time."""
    late_s = lateness_s(np.array(time_s))
    share, gap_s = np.mean(late_s <= WITHIN_S), np.diff(time_s).max()
    print(
        f"{name}: {share:.3%} of {len(late_s)} periods within 5 ms;"
        f" 99 % within {np.quantile(late_s, 0.99, method='higher') * 1e3:.2f} ms;"
        f" {np.isinf(late_s).sum()} had none; longest gap {gap_s * 1e3:.0f} ms"
    )
    return share


def main(seconds=600):
    with TemporaryDirectory() as name:
        os.environ["IMDLAB_STATE"] = str(Path(name, "state"))
        circuit, send = HIDDEN | {"dwell_s": 4}, [WAKE | {"period_s": PERIOD_S}]
        twin = Twin(load_bench(write_bench(name, circuit, {"daq": {}}, circuit=circuit, send=send)))
        heard_s, hear = [], twin.hear
        twin.hear = lambda *frame: (heard_s.append(time.perf_counter()), hear(*frame))
        server, bench, plan = Server(twin), Path(name, "served.toml"), Path(name, "plan.toml")
        serve.write_bench(twin, server, bench)
        threading.Thread(target=serve.serve, args=(twin, server), daemon=True).start()
        volts = [600 + 10 * number for number in range(-(-seconds // POINT_S))]
        point = {"dut": "bms", "voltage_v": volts, "rp_ohm": "1M", "rn_ohm": "1M", "cy_f": "1uF"}
        plan.write_text(tomli_w.dumps({"procedure": "campaign", "points": [point]}), encoding="utf-8")
        with (
            Path(name, "woke").open("w") as woke,
            subprocess.Popen([sys.executable, "-c", SLEEPER, str(seconds)], stdout=woke),
            start("run", plan, "--bench", bench, "--yes", "--out", Path(name, "run")) as run,
        ):
            print(run.communicate()[0])
        report("The sleeper", np.loadtxt(Path(name, "woke")))
        done = open_run(Path(name, "run"))
        frames = [done.frames(point.id) for point in done.points]
        report("As recorded", np.concatenate([own.time_s[own.id == WAKE_ID] for own in frames]))
    share = report("At the twin", heard_s)
    return int(bool(run.returncode or share < 0.99 or heard_s[-1] - heard_s[0] < seconds))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
