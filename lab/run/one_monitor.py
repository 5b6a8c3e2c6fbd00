"""`--dut`: a plan that was written for other monitors, turned to one of the bench's."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import Any

from lab.bench.file import BenchFile, load_bench
from lab.config import suggestion
from lab.errors import InputError
from lab.run.plan import Plan, Step, takes_monitor

_ANY_MAKE = "can-monitor"  # the points for this driver assume nothing of the monitor's maker


def for_monitor(plan: Plan, file: BenchFile, dut: str | None) -> Plan:
    """The plan as it is, without a `dut`.

    A built-in plan's points that need what the monitor lacks go into `left_out`. A user's own points stay:
    they were asked for, so the run is refused, or they are inconclusive.
    """
    dut = _the_black_box(plan, file) if dut is None else dut.strip().lower()
    if dut is None:
        return plan
    if dut not in file.monitors:
        raise InputError(
            f"--dut: the bench {file.name} has no monitor {dut!r}{suggestion(dut, file.monitors)}"
        )
    if not any(step.point.dut or takes_monitor(type(step.point)) for step in plan.steps):
        raise InputError(f"--dut: the plan {plan.name} tests no monitor")
    steps, left_out = [], {}
    for _, own in groupby(plan.steps, lambda step: step.plan):
        for step in _of_one_monitor(list(own), plan, file, dut):
            step, reason = _turned(step, file, dut)
            if reason and step.built_in:
                left_out[step.id] = reason
            else:
                steps.append(step)
    if not any(step.point.dut for step in steps):
        reasons = "; ".join(dict.fromkeys(left_out.values()))
        raise InputError(f"--dut: no point of {plan.name} can run on {dut}: {reasons}")
    return replace(plan, steps=tuple(steps), dut=dut, left_out=left_out)


def _the_black_box(plan: Plan, file: BenchFile) -> str | None:
    """A built-in plan that learns a circuit means the bench's one monitor that declares none."""
    unknown = [name for name in file.monitors if name not in file.methods]
    learns = all(
        step.built_in and getattr(step.procedure, "LEARNS_THE_CIRCUIT", False) for step in plan.steps
    )
    return unknown[0] if learns and len(unknown) == 1 else None


def _of_one_monitor(steps: list[Step], plan: Plan, file: BenchFile, dut: str) -> list[Step]:
    """The points of the plan's monitor that is most like this one, and those of no monitor."""
    counts = Counter(step.point.dut for step in steps if step.point.dut)
    if len(counts) < 2:
        return steps
    example = load_bench(plan.bench or "sim", plan.path.parent)
    driver, method = _make(file, dut)

    def likeness(name: str) -> tuple[Any, ...]:
        own_driver, own_method = _make(file if name in file.monitors else example, name)
        alike = own_driver == driver
        return name == dut, alike and own_method == method, alike, own_driver == _ANY_MAKE, counts[name]

    chosen = max(counts, key=likeness)
    return [step for step in steps if step.point.dut in (chosen, "")]


def _make(file: BenchFile, dut: str) -> tuple[str, str]:
    driver = getattr(file.settings(f"monitors.{dut}"), "driver", "")
    return driver.lower(), getattr(file.methods.get(dut), "method", "")


def _turned(step: Step, file: BenchFile, dut: str) -> tuple[Step, str]:
    """The step for this monitor, and why it cannot run, if that is so."""
    if not (step.point.dut or takes_monitor(type(step.point))):
        return step, ""
    step = step.changed({"dut": dut})
    try:
        step = step.changed(_levels(step, file.settings(f"monitors.{dut}")))
    except InputError as error:
        if not step.built_in:
            raise
        return step, f"the levels of {dut} do not suit it ({str(error).rpartition(': ')[2]})"
    return step, step.point.lacks(file, (*step.point.needs, *step.point.wants))


def _levels(step: Step, settings: Any) -> dict[str, float]:
    """The levels in the monitor's table take the place of a built-in plan's, and of the defaults."""
    point, found = step.point, {}
    for name in ("alarm_ohm", "warning_ohm"):
        stated = not step.built_in and {name, f"{name}_per_v"} & point.model_fields_set
        if getattr(settings, name, None) and hasattr(point, name) and not stated:
            found[name] = getattr(settings, name)
    if found and hasattr(point, "level_ohm"):  # a level that is not declared must not cross one that is
        if "warning_ohm" not in found and found["alarm_ohm"] > point.level_ohm("warning"):
            found["warning_ohm"] = found["alarm_ohm"]
        if "alarm_ohm" not in found and found["warning_ohm"] < point.level_ohm("alarm"):
            found["alarm_ohm"] = found["warning_ohm"]
    return found
