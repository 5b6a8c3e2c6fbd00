"""Tests as the points of a plan."""

import hashlib
import inspect
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from lab.bench.ratings import Demand
from lab.errors import BAD_INPUT
from lab.run.plan import Plan, Step, load_plan, slug
from lab.run.point import Point
from lab.verdicts.allowance import Rules, scoped

NAME = "pytest"
_LONGEST_ID = 120


class OwnPoint(Point):
    """A test that is written by hand declares nothing, so the bench checks each request as it comes."""

    def demand(self) -> Demand:
        return Demand(0, duration_s=self.duration_s)


def tests_of(source: str | Path) -> Callable[..., None]:
    def test(bench: Any, record: Any, imdlab_point: tuple[Plan, Step]) -> None:
        __tracebackhide__ = True
        _, step = imdlab_point
        bench.use(step.point.dut)
        if step.point.power_cycle:
            bench.power_cycle()
        step.procedure.measure(bench, step.point, record)

    test.__dict__["imdlab_plan"] = source
    return test


def parametrize(metafunc: pytest.Metafunc) -> None:
    try:
        plan = load_plan(inspect.unwrap(metafunc.function).imdlab_plan, metafunc.definition.path.parent)
    except BAD_INPUT as error:
        raise pytest.Collector.CollectError(str(error)) from None
    metafunc.parametrize("imdlab_point", [pytest.param((plan, step), id=step.id) for step in plan.steps])


def planned(item: pytest.Item) -> tuple[Plan, Step] | None:
    return getattr(getattr(item, "callspec", None), "params", {}).get("imdlab_point")


def step_of(item: pytest.Item, taken: set[str]) -> Step:
    """A plan's point has the id that it has in a suite, so that the suite's baseline fits."""
    test = item.nodeid.partition("::")[2]
    if found := planned(item):
        step = found[1]
        name = _name(*found)
    else:
        point = OwnPoint.model_construct(id=item.nodeid, voltage_v=math.nan)
        step = Step("", slug(item.path.stem), None, point)
        name = slug(f"{item.path.stem}.{test.replace('::', '.')}")
    if len(name) > _LONGEST_ID or name.endswith(".summary") or name in taken:
        name = f"{name[:_LONGEST_ID]}-{hashlib.sha256(item.nodeid.encode(errors='replace')).hexdigest()[:6]}"
    taken.add(name)
    return replace(step, id=name)


def not_collected(plans: Iterable[Plan], collected: Collection[str]) -> list[str]:
    """The points of these plans that were deselected. `collected` has the ids of all the tests."""
    names = [_name(plan, step) for plan in plans for step in plan.steps]
    shortened = {name.rpartition("-")[0] for name in collected if len(name) > _LONGEST_ID}
    return [name for name in names if name not in collected and name[:_LONGEST_ID] not in shortened]


def _name(plan: Plan, step: Step) -> str:
    return f"{slug(plan.name)}.{step.id}" if step.plan == plan.name else step.id


def suite(steps: Iterable[Step], plans: Iterable[Plan]) -> Plan:
    """It has no source, because `imdlab run --resume` cannot run tests."""
    texts: dict[str, str] = {}
    rules: Rules = {}
    for plan in plans:
        texts |= plan.texts
        rules = {**rules, **scoped(plan.drift, plan.name if plan.steps[0].plan == plan.name else "*")}
    return Plan(NAME, "Tests run by pytest", "", Path(NAME), None, tuple(steps), texts, rules or None)
