"""The charts that procedures declared, with the traces of all points joined."""

import math
from collections.abc import Iterable
from html import escape
from typing import Any

import plotly.graph_objects as go

from lab.recording.model import Chart, PointResult, Trace
from lab.report.page import COLOURS

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "star", "triangle-down")


def figures(points: Iterable[PointResult]) -> list[tuple[str, go.Figure]]:
    """A plan's summary comes before its points. A trace whose name begins with "limit" is red."""
    charts: dict[Chart, dict[tuple[str, str], list[Trace]]] = {}
    points = list(points)
    plans = list(dict.fromkeys(point.plan for point in points))
    for point in sorted(points, key=lambda point: (plans.index(point.plan), not point.summary)):
        for trace in point.traces:
            charts.setdefault(trace.chart, {}).setdefault((trace.name, trace.style), []).append(trace)
    return [(chart.title, _figure(chart, traces)) for chart, traces in charts.items()]


def _figure(chart: Chart, traces: dict[tuple[str, str], list[Trace]]) -> go.Figure:
    figure = go.Figure()
    names = list(dict.fromkeys(name for name, _ in traces if not name.startswith("limit")))
    for (name, style), parts in traces.items():
        rows = [
            (*row, None)[:3]
            for part in parts
            for row in zip(part.x, part.y, *[part.z] * bool(part.z), strict=True)
        ]
        if all(len(part.x) == 1 for part in parts) and style in ("line", "dash"):
            rows = sorted(set(rows))
        x, y, z = zip(*rows, strict=True) if rows else ((), (), ())
        place = names.index(name) if name in names else -1
        drawn = _look(chart, style, place, z)
        if place < 0 and style == "marker" and y and isinstance(y[0], str):
            drawn["marker"]["symbol"] = "line-ns"
        companion = style == "dash" and (name, "marker") in traces
        figure.add_trace(
            drawn | {"x": x, "y": y, "name": _text(name), "legendgroup": name, "showlegend": not companion}
        )
    for axis, label, log in (("xaxis", chart.x, chart.log_x), ("yaxis", chart.y, chart.log_y)):
        figure.layout[axis].update(
            title=_text(label),
            exponentformat="SI",
            **({"type": "log", "dtick": "D2", "minorloglabels": "complete"} if log else {}),
        )
    if any(style == "map" for _, style in traces):
        figure.update_layout(showlegend=False, xaxis_type="category", yaxis_type="category")
    elif any((name, "dash") in traces and (name, "marker") in traces for name in names):
        figure.update_layout(legend_title="Markers: measured<br>Dashes: expected")
    return figure.update_layout(height=380)


def _look(chart: Chart, style: str, place: int, z: tuple[Any, ...]) -> dict[str, Any]:
    colour = COLOURS[place % len(COLOURS)] if place >= 0 else "#a1160a"
    if style == "map":
        span = max((abs(value) for value in z if math.isfinite(value)), default=1)
        scale = {"colorscale": "RdBu_r", "zmin": -span, "zmax": span, "colorbar": {"title": _text(chart.z)}}
        return {"type": "heatmap", "z": z, "texttemplate": "%{z:.3~g}", "xgap": 2, "ygap": 2} | scale
    if style == "bar":
        return {"type": "bar", "marker": {"color": colour}}
    if style == "marker" and place < 0:
        return {"mode": "markers", "marker": {"symbol": "line-ew", "line": {"color": colour, "width": 2}}}
    if style == "marker":
        return {
            "mode": "markers",
            "marker": {"color": colour, "size": 9, "symbol": _SYMBOLS[place % len(_SYMBOLS)]},
        }
    dash = "dash" if style == "dash" else "dot" if place >= len(COLOURS) else "solid"
    line = {"color": colour, "dash": dash, "width": 1.5, "shape": "hv" if style == "step" else "linear"}
    return {"mode": "lines", "line": line}


def _text(text: str) -> str:
    """Plotly reads some HTML in its labels."""
    return escape(text, quote=False)
