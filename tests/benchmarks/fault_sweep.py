"""A fault at every kind of instrument exchange: `python -m tests.benchmarks.fault_sweep [CASES]`."""

import sys
from collections import Counter

from tests import sweep


def main(cases=660):
    outcomes = [sweep.attempt(sweep.draw(number)) for number in range(cases)]
    struck = [outcome for outcome in outcomes if outcome.injected]
    print(f"{len(struck)} of {cases} cases injected their fault")
    print(
        f"{len({o.case.exchange for o in struck})} of {len(sweep.exchanges())} kinds of exchange were struck"
    )
    for kind in sweep.KINDS:
        codes = Counter(outcome.exit_code for outcome in struck if outcome.case.kind == kind)
        print(f"  {kind}: {', '.join(f'{count} x exit {code}' for code, count in sorted(codes.items()))}")
    print(f"left live, with a loud exit 3: {sum(o.live and not o.violations for o in outcomes)}")
    bad = [outcome for outcome in outcomes if outcome.violations]
    for outcome in bad:
        print(outcome.violations, outcome)
    print(f"violations: {len(bad)}")
    return bool(bad)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
