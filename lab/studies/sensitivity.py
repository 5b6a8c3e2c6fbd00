"""The thesis's bias analysis: each method's inverse, fed with readings that are all a little off."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from instruments.units import show
from lab.studies.result import Figures, Result, Table
from lab.studies.settings import Sensitivity
from lab.theory.circuit import Circuit, Load, Values, settled_vp
from lab.theory.methods import pulse, switching

CASES = ((-1, -1), (-1, 1), (1, -1), (1, 1))  # the signs of the bus reading's bias and the other readings'
_THESIS_CASE = {"switching": 2, "pulse": 3}
_BLOCK = 12_000  # values worked on at a time, so that the intermediate arrays stay in the cache


def errors(given: Sensitivity, axis_ohm: np.ndarray) -> np.ndarray:
    """The magnitude of the relative error, indexed by bias case, Rp and Rn."""
    found = np.empty((len(CASES), axis_ohm.size, axis_ohm.size))
    rows = max(_BLOCK // axis_ohm.size, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        for start in range(0, axis_ohm.size, rows):
            rp_ohm = axis_ohm[start : start + rows, None]
            pole, true_s = (0, 1 / rp_ohm) if given.pole == "p" else (1, 1 / axis_ohm)
            for case, computed_ohm in enumerate(_computed(given, rp_ohm, axis_ohm)):
                np.abs(computed_ohm[pole] * true_s - 1, out=found[case, start : start + rows])
    return found


def _computed(given: Sensitivity, rp_ohm: Values, rn_ohm: Values) -> Iterator[tuple[Values, Values]]:
    """Rp and Rn as the monitor computes them, in each bias case."""
    gains = [(1 + bus * given.error, 1 + other * given.error) for bus, other in CASES]
    voltage_v = given.voltage_v
    if given.method == "switching":
        circuit, ref_s = Circuit(voltage_v, rp_ohm, rn_ohm, 0), 1 / given.r_ref_ohm
        on_p, on_n = (voltage_v - settled_vp(circuit, load) for load in (Load(gp_s=ref_s), Load(gn_s=ref_s)))
        for bus, gain in gains:
            yield switching.invert(voltage_v * bus, on_p * gain, on_n * gain, given.r_ref_ohm)
    else:
        parts, pulse_v = (given.r_coupling_ohm, given.r_sample_ohm), given.pulse_voltage_v
        high_v, low_v = (pulse.sample_v(voltage_v, rp_ohm, rn_ohm, v, *parts) for v in (pulse_v, -pulse_v))
        for bus, gain in gains:
            yield pulse.invert(voltage_v * bus, high_v * gain, low_v * gain, pulse_v, *parts)


def worst_counts(found: np.ndarray) -> np.ndarray:
    """For each case, how often it is the worst alone, and how often it ties for the worst.

    Rounding must not decide a tie: with Rp = Rn, the pulse method does not feel the bus reading at all.
    """
    worst = np.isclose(found, found.max(axis=0), rtol=1e-8, atol=1e-9)
    alone = worst.sum(axis=0) == 1
    return np.stack([worst & alone, worst & ~alone], axis=1).sum(axis=(2, 3))


def grid_ohm(given: Sensitivity) -> np.ndarray:
    steps = int((given.grid_to_ohm - given.grid_from_ohm) / given.grid_step_ohm + 1e-9)
    return given.grid_from_ohm + given.grid_step_ohm * np.arange(steps + 1)


def study(given: Sensitivity) -> Result:
    axis_ohm, fine_ohm = np.array(sorted(set(given.resistance_ohm))), grid_ohm(given)
    coarse, fine = errors(given, axis_ohm), errors(given, fine_ohm)
    chosen = (given.case or _THESIS_CASE[given.method]) - 1
    name, counts = f"R{given.pole}", worst_counts(coarse)
    percent = [[[f"{100 * error:.3f}" for error in row] for row in table] for table in coarse]
    biases = [[f"{sign * given.error * 100:+g} %" for sign in case] for case in CASES]
    summary = Table(
        f"Bias cases. The grid has {fine_ohm.size} x {fine_ohm.size} points, "
        f"from {show(fine_ohm[0], 'ohm')} to {show(fine_ohm[-1], 'ohm')}",
        {"Case": "", "Bus reading": "1", "Other readings": "1", f"Worst, of {axis_ohm.size**2}": "1"}
        | {"Tied": "1", "Least on grid": "1", "Most on grid": "1"},
        [
            [str(case + 1), *biases[case], *map(str, counts[case]), *np.round([grid.min(), grid.max()], 10)]
            for case, grid in enumerate(fine)
        ],
    )
    tables = [
        Table(
            f"Error of {name} in percent, case {case + 1}" + " (CSV and plots)" * (case == chosen),
            {"Rp \\ Rn": "ohm"} | {show(ohm, "ohm", 12): "1" for ohm in axis_ohm},
            [[ohm, *row] for ohm, row in zip(axis_ohm, table, strict=True)],
        )
        for case, table in enumerate(percent)
    ]
    return Result(
        f"Sensitivity of the {given.method} method",
        f"The error of the computed {name} at {show(given.voltage_v, 'V')}, when every reading is off by "
        f"{show(given.error, '1')}. In case {chosen + 1} the bus reading is off by {biases[chosen][0]} "
        f"and the others by {biases[chosen][1]}. This is theory, not a measurement.",
        [summary, *tables],
        [["rp_ohm", *axis_ohm], *tables[chosen].rows],
        lambda: _figures(f"Error of {name}", fine_ohm, 100 * fine[chosen]),
    )


def _figures(name: str, axis_ohm: np.ndarray, percent: np.ndarray) -> Figures:
    # A pole of the inverse would take up the whole colour scale.
    finite = percent[np.isfinite(percent)]
    top = float(np.quantile(finite, 0.98)) or 1.0
    shared = {
        "x": axis_ohm,
        "y": axis_ohm,
        "z": percent.astype(np.float32),
        "colorscale": "Viridis",
        "colorbar": {"title": "%"},
        "hovertemplate": "Rp %{y:.4s}Ω<br>Rn %{x:.4s}Ω<br>%{z:.3f} %<extra></extra>",
    }
    axes = {"xaxis": {"title": "Rn (Ω)"}, "yaxis": {"title": "Rp (Ω)"}}
    heat = go.Figure(go.Heatmap(zmin=0, zmax=top, **shared), axes | {"height": 560})
    yield f"{name}: heat map, with the colours ending at {top:.3g} %", heat
    height = {"title": f"{name} (%)", "type": "log" if finite.max() > 10 * top else "linear", "nticks": 6}
    scene = axes | {
        "zaxis": height,
        "camera": {"eye": {"x": -1.3, "y": 1.7, "z": 0.8}, "center": {"z": -0.2}},
    }
    yield (
        f"{name}: surface",
        go.Figure(
            go.Surface(surfacecolor=shared["z"], cmin=0, cmax=top, **shared), {"height": 640, "scene": scene}
        ),
    )
