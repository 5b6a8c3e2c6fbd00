"""Sound monitors pass and defects are named: `python -m tests.benchmarks.qualification [SEEDS [PLAN]]`.

Seed 0 gives the baseline. Each run of `nightly` takes about two minutes.
"""

import contextlib
import io
import shutil
import sys
import tempfile
from pathlib import Path

from lab.api import open_run
from lab.cli import main as imdlab

DEFECTS = {
    "reads-high": ("accuracy", "imd_r"),
    "slow-alarm": ("response-time", "alarm_time"),
    "no-alarm": ("response-time", "alarm_raised"),
    "stale-counter": ("self-test", "counter_advances"),
    "blind-negative": ("response-time", "detects_negative_fault"),
    "no-hysteresis": ("thresholds", "alarm_hysteresis"),
}


def quietly(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as said:
        return imdlab([str(argument) for argument in arguments]), said.getvalue()


def attempt(folder, plan, *options):
    """The exit code, the terminal's text, the checks that failed, and how many values drifted."""
    out, baseline = folder / "run", folder / "baseline.toml"
    shutil.rmtree(out, ignore_errors=True)
    code, said = quietly("run", plan, "--out", out, *options, *["--baseline", baseline] * baseline.exists())
    rows = list(open_run(out).rows())
    failed = {(p.plan, m.quantity) for p, m in rows if m.verdict in ("fail", "error") and not p.summary}
    drifted = sum(found.measured for _, found in rows if found.quantity == "drifted_values")
    return code, said, failed, int(drifted)


def cases(folder, plan, seeds):
    """Each case's name, whether it went as it must, and what happened."""
    for seed in range(seeds):
        code, _, failed, drifted = attempt(folder, plan, "--seed", seed)
        yield f"seed {seed}", code == 0, f"exit {code}, {drifted} drifted, failed: {sorted(failed)}"
        if seed == 0:
            quietly("baseline", folder / "run", "--out", folder / "baseline.toml")
            code, _, failed, drifted = attempt(folder, plan, "--seed", seeds, "--fault", "drift")
            caught = code == 1 and drifted and not failed
            yield "drift", caught, f"exit {code}, {drifted} drifted, failed: {sorted(failed)}"
            for defect, check in DEFECTS.items():
                code, said, failed, _ = attempt(folder, plan, "--fault", defect)
                named = code == 1 and check in failed and f": {check[1]} is " in said
                yield defect, named, f"exit {code}, failed: {', '.join(sorted(map('.'.join, failed)))}"


def main(seeds=20, plan="nightly"):
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, good, text in cases(Path(folder), plan, int(seeds)):
            print(f"{'ok' if good else 'MISSED'}: {name}: {text}", flush=True)
            missed += not good
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
