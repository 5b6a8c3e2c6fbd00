"""Kills in every stage of a run, in real time: `python -m tests.benchmarks.kills [COUNT]`."""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests import kills
from tests.rig import quick_bench, served, until

QUICK_METER = "twin.links.meter.reading_s = 0.1\n"


def stage_lengths_s():
    """Of a run that is not killed."""
    with tempfile.TemporaryDirectory() as name, served(name, quick_bench(name, QUICK_METER)) as rack:
        began_s = []
        with kills.three_points(rack, Path(name)) as runner:

            def ended():
                stage = kills.stage_of(rack, Path(name, "run"))
                began_s.extend([time.monotonic()] * (stage + 1 - len(began_s)))
                return runner.poll() is not None

            until(ended, 300)
            assert runner.returncode == 0, runner.stdout.read()
    return [end_s - start_s for start_s, end_s in zip(began_s, [*began_s[1:], time.monotonic()], strict=True)]


def main(count=18):
    lengths_s, outcomes = stage_lengths_s(), []
    print("stages, in s:", ", ".join(f"{length_s:.1f}" for length_s in lengths_s), flush=True)
    for seed in range(count):
        stage = -(seed + 1) % len(kills.STAGES)
        after_s = random.Random(seed).uniform(0, lengths_s[stage])
        with (
            tempfile.TemporaryDirectory() as folder,
            served(folder, quick_bench(folder, QUICK_METER)) as rack,
        ):
            outcomes.append(kills.kill_and_resume(rack, Path(folder), stage, after_s))
            outcomes[-1].problems.extend(rack.state()["unsafe"])
        print(seed, outcomes[-1], flush=True)
    worst_s, bad = max(each.lost_s for each in outcomes), sum(bool(each.problems) for each in outcomes)
    print(f"{count} kills: {dict(Counter(each.stage for each in outcomes))}")
    print(f"most lost: {worst_s:.2f} s; runs with a problem: {bad}")
    return worst_s > 1 or bool(bad)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
