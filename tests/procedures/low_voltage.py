"""Short plans on the two low-voltage benches."""

from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.rig import Watcher


def files(folder, name, point, bench=""):
    """A plan of one point for the procedure `name`, on a bench that extends the built-in one of that name."""
    (folder / "bench.toml").write_text(f'extends = "{name}"\n{bench}\n', encoding="utf-8")
    plan = folder / "plan.toml"
    plan.write_text(f'procedure = "{name}"\nbench = "bench.toml"\n[[points]]\n{point}\n', encoding="utf-8")
    return plan


def run(folder, source, *faults, observer=None):
    """Returns the run, its measurements by point and quantity, and the twin."""
    plan, observer = load_plan(source), observer or Watcher()
    finished = run_plan(plan, plan.load_bench(), Options(folder / "run", faults=faults), observer)
    found = {point.id: {each.quantity: each for each in point.measurements} for point in finished.points}
    return finished, found, observer.twin


def failed(found):
    return {
        name for point in found.values() for name, each in point.items() if each.verdict in ("fail", "error")
    }
