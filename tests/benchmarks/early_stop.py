"""The campaign with early stopping against fixed 60 s points: bench time and verdicts."""

import sys
import tempfile
from pathlib import Path

from tests.verdicts.twin_runs import campaign

BENCHES = {
    "sound": {},
    "thesis-rig": {"extends": "thesis-rig"},
    "wrong reference": {"twin": {"faults": ["wrong-reference"]}},
}


def main():
    met = True
    for name, bench in BENCHES.items():
        with tempfile.TemporaryDirectory() as folder:
            fixed, early = (
                campaign(Path(folder, target), bench, voltage_v=[600, 800, 1000], target_uncertainty=target)
                for target in ("0", "0.002")
            )
        fixed_s, early_s = (sum(point.duration_s for point in run.points) for run in (fixed, early))
        verdicts = [{(p.id, m.quantity): m.verdict for p, m in run.rows()} for run in (fixed, early)]
        same = sum(verdict == verdicts[1].get(key) for key, verdict in verdicts[0].items())
        print(
            f"{name}: {fixed.verdict}, {early_s:.0f} s against {fixed_s:.0f} s ({early_s / fixed_s:.2f});",
            end=" ",
        )
        print(f"{same} of {len(verdicts[0])} verdicts are the same")
        met &= early_s <= fixed_s / 2 and verdicts[0] == verdicts[1] and fixed.info.ending == "completed"
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
