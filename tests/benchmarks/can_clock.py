"""Response times while the CAN clock jumps: `python -m tests.benchmarks.can_clock [TRIES]`.

The jump falls anywhere from 2 s before the fault to just after the alarm. The truth is the twin's own log.
"""

import random
import sys
import tempfile

from tests.responses import CLOCKS, FAULT_S, NI, response

# With the NI DAQ, only the monitor's few frames are on the bus, which hides a jump best.
DAQS = {"CAN DAQ": "", "NI DAQ": NI}
FRAME_S = 0.1


def main(tries=10):
    missed = False
    for daq, table in DAQS.items():
        for kind, adapter in CLOCKS.items():
            errors_s, codes = [], set()
            for seed in range(tries):
                at_s = FAULT_S + random.Random(f"{daq} {kind} {seed}").uniform(-2, 1.5)
                with tempfile.TemporaryDirectory() as folder:
                    run, measured, true_s = response(folder, adapter(at_s), table)
                errors_s.append(measured.value - true_s)
                codes.add(run.exit_code)
            span = f"{min(errors_s):+.3f} to {max(errors_s):+.3f} s"
            print(f"{daq}, {kind}: off by {span}; exit codes {sorted(codes)}", flush=True)
            missed |= codes != {0} or not all(abs(error_s) <= FRAME_S for error_s in errors_s)
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
