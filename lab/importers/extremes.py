"""Tables of the highest and lowest pole voltages, as read off with cursors."""

from pathlib import Path
from typing import NamedTuple

from lab.errors import InputError
from lab.importers import labels
from lab.importers.table import Row, load_table, names_any

_POLES = {"vp": r"[vu](?:p|\+|pos|plus)|hv\+", "vn": r"[vu](?:n|-|neg|minus)|hv-"}
_EXTREMES = {
    f"{pole}_{end}": f"(?:{pattern}){end}(?:imum)?|{end}(?:imum)?(?:{pattern})"
    for pole, pattern in _POLES.items()
    for end in ("max", "min")
}
_COLUMNS = {
    "dut": "dut|monitor|device|method|imd",
    "condition": "condition|case",
    "voltage_v": "(?:bus|system|supply)?voltage|u|ubus|vbus",
    **_EXTREMES,
}


class Extremes(NamedTuple):
    """One row. `dut` and `condition` are in lower case, and the voltages are signed as in the file."""

    dut: str
    condition: str
    voltage_v: float
    vp_max: float
    vp_min: float
    vn_max: float
    vn_min: float


def is_extremes(path: Path, sheet: str | None = None) -> bool:
    """Whether the header names an extreme, such as `vp_max`. `load_extremes` says what else it lacks."""
    return names_any(path, _EXTREMES, sheet)


def load_extremes(
    path: Path, decimal: str | None = None, sheet: str | None = None, notes: list[str] | None = None
) -> list[Extremes]:
    return [
        Extremes(_word(row, "dut"), _word(row, "condition"), *(row.value(c, "V") for c in list(_COLUMNS)[2:]))
        for row in load_table(path, _COLUMNS, decimal=decimal, sheet=sheet, notes=notes)
    ]


def _word(row: Row, column: str) -> str:
    if not (word := labels.tidy(row.cells[column]).casefold().rstrip(".")):
        raise InputError(f"{row.where}, column {column}: the cell is empty")
    return word
