"""The thesis's own comparison: the extremes of the pole voltages, measured beside theory."""

import math
from collections.abc import Sequence

from lab.recording.model import NOT_PASSED, Measurement, PointResult
from lab.report import conditions
from lab.report.checks import Check, verdict_cell
from lab.report.model import Cell, Column, Section, Table, Text

_QUANTITIES = {"vp_max": "Vp highest", "vp_min": "Vp lowest", "vn_max": "Vn highest", "vn_min": "Vn lowest"}
_QUANTITIES |= {"delta_v": "Swing"}
_LEAD = (
    "This is the comparison of Rohde and Kandel's thesis (Chalmers, 2025). All values are in volts. "
    "Vp and Vn are the positive and the negative pole against the chassis. The verdict is the whole point's."
)


def section(checks: Sequence[Check]) -> Section | None:
    """For two points or more. One point's own table says the same."""
    compared: dict[int, dict[str, Check]] = {}
    for check in checks:
        if check.found.quantity in _QUANTITIES and not math.isnan(check.found.expected) and check.number:
            compared.setdefault(check.number, {})[check.found.quantity] = check
    if len(compared) < 2:
        return None
    columns = [Column("Point", 1.15), Column("Monitor, condition", 4), Column("Bus", 1, right=True)]
    for group in _QUANTITIES.values():
        columns += [Column("measured", 1.85, True, group), Column("theory", 1.55, True, group)]
    rows = []
    for number, own in compared.items():
        point = next(iter(own.values())).point
        name = ", ".join(text for text in (point.dut, point.condition) if text) or point.id
        row = [Cell(str(number), link=number), Cell(name), Cell(f"{point.voltage_v:g}")]
        for quantity in _QUANTITIES:
            row += _pair(own[quantity].found) if quantity in own else [Cell(), Cell()]
        rows.append([*row, verdict_cell(point.verdict)])
    table = Table([*columns, Column("Verdict", 2.2, right=True)], rows)
    missed = any(check.found.verdict in NOT_PASSED for own in compared.values() for check in own.values())
    lead = f"{_LEAD} A value in bold did not pass." if missed else _LEAD
    circuits = _circuits([next(iter(own.values())).point for own in compared.values()])
    return Section("Measured beside theory", [table, Text(f"{circuits}\n{lead}".strip(), "quiet")])


def _circuits(points: Sequence[PointResult]) -> str:
    """What each condition stands for, where that is one circuit."""
    found: dict[str, set[str]] = {}
    for point in points:
        found.setdefault(point.condition, set()).add(" · ".join(conditions.circuit(point)))
    known = {name: own.pop() for name, own in found.items() if len(own) == 1}
    return " ".join(
        f"{f'“{name}” is' if name else 'The rack had'} {text}." for name, text in known.items() if text
    )


def _pair(found: Measurement) -> list[Cell]:
    tone = found.verdict if found.verdict in NOT_PASSED else ""
    return [Cell(_volts(found.measured), tone), Cell(_volts(found.expected), "quiet")]


def _volts(value: float) -> str:
    return "none" if math.isnan(value) else f"{value:.2f}".replace("-", "−")
