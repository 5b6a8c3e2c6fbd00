"""The storage note's bridges side by side: accuracy, verdict and settling time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from instruments.units import show
from lab.studies import storage_note as note
from lab.studies.bridge_errors import CORNERS, DESIGNS, errors, random_boards
from lab.studies.result import Figures, Result, Table, chart
from lab.studies.settings import Topologies
from lab.theory.circuit import Circuit, settling_s

_QUANTILE = 0.99
_TREND_POINT = (10e6, 10e6)
_CY_MULTIPLES = np.array([0.25, 0.5, 1, 2, 5, 10])


class Accuracy(NamedTuple):
    design: str
    rp_ohm: float
    rn_ohm: float
    pole: str
    worst_case: float
    monte_carlo_99: float
    allowed: float
    verdict: str


def accuracies(given: Topologies) -> Iterator[Accuracy]:
    """A row for each pole that has a resistance. An open pole has no relative error."""
    boards = random_boards(given)
    for name, design in DESIGNS.items():
        for point in given.point:
            worst = errors(given, design, point, CORNERS).max(axis=1)
            usual = np.quantile(errors(given, design, point, boards), _QUANTILE, axis=1, method="higher")
            for index in np.flatnonzero(np.isfinite(point)):
                allowed = note.allowed_error(point[index])
                verdict = "pass" if worst[index] <= allowed else "fail"
                verdict = verdict if given.voltage_v >= note.LIMITS_FROM_V else "info"
                yield Accuracy(name, *point, "pn"[index], worst[index], usual[index], allowed, verdict)


def trend(given: Topologies, tolerance: float, arm_ohm: float) -> float:
    """The dual-switch bridge's worst error from its resistors alone."""
    changes = {"tolerance": tolerance, "r_arm_ohm": arm_ohm, "gain_error": 0, "adc_bits": 64}
    return float(
        errors(given.model_copy(update=changes), DESIGNS["dual-switch"], _TREND_POINT, CORNERS).max()
    )


def _settling(given: Topologies) -> Table:
    # Both bridges are slowest in a state with one long arm, so one column serves for all.
    method = DESIGNS["dual-switch"].method(given)
    rows = []
    for cy_f in given.cy_f * _CY_MULTIPLES:
        tau_s = method.slowest_s(Circuit(given.voltage_v, math.inf, math.inf, cy_f))
        rows.append((cy_f, *settling_s(np.array([tau_s, given.r_arm_ohm * cy_f]), given.settled)))
    return Table(
        f"Settling to {show(given.settled, '1', 6)} on perfect insulation, in each of a result's two states",
        {"Cy": "F", "Either bridge": "s", "One arm alone, as the note reckons": "s"},
        rows,
    )


def _verdicts(rows: list[Accuracy]) -> str:
    if rows[0].verdict == "info":
        return f"The limits of GB/T 34131 begin at {show(note.LIMITS_FROM_V, 'V')}, so there is no verdict."
    failed = {row.design for row in rows if row.verdict == "fail"}
    told = "; ".join(f"{name}: {'fail' if name in failed else 'pass'}" for name in DESIGNS)
    return f"Worst case on the listed points, by GB/T 34131 as the note quotes it: {told}."


def study(given: Topologies) -> Result:
    rows, settling = list(accuracies(given)), _settling(given)
    columns = {"Rp": "ohm", "Rn": "ohm", "Pole": "", "Worst case": "1", "99 % of boards": "1", "Allowed": "1"}
    trends = Table(
        "Dual-switch at 10 MΩ: worst error from its resistors alone (in brackets, the note's Table 3-1)",
        {"Tolerance": "1"} | {f"Arms of {show(arm, 'ohm')}": "1" for arm in note.TREND_ARMS_OHM},
        [
            [
                share,
                *(
                    f"{trend(given, share, a):.2%} ({p:.2%})".replace("%", " %")
                    for a, p in zip(note.TREND_ARMS_OHM, printed, strict=True)
                ),
            ]
            for share, printed in note.TREND.items()
        ],
    )
    return Result(
        "Bridge topologies",
        f"Bridges with arms of {show(given.r_arm_ohm, 'ohm')} at {show(given.voltage_v, 'V')}, with "
        f"resistors of {show(given.tolerance, '1')}, a gain error of {show(given.gain_error, '1')} and "
        f"{given.adc_bits} bits. {_verdicts(rows)} This is theory, not a measurement.",
        [
            *(
                Table(f"Error: {name}", columns | {"Verdict": ""}, [r[1:] for r in rows if r.design == name])
                for name in DESIGNS
            ),
            trends,
            settling,
            note.SPACINGS,
        ],
        [Accuracy._fields, *rows],
        lambda: _figures(given, settling),
    )


def _figures(given: Topologies, settling: Table) -> Figures:
    fault_ohm = np.geomspace(1e4, 2e7, 45)
    for title, points in {
        "both poles": [(r, r) for r in fault_ohm],
        "the positive pole alone": [(r, math.inf) for r in fault_ohm],
        "the negative pole alone": [(math.inf, r) for r in fault_ohm],
    }.items():
        lines = [
            go.Scatter(
                x=fault_ohm,
                y=[100 * errors(given, design, p, CORNERS)[np.isfinite(p)].max() for p in points],
                name=name,
            )
            for name, design in DESIGNS.items()
        ]
        allowed = 100 * note.allowed_error(fault_ohm)
        lines.append(
            go.Scatter(x=fault_ohm, y=allowed, name="GB/T 34131", line={"dash": "dot", "color": "black"})
        )
        logarithmic = {"type": "log", "dtick": 1}
        yield (
            f"Worst case with a fault on {title}",
            chart(lines, "Fault (Ω)", "Error (%)", xaxis=logarithmic, yaxis=logarithmic),
        )
    point, boards = given.point[0], random_boards(given)
    ranks = np.linspace(0, 1, 201)
    spreads = (
        go.Scatter(
            x=100
            * np.quantile(
                errors(given, design, point, boards)[np.isfinite(point)].max(axis=0), ranks, method="higher"
            ),
            y=100 * ranks,
            name=name,
        )
        for name, design in DESIGNS.items()
    )
    where = " / ".join(show(ohm, "ohm") for ohm in point)
    yield f"{given.trials} random boards at {where}", chart(spreads, "Error (%)", "Boards within it (%)")
    cy_f, *times_s = np.array(settling.rows).T
    names = list(settling.columns)[1:]
    curves = (
        go.Scatter(x=cy_f * 1e9, y=time_s, name=name) for name, time_s in zip(names, times_s, strict=True)
    )
    yield "Settling time of one state", chart(curves, "Cy (nF)", "Time (s)")
