"""Sizing a pre-charge resistor, by the contactor paper."""

import numpy as np
import plotly.graph_objects as go

from instruments.units import show
from lab.studies.result import Figures, Result, Table, chart
from lab.studies.settings import Precharge
from lab.theory import precharge

_ROWS_PER_TAU = 20


def study(given: Precharge) -> Result:
    source_v, load_f, resistor_ohm = given.voltage_v, given.capacitance_f, given.resistor_ohm
    in_time = []
    if given.time_limit_s:
        largest_ohm = precharge.largest_ohm(given.time_limit_s, load_f, given.charged)
        if "resistor_ohm" not in given.model_fields_set:
            resistor_ohm = largest_ohm
        in_time = [
            (f"Largest resistor for {show(given.time_limit_s, 's')}", show(largest_ohm, "ohm")),
            ("Done in time", "yes" if resistor_ohm <= largest_ohm else "no"),
        ]
    tau_s = precharge.tau_s(resistor_ohm, load_f)
    duration_s = precharge.duration_s(resistor_ohm, load_f, given.charged)
    heat_j = precharge.resistor_energy_j(source_v, load_f, given.charged)
    time_s = np.arange(max(round(duration_s / tau_s), 5) * _ROWS_PER_TAU + 1) * tau_s / _ROWS_PER_TAU
    load_v, current_a = (
        f(time_s, source_v, resistor_ohm, load_f) for f in (precharge.load_v, precharge.current_a)
    )
    sizing = [
        ("Resistor", resistor_ohm, "ohm"),
        ("Time constant", tau_s, "s"),
        (f"Time to {show(given.charged, '1', 6)}", duration_s, "s"),
        ("Peak current", current_a[0], "A"),
        ("Peak power in the resistor", current_a[0] * source_v, "W"),
        ("Mean power in the resistor", heat_j / duration_s, "W"),
        ("Energy in the resistor", heat_j, "J"),
        ("Voltage left across the main switch", source_v * (1 - given.charged), "V"),
    ]
    rows = list(zip(time_s, load_v, current_a, strict=True))

    def figures() -> Figures:
        for name, unit, values in (("Load voltage", "V", load_v), ("Current", "A", current_a)):
            figure = chart([go.Scatter(x=time_s * 1e3, y=values, name=name)], "Time (ms)", f"{name} ({unit})")
            yield (
                name,
                figure.add_vline(
                    duration_s * 1e3,
                    line_dash="dot",
                    annotation_text="main switch closes",
                    annotation_position="left",
                ),
            )

    return Result(
        "Pre-charge",
        f"{show(source_v, 'V')} charges {show(load_f, 'F')} from 0 V through {show(resistor_ohm, 'ohm')}, "
        f"to {show(given.charged, '1', 6)} in {show(duration_s, 's')}. This is theory, not a measurement.",
        [
            Table(
                "Sizing", {"Quantity": "", "Value": "1"}, [(n, show(v, u)) for n, v, u in sizing] + in_time
            ),
            Table("At each time constant", {"Time": "s", "Load": "V", "Current": "A"}, rows[::_ROWS_PER_TAU]),
        ],
        [("time_s", "load_v", "current_a"), *rows],
        figures,
    )
