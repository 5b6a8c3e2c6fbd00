"""A plan: a procedure and its points, or a suite of other plans."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, get_origin

from instruments.units import Model, show
from lab.bench.file import BenchFile, load_bench
from lab.config import plugin, read_toml, suggestion, validated
from lab.errors import InputError
from lab.recording.model import DecisionRule, Heading
from lab.run.point import Point
from lab.verdicts.allowance import Rules, read_rules, scoped
from lab.verdicts.baseline import DRIFT

_MOST_POINTS = 10_000
_UNITS = {"ohm": "ohm", "f": "F", "v": "V", "s": "s", "a": "A"}


class _Tables(Model):
    title: str = ""
    procedure: str | None = None
    bench: str | None = None
    decision_rule: DecisionRule | None = None
    include: list[str] = []
    defaults: dict[str, Any] = {}
    points: list[dict[str, Any]] = []
    drift: dict[str, Any] | None = None


@dataclass(frozen=True)
class Step:
    """`procedure` has `measure(bench, point, record)`. It may have `Point`, `MEASURES` and `conclude`.

    `table` is what the plan at `path` says of the point.
    """

    id: str
    plan: str
    procedure: Any
    point: Point
    path: Path = field(default=Path(), compare=False)
    table: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def built_in(self) -> bool:
        return self.path in built_in().values()

    def changed(self, fields: dict[str, Any]) -> "Step":
        """The same step with other values. Its id follows its `dut`."""
        table = self.table | fields
        point = validated(type(self.point), table, self.path, self.id)
        name = self.id
        if self.point.dut:
            name = re.sub(
                rf"(?<![^.-]){re.escape(slug(self.point.dut))}(?![^-])", slug(point.dut), name, count=1
            )
        return replace(self, id=name, point=point, table=table)

    @property
    def heading(self) -> Heading:
        shown = self.point.model_dump(include={"dut", "condition", "voltage_v"})
        return Heading(id=self.id, plan=self.plan, **shown)


@dataclass(frozen=True)
class Plan:
    """`source` finds the plan again, and `texts` holds every file that was read.

    A plan with `drift` is meant to be compared with a baseline. One that was turned to a single monitor has
    its `dut`, and `left_out` says by point why it cannot run on that monitor.
    """

    name: str
    title: str
    source: str
    path: Path
    bench: str | None
    steps: tuple[Step, ...]
    texts: dict[str, str]
    drift: Rules | None = None
    dut: str = ""
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def decision_rule(self) -> DecisionRule:
        """The weaker one, if the points differ. Each measurement names its own."""
        simple = any(step.point.decision_rule == "simple" for step in self.steps)
        return "simple" if simple else "guarded"

    def load_bench(self, chosen: str | Path | None = None) -> BenchFile:
        """The bench that was chosen, or else the simulated one that the plan names."""
        if chosen:
            return load_bench(chosen)
        file = load_bench(self.bench or "sim", self.path.parent)
        if not file.simulated:
            raise InputError(
                f"{self.path}: bench: a plan may name only a simulated bench; use --bench for a real one"
            )
        return file


def built_in() -> dict[str, Path]:
    """Each entry point of the group `imdlab.plans` names a package that holds TOML files."""
    folders = [
        Path(folder) for entry in entry_points(group="imdlab.plans") for folder in entry.load().__path__
    ]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def load_plan(
    source: str | Path, folder: Path = Path(), within: tuple[Path, ...] = (), dut: str | None = None
) -> Plan:
    """Load a built-in plan by its name, or a file. `dut` is for the points that must name one, and do not."""
    known = built_in()
    path = known.get(str(source).lower(), folder / Path(source).expanduser())
    if not path.exists():
        raise InputError(f"there is no plan file or built-in plan {str(source)!r}{suggestion(source, known)}")
    if path.resolve() in within:
        raise InputError(f"{path}: include: the plan includes itself")
    text, table = read_toml(path)
    tables = validated(_Tables, table, path)
    texts = {f"plan-{path.name}": text}
    steps: list[Step] = []
    inherited: Rules = {}
    for name in tables.include:
        part = load_plan(name, path.parent, (*within, path.resolve()), dut)
        steps += [replace(step, id=f"{slug(part.name)}.{step.id}") for step in part.steps]
        texts |= part.texts
        inherited = {**inherited, **scoped(part.drift, part.name)}
    if tables.points or not tables.include:
        steps += _steps(path, tables, dut)
    if tables.decision_rule:
        steps = [_under(tables.decision_rule, step) for step in steps]
    if twice := [name for name, count in Counter(step.id for step in steps).items() if count > 1]:
        raise InputError(f"{path}: two points have the id {twice[0]}")
    if any(step.id == DRIFT for step in steps):
        raise InputError(f"{path}: the id {DRIFT} is that of the comparison with a baseline: choose another")
    name = path.stem
    source = name if path in known.values() else str(path.resolve())
    drift = {**inherited, **read_rules(tables.drift or {}, path)}
    wanted = drift or tables.drift is not None
    return Plan(
        name, tables.title or name, source, path, tables.bench, tuple(steps), texts, drift if wanted else None
    )


def _under(rule: DecisionRule, step: Step) -> Step:
    """A rule that a point or an included plan has chosen stands."""
    if "decision_rule" in step.point.model_fields_set:
        return step
    chosen = {"decision_rule": rule}
    return replace(step, point=step.point.model_copy(update=chosen), table=step.table | chosen)


def takes_monitor(model: type[Point]) -> bool:
    """Whether a procedure judges a monitor where it is given one."""
    return model.model_fields["dut"].is_required() or hasattr(model, "reports")


def _steps(path: Path, tables: _Tables, dut: str | None) -> list[Step]:
    procedure = plugin("procedure", tables.procedure, f"{path}: procedure")
    model = getattr(procedure, "Point", Point)
    if not tables.points:
        raise InputError(f"{path}: points: the plan has no [[points]]")
    steps: list[Step] = []
    taken = Counter[str]()
    for number, own in enumerate(tables.points, 1):
        table = tables.defaults | own
        if dut and takes_monitor(model):
            table.setdefault("dut", dut)
        swept = [
            name for name, value in table.items() if isinstance(value, list) and not _takes_list(model, name)
        ]
        if not 0 < math.prod(len(table[name]) for name in swept) <= _MOST_POINTS - len(steps):
            raise InputError(
                f"{path}: points.{number}: a list is empty, or the plan has over {_MOST_POINTS} points"
            )
        for values in itertools.product(*(table[name] for name in swept)):
            single = table | dict(zip(swept, values, strict=True))
            point = _point(model, single, path, number, own)
            taken[name := _name(point, swept)] += 1
            steps.append(
                Step(
                    name if taken[name] == 1 or point.id else f"{name}-{taken[name]}",
                    path.stem,
                    procedure,
                    point,
                    path,
                    single,
                )
            )
    return steps


def _point(model: type[Point], table: dict[str, Any], path: Path, number: int, own: dict[str, Any]) -> Point:
    where = f"points.{number}"
    try:
        return validated(model, table, path, where)
    except InputError as error:
        message = str(error)
        for inherited in table.keys() - own.keys():
            message = re.sub(rf"{where}\.{re.escape(inherited)}\b", f"defaults.{inherited}", message)
        raise InputError(message) from None


def _takes_list(model: type[Point], name: str) -> bool:
    return name in model.model_fields and get_origin(model.model_fields[name].annotation) in (list, tuple)


def _name(point: Point, swept: list[str]) -> str:
    """It depends on the point alone, so that a baseline still matches when other points are added."""
    named = [] if point.id else ["dut", "condition", "voltage_v"]
    words = [point.id]
    for name in dict.fromkeys(named + swept):
        value, (stem, _, unit) = getattr(point, name), name.rpartition("_")
        if isinstance(value, float) and unit in _UNITS:
            value = show(value, _UNITS[unit]).replace(" ", "").replace("Ω", "").replace("µ", "u")
            words.append(value if name == "voltage_v" else f"{stem}{value}")
        else:
            words.append(value if isinstance(value, str) else f"{name}{value}")
    return slug("-".join(word for word in words if word))


def slug(text: str) -> str:
    return re.sub(r"[^\w.]+", "-", text).strip("-.") or "point"
