"""The four sweeps of the thesis's section 4.1.3."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from instruments.units import show
from lab.studies.monitors import both
from lab.studies.result import Figures, Result, Table, chart
from lab.studies.settings import TimeConstants
from lab.theory.circuit import Circuit

_STEPS, _PRINTED_EVERY = 56, 14
_FIELDS = ("rp_ohm", "rn_ohm", "r_ref_ohm", "r_coupling_ohm")
_COLUMNS = dict.fromkeys(("Rp", "Rn", "Rref", "Rc"), "ohm") | {"Switching": "s", "Pulse": "s"}
_SWEPT = {"insulation": ("Rn", 1), "internal": ("Rref = Rc", 2)}


def _row(given: TimeConstants, **changes: float) -> list[float]:
    point = given.model_copy(update=changes)
    circuit = Circuit(0, point.rp_ohm, point.rn_ohm, point.cy_f)
    return [
        *(getattr(point, name) for name in _FIELDS),
        *(method.slowest_s(circuit) for method in both(point)),
    ]


def _sweeps(given: TimeConstants) -> Iterator[tuple[str, str, list[list[float]]]]:
    ratios = {"balanced": 1.0, "unbalanced": given.rp_ohm / given.rn_ohm}
    for condition, ratio in ratios.items():
        steps = np.linspace(given.insulation_from_ohm, given.insulation_to_ohm, _STEPS + 1)
        yield "insulation", condition, [_row(given, rp_ohm=ratio * r, rn_ohm=r) for r in steps]
    for condition, ratio in ratios.items():
        steps = np.linspace(given.internal_from_ohm, given.internal_to_ohm, _STEPS + 1)
        rows = [_row(given, rp_ohm=ratio * given.rn_ohm, r_ref_ohm=r, r_coupling_ohm=r) for r in steps]
        yield "internal", condition, rows


def study(given: TimeConstants) -> Result:
    sweeps = list(_sweeps(given))

    def title(swept: str, condition: str) -> str:
        return f"Against {_SWEPT[swept][0]}, {condition}"

    def figures() -> Figures:
        for swept, condition, rows in sweeps:
            (label, column), values = _SWEPT[swept], np.array(rows).T
            lines = [
                go.Scatter(x=values[column], y=values[-2], name="Switching"),
                go.Scatter(x=values[column], y=values[-1], name="Pulse", line_dash="dash"),
            ]
            yield title(swept, condition), chart(lines, f"{label} (Ω)", "Time constant (s)")

    return Result(
        "Time constants",
        f"The time constant of each method with {show(given.cy_f, 'F')} of Y capacitance, and nothing "
        "else connected to chassis. This is theory, not a measurement.",
        [
            Table("At the rack's two settings", _COLUMNS, [_row(given, rp_ohm=given.rn_ohm), _row(given)]),
            *(Table(title(a, b), _COLUMNS, rows[::_PRINTED_EVERY]) for a, b, rows in sweeps),
        ],
        [
            ["sweep", "condition", *_FIELDS, "tau_switching_s", "tau_pulse_s"],
            *([swept, condition, *row] for swept, condition, rows in sweeps for row in rows),
        ],
        figures,
    )
