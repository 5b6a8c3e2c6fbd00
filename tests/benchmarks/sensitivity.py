"""The sensitivity study's full grid against a plain Python loop: `python -m tests.benchmarks.sensitivity`.

Both sides work out all four bias cases of both methods on 781 x 781 points, and must agree.
"""

import sys
import time

import numpy as np

from lab.studies.sensitivity import errors, grid_ohm
from lab.studies.settings import Sensitivity

TARGET = 30
GAINS = ((0.99, 0.99), (0.99, 1.01), (1.01, 0.99), (1.01, 1.01))


def switching_point(rp, rn, bus, gain, u=800.0, rm=492e3):
    on_p = gain * u * rn / (rn + rp * rm / (rp + rm))
    loaded = rn * rm / (rn + rm)
    on_n = gain * u * loaded / (rp + loaded)
    return abs(rm * (on_n - on_p) / (on_p - bus * u) / rn - 1)


def pulse_point(rp, rn, bus, gain, u=800.0, us=50.0, r=2.4e6, rf=27e3):
    below = (rn + rp) * (rf + r / 2) + rp * rn
    high = gain * rf * ((rn + rp) * (us - u / 2) + rp * u) / below
    low = gain * rf * ((rn + rp) * (-us - u / 2) + rp * u) / below
    ratio = 2 * us / (high - low)
    return abs(bus * u * (rf * ratio - rf - r / 2) / (high * ratio - us + bus * u / 2) / rn - 1)


def loop(point, axis):
    return [[[point(rp, rn, bus, gain) for rn in axis] for rp in axis] for bus, gain in GAINS]


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def main():
    ours_s = plain_s = 0.0
    for method, point in (("switching", switching_point), ("pulse", pulse_point)):
        given = Sensitivity(method=method)
        axis = grid_ohm(given)
        found, fast_s = min((timed(errors, given, axis) for _ in range(3)), key=lambda run: run[1])
        expected, slow_s = timed(loop, point, axis.tolist())
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
        print(f"{method}: {fast_s * 1e3:.0f} ms, against {slow_s:.2f} s for the loop")
        ours_s, plain_s = ours_s + fast_s, plain_s + slow_s
    print(f"both: {plain_s / ours_s:.0f} times faster (target: {TARGET})")
    return int(plain_s / ours_s < TARGET)


if __name__ == "__main__":
    sys.exit(main())
