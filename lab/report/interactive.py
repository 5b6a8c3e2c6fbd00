"""A figure as the JSON that plotly.js draws. Plotly's own Python objects would take longer than a run."""

import base64
import json
from html import escape
from typing import Any

import numpy as np

from lab.report.figure import LANE_HEIGHT, Figure, Series, Values, decades, map_span

_AXIS = {"gridcolor": "#e4e7eb", "zerolinecolor": "#c8cdd3", "automargin": True, "exponentformat": "SI"}
_DASHES = {"dash": "dash", "dot": "dot", "level": "dash"}


def height_px(figure: Figure) -> int:
    if len(figure.panels) > 1:
        return 80 + round(150 * sum(panel.height for panel in figure.panels))
    rows = {name for series in figure.panels[0].series if isinstance(series.y, list) for name in series.y}
    return max(380, 120 + 22 * len(rows))


def as_json(figure: Figure) -> str:
    """Safe to put inside a script element."""
    every = [series for panel in figure.panels for series in panel.series]
    layout: dict[str, Any] = {
        "height": height_px(figure),
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "margin": {"l": 60, "r": 10, "t": 30, "b": 45},
        "legend": {"orientation": "h", "y": 1.01, "yanchor": "bottom"},
        "showlegend": not any(series.style == "map" for series in every),
        "hoverlabel": {"namelength": -1},
        "xaxis": _axis(figure.x_label, figure.log_x, [series.x for series in every]),
        "shapes": [],
    }
    layout["xaxis"]["anchor"] = f"y{len(figure.panels)}"
    if figure.x_ticks:
        layout["xaxis"]["tickvals"] = list(figure.x_ticks)
    data, top, whole = [], 1.0, sum(panel.height for panel in figure.panels)
    for row, panel in enumerate(figure.panels, 1):
        axis = _axis(panel.label, panel.log, [series.y for series in panel.series])
        if panel.from_zero:
            axis["rangemode"] = "tozero"
        if panel.lanes:
            middles = [lane + LANE_HEIGHT / 2 for lane in range(len(panel.lanes))]
            axis |= {"tickvals": middles, "ticktext": panel.lanes, "showgrid": False, "zeroline": False}
            axis["range"] = [-0.2, len(panel.lanes) - 0.1]
        bottom, gap = max(top - panel.height / whole, 0), 0.03 if row > 1 else 0
        layout[f"yaxis{row}"] = axis | {"domain": [bottom, top - gap]}
        top = bottom
        for series in panel.series:
            trace = _trace(series, figure.z_label) | {"yaxis": f"y{row}"}
            if series.style == "level":
                across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": f"y{row}"}
                level = float(series.y[0])
                layout["shapes"].append(across | {"y0": level, "y1": level, "line": trace["line"]})
            data.append(trace)
    return json.dumps({"data": data, "layout": layout}, separators=(",", ":")).replace("<", "\\u003c")


def _axis(label: str, log: bool, values: list[Values]) -> dict[str, Any]:
    axis: dict[str, Any] = _AXIS | {"title": {"text": _text(label)}}
    if any(isinstance(own, list) for own in values):
        return axis | {"type": "category"}
    if log and decades(values) >= 1:
        return axis | {
            "type": "log",
            "dtick": "D2" if decades(values) < 2.5 else 1,
            "minorloglabels": "complete",
        }
    return axis


def _trace(series: Series, z_label: str) -> dict[str, Any]:
    trace: dict[str, Any] = {"x": _values(series.x), "y": _values(series.y), "name": _text(series.name)}
    trace |= {"legendgroup": trace["name"], "showlegend": series.in_legend}
    if series.style == "map" and series.z is not None:
        span, bar = map_span(series), {"title": {"text": _text(z_label), "side": "right"}}
        trace |= {
            "type": "heatmap",
            "z": _values(series.z),
            "texttemplate": "%{z:.2~g}",
            "xgap": 2,
            "ygap": 2,
        }
        return trace | {"colorscale": "RdBu", "zmin": -span, "zmax": span, "colorbar": bar}
    if series.style == "bar":
        return trace | {
            "type": "bar",
            "orientation": "h" if isinstance(series.y, list) else "v",
            "marker": {"color": series.colour},
        }
    if series.style == "area":
        outline = {"color": series.colour, "width": 0.5}
        return trace | {"mode": "lines", "fill": "toself", "fillcolor": series.colour, "line": outline}
    if series.style == "marker":
        size, edge = (14, 2) if series.symbol.startswith("line") else (8, 1.5)
        marker = {
            "color": series.colour,
            "size": size,
            "symbol": f"{series.symbol}-open",
            "line": {"width": edge},
        }
        return trace | {"mode": "markers", "marker": marker}
    line = {"color": series.colour, "width": 1.5, "dash": _DASHES.get(series.style, "solid")}
    return trace | {"mode": "lines", "line": line | {"shape": "hv" if series.style == "step" else "linear"}}


def _values(values: Values) -> Any:
    if isinstance(values, list):
        return [_text(text) for text in values]
    kind = "f4" if values.dtype == np.float32 else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def _text(text: str) -> str:
    """Plotly reads some HTML in its labels."""
    return escape(text, quote=False)
