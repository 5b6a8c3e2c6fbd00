"""A point's pole voltages with the theory drawn over them, and what its monitor said meanwhile."""

import numpy as np
import plotly.graph_objects as go

from instruments.roles import Table
from lab.analysis.thinning import thinned
from lab.recording.model import PointResult
from lab.recording.store import Run
from lab.report.page import COLOURS
from lab.theory.circuit import Circuit
from lab.theory.methods import Method, declare

_RESISTANCES = {"r": "R", "r_uncorrected": "R uncorrected", "rp": "Rp", "rn": "Rn"}
_FLAGS = ("alarm", "warning", "device_error", "self_test", "lead_p_fault", "lead_n_fault", "chassis_fault")


def theory_vp(circuit: Circuit, method: Method, time_s: np.ndarray, vp: np.ndarray) -> np.ndarray:
    """The theory's Vp at these times. Only its phase is taken from the measurement."""
    known = np.flatnonzero(np.isfinite(vp))
    known = known[:: len(known) // 1500 + 1]
    best_s, span_s = 0.0, method.cycle_s / 2
    for _ in range(3 if len(known) else 0):
        phases_s = best_s + np.linspace(-span_s, span_s, 41)
        misses = method.vp(circuit, time_s[known] - phases_s[:, None]) - vp[known]
        best_s, span_s = phases_s[misses.var(axis=1).argmin()], span_s / 20
    return method.vp(circuit, time_s - best_s)


def figure(run: Run, point: PointResult) -> go.Figure | None:
    waveform = run.tables(point.id, "waveform").get("waveform")
    if not waveform:
        return None
    spans = run.captures_s(point.id) or [(waveform["time_s"][0], waveform["time_s"][-1])]
    span = spans[0][0], spans[-1][1]
    poles = _within(waveform, *span)
    rows: dict[str, list[dict]] = {"Vp (V)": [], "Vn (V)": []}
    for label, name in zip(rows, ("vp", "vn"), strict=True):
        rows[label].append(
            _line(name.capitalize(), *thinned(poles["time_s"], poles[name]), COLOURS[name == "vn"])
        )
    if point.theory and len(poles["vp"]):
        circuit = Circuit(**point.theory.circuit)
        step = len(poles["vp"]) // (3 * 500) + 1
        time_s = poles["time_s"][::step]
        vp = theory_vp(circuit, declare(point.theory.method), time_s, poles["vp"][::step])
        for label, volts in zip(rows, (vp, vp - circuit.voltage_v), strict=True):
            rows[label].append(
                _line("Theory", time_s, volts, "#111111", "dash") | {"showlegend": volts is vp}
            )
    readings = [_within(table, *span) for table in run.tables(point.id, "readings").values()]
    signals = {name: (table["time_s"], table[name]) for table in readings for name in table}
    shown = [name for name in _RESISTANCES if name in signals]
    rows["Monitor (Ω)"] = [
        _steps(_RESISTANCES[name], *signals[name], place) for place, name in enumerate(shown)
    ]
    raised = [name for name in _FLAGS if name in signals and (signals[name][1] == 1).any()]
    rows["Flags"] = [_steps(name, *signals[name], place + len(shown)) for place, name in enumerate(raised)]
    return _stacked({label: traces for label, traces in rows.items() if traces})


def _within(table: Table, start_s: float, end_s: float) -> Table:
    kept = (table["time_s"] >= start_s) & (table["time_s"] <= end_s)
    return {name: column[kept] for name, column in table.items()} | {
        "time_s": table["time_s"][kept] - start_s
    }


def _line(name: str, time_s: np.ndarray, values: np.ndarray, colour: str, dash: str = "solid") -> dict:
    line = {"color": colour, "width": 1.3, "dash": dash}
    return {"x": time_s.astype("f4"), "y": values.astype("f4"), "name": name, "mode": "lines", "line": line}


def _steps(name: str, time_s: np.ndarray, values: np.ndarray, place: int) -> dict:
    """Only the frames around a change are drawn."""
    changed = np.diff(np.nan_to_num(values, nan=-1), prepend=np.nan, append=np.nan) != 0
    kept = changed[1:] | changed[:-1]
    trace = _line(name, time_s[kept], values[kept], COLOURS[(place + 2) % len(COLOURS)])
    trace["line"]["shape"] = "hv"
    return trace


def _stacked(rows: dict[str, list[dict]]) -> go.Figure:
    layout: dict[str, dict] = {}
    data, share = [], 1 / len(rows)
    for row, (label, traces) in enumerate(rows.items(), 1):
        data += [trace | {"yaxis": f"y{row}"} for trace in traces]
        domain = [max(1 - row * share, 0), 1 - (row - 1) * share - 0.04]
        layout[f"yaxis{row}"] = {"title": label, "domain": domain}
        if label.endswith("(Ω)"):
            layout[f"yaxis{row}"] |= {"type": "log", "exponentformat": "SI", "nticks": 6}
    xaxis = {"title": "Time (s)", "anchor": f"y{len(rows)}"}
    return go.Figure(data, {**layout, "xaxis": xaxis, "height": 80 + 165 * len(rows)})
