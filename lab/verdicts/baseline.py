"""The baseline: the values of one accepted run, as a TOML file that people can read and compare."""

import json
import math
import re
import tomllib
from pathlib import Path
from typing import Any

from instruments.units import Model
from lab.config import parse_toml, validated
from lab.errors import InputError
from lab.files import decode_text, replacing
from lab.recording.model import RunInfo, origin
from lab.recording.store import RESULTS, Run

FORMAT, VERSION = "imdlab-baseline", 1
DRIFT = "drift.summary"  # the id of the comparison within a run
_HEAD = "# Written by `imdlab baseline`. Values are in SI base units, and u is the standard uncertainty."


class Value(Model):
    """`info` marks a value that had no limits."""

    value: float
    u: float = math.nan
    unit: str
    info: bool = False


class Baseline(Model):
    plan: str
    bench: str
    simulated: bool
    started: str
    verdict: str
    plan_fingerprint: str = ""
    provenance: dict[str, str] = {}
    points: dict[str, dict[str, Value]]

    @property
    def kind(self) -> str:
        return origin(self.simulated, self.bench)


def default_path(info: RunInfo) -> Path:
    name = re.sub(r"\W+", "-", f"baseline {info.plan} {info.bench} {info.dut}").strip("-")
    return RESULTS / f"{name}.toml"


def of_run(run: Run) -> Baseline:
    info = run.info
    points = {
        point.id: {
            found.quantity: Value(
                value=found.measured, u=found.uncertainty, unit=found.unit, info=found.verdict == "info"
            )
            for found in point.measurements
            if not math.isnan(found.measured)
        }
        for point in run.points
        if point.finished and point.id != DRIFT
    }
    monitors = {name: text for name, text in info.identities.items() if "monitors." in name}
    faults = {"faults": ", ".join(info.faults)} if info.faults else {}
    return Baseline(
        plan=info.plan,
        bench=info.bench,
        simulated=info.simulated,
        started=info.started,
        verdict=run.verdict,
        plan_fingerprint=info.fingerprints.get("plan", ""),
        provenance=info.details | monitors | faults | {"imdlab": info.versions.get("imdlab", "")},
        points={name: values for name, values in points.items() if values},
    )


def read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: there is no such baseline file. `imdlab baseline DIR` makes one of a run")
    return decode_text(path.read_bytes())


def parse(text: str, path: Path) -> Baseline:
    try:
        table = parse_toml(text, path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: damaged, or not a baseline of imdlab: {error}") from None
    if table.pop("format", None) != FORMAT:
        raise InputError(f"{path}: not a baseline of imdlab. `imdlab baseline DIR` makes one of a run")
    if (version := table.pop("version", None)) != VERSION:
        raise InputError(f"{path}: version: this imdlab reads version {VERSION}, not {version!r}")
    return validated(Baseline, table, path)


def write(baseline: Baseline, path: Path) -> None:
    """One line for each value, so that a change reads well in version control."""
    head = {"format": FORMAT, "version": VERSION} | baseline.model_dump(exclude={"provenance", "points"})
    lines = [_HEAD, *_pairs(head), "", "[provenance]", *_pairs(baseline.provenance)]
    for point, values in baseline.points.items():
        own = {name: _fields(value) for name, value in values.items()}
        lines += ["", f"[points.{_key(point)}]", *_pairs(own)]
    with replacing(path) as draft:
        draft.write_bytes("\n".join([*lines, ""]).encode(errors="replace"))


def _fields(value: Value) -> dict[str, Any]:
    known = {"u": float(f"{value.u:.3g}")} if math.isfinite(value.u) else {}
    return {"value": value.value, **known, "unit": value.unit} | ({"info": True} if value.info else {})


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_toml(value)}" for key, value in table.items()]


def _key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else _toml(text)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
