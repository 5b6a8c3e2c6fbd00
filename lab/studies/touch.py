"""What a person gets who touches a pole at the worst moment of a monitor's cycle."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from instruments.units import show
from lab.studies.monitors import both
from lab.studies.result import Figures, Result, Table, chart
from lab.studies.settings import Touch
from lab.theory.circuit import Circuit
from lab.theory.quantities import predict
from lab.theory.touch import body_current_a, cy_limit_f, touch_current_a, touch_energy_j

_ISO_FROM_V, _STORAGE_V = 500.0, 1500.0
_COLUMNS = {"Bus": "V", "Condition": "", "Method": "", "Pole": "", "Cy": "F", "Peak": "V", "Current": "A"}


class Contact(NamedTuple):
    voltage_v: float
    condition: str
    method: str
    pole: str
    cy_f: float
    peak_v: float
    current_a: float
    above_limit_s: float
    energy_j: float
    energy_exceeded: str


def contacts(given: Touch) -> Iterator[Contact]:
    conditions = {"balanced": given.rn_ohm, "unbalanced": given.rp_ohm}
    for voltage_v, condition, method in product(
        given.voltage_v, conditions, both(given, given.pulse_voltage_v)
    ):
        cy_f = given.cy_f or cy_limit_f(voltage_v)
        found = predict(Circuit(voltage_v, conditions[condition], given.rn_ohm, cy_f), method)
        for pole in "pn":
            peak_v = max(abs(found[f"v{pole}_max"]), abs(found[f"v{pole}_min"]))
            current_a, energy_j = touch_current_a(peak_v, given.body_ohm), touch_energy_j(peak_v, cy_f)
            above_s = given.body_ohm * cy_f * np.log(max(current_a / given.current_limit_a, 1))
            over = "yes" if energy_j > given.energy_limit_j else "no"
            yield Contact(
                voltage_v, condition, method.method, pole, cy_f, peak_v, current_a, above_s, energy_j, over
            )


def _cy_limits(given: Touch, voltage_v: np.ndarray) -> dict[str, np.ndarray]:
    by_energy_f = given.energy_limit_j / touch_energy_j(voltage_v, 1.0)
    return {
        "ISO 17409, as the thesis quotes it": np.where(
            voltage_v > _ISO_FROM_V, cy_limit_f(voltage_v), np.nan
        ),
        f"{show(given.energy_limit_j, 'J')} at the full voltage": by_energy_f,
        f"The same, over {given.temperature_factor:g} for temperature": by_energy_f
        / given.temperature_factor,
    }


def study(given: Touch) -> Result:
    rows = list(contacts(given))
    voltages_v = np.array(sorted({*given.voltage_v, _STORAGE_V}))
    limits = _cy_limits(given, voltages_v)
    current, energy = show(given.current_limit_a, "A"), show(given.energy_limit_j, "J")
    exceeded = sum(row.energy_exceeded == "yes" for row in rows)
    return Result(
        "Touch current and energy",
        f"The Y capacitance discharges through a body of {show(given.body_ohm, 'ohm')}, from a pole's "
        f"highest voltage. {exceeded} of {len(rows)} cases exceed {energy}. "
        "The lasting current through the other pole's insulation is left out. "
        "This is theory, not a measurement.",
        [
            Table(
                "At each pole", _COLUMNS | {f"Over {current}": "s", "Energy": "J", f"Over {energy}": ""}, rows
            ),
            Table(
                "Largest Y capacitance",
                {"Bus": "V"} | dict.fromkeys(limits, "F"),
                [
                    ["-" if np.isnan(v) else v for v in row]
                    for row in zip(voltages_v, *limits.values(), strict=True)
                ],
            ),
        ],
        [Contact._fields, *rows],
        lambda: _figures(given, rows, voltages_v),
    )


def _figures(given: Touch, rows: list[Contact], voltages_v: np.ndarray) -> Figures:
    series: dict[str, list[Contact]] = {}
    for row in rows:
        series.setdefault(f"{row.method}, {row.condition}, pole {row.pole}", []).append(row)
    buses = [show(voltage_v, "V") for voltage_v in given.voltage_v]
    bars = (go.Bar(x=buses, y=[row.energy_j for row in group], name=name) for name, group in series.items())
    limit = {"line_dash": "dot", "line_color": "black", "line_width": 1}
    yield (
        "Energy, against the limit",
        chart(bars, "Bus", "Energy (J)").add_hline(given.energy_limit_j, **limit),
    )
    for bus, *group in zip(buses, *series.values(), strict=True):
        time_s = np.linspace(0, 5.5 * given.body_ohm * group[0].cy_f, 120)
        lines = (
            go.Scatter(
                x=time_s * 1e3,
                y=body_current_a(time_s, row.peak_v, row.cy_f, given.body_ohm),
                name=name,
                line_dash="dash" if row.pole == "n" else "solid",
            )
            for name, row in zip(series, group, strict=True)
        )
        yield (
            f"Body current at {bus}",
            chart(lines, "Time (ms)", "Current (A)").add_hline(given.current_limit_a, **limit),
        )
    span_v = np.linspace(voltages_v[0] * 0.8, voltages_v[-1], 200)
    curves = (
        go.Scatter(x=span_v, y=cy_f * 1e6, name=name) for name, cy_f in _cy_limits(given, span_v).items()
    )
    yield "Largest Y capacitance", chart(curves, "Bus (V)", "Capacitance (µF)")
