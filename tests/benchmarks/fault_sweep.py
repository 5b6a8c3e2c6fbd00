"""Faults at every kind of instrument exchange: `python -m tests.benchmarks.fault_sweep [RUNS [FIRST]]`.

Each run has a twin of its own seed, and takes 100 faults, one at a time. It needs `fork`, so not Windows.
"""

import gc
import os
import sys
from collections import Counter

from tests import branches, sweep
from tests.saboteur import KINDS, Case

_FAULTS = 100


def run_of(seed):
    """One run in ten is of the campaign, whose analysis is slow. Four in 15 have a defective monitor."""
    return Case(seed, "campaign" if seed % 10 == 5 else "response", defective=seed % 15 in (2, 6, 10, 13))


def main(runs=31, first=0):
    struck = []
    for run in map(run_of, range(first, first + runs)):
        cases = sweep.draw(run, _FAULTS)
        gc.freeze()  # or each copy would touch all the memory
        for outcome in branches.outcomes(run, cases):
            if outcome.violations:
                print(outcome)
            if outcome.injected:
                struck.append(outcome)
        print(f"after run {run.seed}: {len(struck)} faults, {sum(os.times()[:4]):.0f} s of CPU", flush=True)
    print(f"{len({o.case.exchange for o in struck})} kinds of exchange were struck")
    for kind in KINDS:
        codes = Counter(outcome.exit_code for outcome in struck if outcome.case.kind == kind)
        print(f"  {kind}: {', '.join(f'{count} x exit {code}' for code, count in sorted(codes.items()))}")
    print(f"with a defective monitor: {sum(o.case.defective for o in struck)}")
    live = Counter(o.case.kind for o in struck if o.live and not o.violations)
    print(f"left live, with DANGER and exit 3: {live.total()} {dict(live)}")
    bad = sum(bool(outcome.violations) for outcome in struck)
    print(f"violations: {bad}")
    return bool(bad)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
