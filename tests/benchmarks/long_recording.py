"""An hour at 1 kHz against shorter recordings: time and memory may grow no faster than the length."""

import sys
import time
import tracemalloc

import numpy as np
from lab.analysis.features import describe, fit_poles
from lab.analysis.identify import identify

from lab.theory.methods.switching import Switching
from tests.analysis.signals import Rig, acquired, periodic

RIG = Rig(800, 1e6, 1e6, 2.18e-6)
SLACK = 1.25  # for the noise of a timing


def analyse(time_s, vp, vn):
    poles = fit_poles(time_s, vp, vn)
    found = describe(poles) | identify(poles, Switching(dwell_s=6, r_ref_ohm=1.2e6), 1e7)
    assert all(abs(found[name].value / truth - 1) < 1e-3 for name, truth in RIG.truth.items())


def cost(minutes):
    time_s = np.arange(minutes * 60_000) / 1000
    recording = (time_s, *acquired(time_s, periodic(time_s, RIG.states, 6), RIG.bus_v, seed=minutes))
    tracemalloc.start()
    start_s = time.process_time()
    analyse(*recording)
    cpu_s, peak_mb = time.process_time() - start_s, tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"{minutes} min: {cpu_s:.1f} s of CPU, {peak_mb:.0f} MB")
    return np.array([cpu_s, peak_mb]) / minutes


def main():
    short, long = cost(15), cost(60)
    print("for each sample, an hour takes {:.2f} x the time and {:.2f} x the memory".format(*long / short))
    return 0 if max(long / short) <= SLACK else 1


if __name__ == "__main__":
    sys.exit(main())
