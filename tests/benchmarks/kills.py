"""Kills at random moments, in real time: `python -m tests.benchmarks.kills [COUNT]`."""

import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.kills import kill_and_resume
from tests.rig import quick_bench, served


def one(seed):
    with tempfile.TemporaryDirectory() as folder, served(folder, quick_bench(folder)) as rack:
        outcome = kill_and_resume(rack, Path(folder), random.Random(seed).uniform(0, 15))
        return outcome, rack.state()["unsafe"]


def main(count=50):
    with ProcessPoolExecutor(2) as pool:
        outcomes = list(pool.map(one, range(count)))
    worst_s = max(outcome.lost_s for outcome, _ in outcomes)
    bad = [
        (seed, found)
        for seed, (outcome, unsafe) in enumerate(outcomes)
        if (found := outcome.problems + unsafe)
    ]
    print(
        f"{count} kills; points finished: {sorted(Counter(o.finished_before for o, _ in outcomes).items())}"
    )
    print(f"most lost: {worst_s:.2f} s; runs with a problem: {bad}")
    return worst_s > 1 or bool(bad)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
