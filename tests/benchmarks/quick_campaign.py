"""`campaign-quick` against `campaign` on three benches: the verdicts, and the bench time from start to end.

Names of benches may follow the command.
"""

import sys
import tempfile
from pathlib import Path

from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan

MOST = 0.3


def outcome(name, bench):
    plan = load_plan(name)
    with tempfile.TemporaryDirectory() as folder:
        run = run_plan(plan, plan.load_bench(bench), Options(out=Path(folder, "run")))
        events_s = run.events().time_s
        points = {point.id: point.verdict for point in run.points if not point.summary}
        rows = {(point.id, m.quantity): m.verdict for point, m in run.rows() if m.verdict != "info"}
        return run.verdict, points, rows, events_s.max() - events_s.min()


def main(*benches):
    met = True
    for bench in benches or ("sim", "rough", "thesis-rig"):
        verdict, points, rows, full_s = outcome("campaign", bench)
        quick_verdict, quick_points, quick_rows, quick_s = outcome("campaign-quick", bench)
        unlike = [key for key in rows.keys() | quick_rows.keys() if rows.get(key) != quick_rows.get(key)]
        print(f"{bench}: {verdict} in {full_s:.0f} s, and {quick_verdict} in {quick_s:.0f} s")
        print(f"  {quick_s / full_s:.3f} of the time; the points' verdicts agree: {points == quick_points}")
        print(f"  {len(unlike)} of {len(rows)} judged values differ in their verdict", *sorted(unlike))
        met &= (verdict, points) == (quick_verdict, quick_points) and quick_s <= MOST * full_s
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
