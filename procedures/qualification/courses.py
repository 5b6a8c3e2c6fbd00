"""Fault resistance over time: the built-in courses, and a user's table."""

import math
from dataclasses import dataclass
from pathlib import Path

from lab.api import InputError, load_table

_OPEN = math.inf
# Seconds, then Ω/V on the positive and on the negative pole. They are ours, and model no material.
BUILT_IN: dict[str, list[tuple[float, float, float]]] = {
    "ageing": [(0, 8000, 8000), (35, 3000, 4000), (70, 1500, 2500), (105, 350, 1500), (140, 75, 1000)],
    "moisture": [(0, 3000, 3000), (35, 700, 700), (70, 150, 150), (105, 900, 900), (140, 8000, 8000)],
    "intermittent": [(0, _OPEN, 50), (2, _OPEN, _OPEN), (35, _OPEN, 50), (70, _OPEN, _OPEN)],
}
_COLUMNS = {
    "time": "time|t|times|elapsed|seconds",
    "rp": "rp|rpohm|rplus|rpositive",
    "rn": "rn|rnohm|rminus|rnegative",
}
_MOST_ROWS = 10_000


@dataclass(frozen=True)
class Stage:
    """From `time_s` until the next stage, these resistors are on the poles."""

    time_s: float
    p_ohm: float
    n_ohm: float


def built_in(name: str, voltage_v: float) -> tuple[Stage, ...]:
    return tuple(Stage(time_s, p * voltage_v, n * voltage_v) for time_s, p, n in BUILT_IN[name])


def load(path: Path) -> tuple[Stage, ...]:
    """A table with the column `time`, and `rp`, `rn` or both. Its first row is the start."""
    rows = load_table(path, _COLUMNS, optional=("rp", "rn"), headerless=True)
    if not rows[0].cells.keys() - {"time"}:
        raise InputError(f"{path}: no column rp or rn. The header must name time, and rp, rn or both.")
    if len(rows) > _MOST_ROWS:
        raise InputError(
            f"{path}: over {_MOST_ROWS} rows, and each is a switching of the relays: thin them out"
        )
    stages: list[Stage] = []
    for row in rows:
        poles = [row.value(pole, "ohm") if pole in row.cells else _OPEN for pole in ("rp", "rn")]
        time_s = row.value("time", "s") - rows[0].value("time", "s")
        if not min(poles) > 0:
            raise InputError(f"{row.where}: a resistance must be above zero, or `open`")
        if not math.isfinite(time_s) or (stages and time_s <= stages[-1].time_s):
            raise InputError(f"{row.where}: the time must be later than in the row before")
        stages.append(Stage(time_s, *poles))
    return tuple(stages)
