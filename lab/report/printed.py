"""A figure as SVG, for the PDF. Its text stays text, which the PDF sets in its own fonts."""

import io
import math
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Canvas

from lab.analysis.thinning import thinned
from lab.report import fonts
from lab.report.figure import LANE_HEIGHT, Figure, Panel, Series, Values, decades, map_span

_WIDTH_IN = 3.45
_LONGEST_LINE = 1200
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "x": "X", "cross": "P"}
_MARKERS |= {"star": "*", "triangle-down": "v", "line-ew": "_", "line-ns": "|"}
_LINES = {"dash": "--", "dot": ":", "level": "--"}
_STYLE: Any = {
    "font.family": fonts.TEXT,
    "font.size": 7.5,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "imdlab",
    "axes.edgecolor": "#8b949e",
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e7eb",
    "grid.linewidth": 0.5,
    "xtick.major.width": 0.5,
    "ytick.major.width": 0.5,
}


def as_svg(figure: Figure, wide: bool) -> str:
    """For half the width of the page, or for all of it."""
    fonts.register()
    # Neither the user's matplotlibrc nor a glyph that only the PDF's fonts have is of concern here.
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.simplefilter("ignore")
        every = [series for panel in figure.panels for series in panel.series]
        rows = {name for series in every if isinstance(series.y, list) for name in series.y}
        height_in = max(2.15, 0.75 + 0.62 * len(figure.panels), 0.8 + 0.14 * len(rows))
        canvas = Canvas((2 * _WIDTH_IN if wide else _WIDTH_IN, height_in), layout="constrained")
        plots = canvas.subplots(len(figure.panels), sharex=True, squeeze=False)[:, 0]
        entries: dict[str, Any] = {}
        for axes, panel in zip(plots, figure.panels, strict=True):
            entries |= _panel(axes, panel, figure)
        plots[-1].set_xlabel(figure.x_label)
        _legend(canvas, entries)
        canvas.savefig(drawn := io.StringIO(), format="svg", metadata={"Date": None})
    return drawn.getvalue()


def _panel(axes: Axes, panel: Panel, figure: Figure) -> dict[str, Any]:
    """Returns the legend's entries."""
    axes.set_ylabel(panel.label)
    if maps := [series for series in panel.series if series.style == "map"]:
        _map(axes, maps[0], figure.z_label)
        return {}
    drawn = [(series, _draw(axes, series)) for series in panel.series]
    axes.grid(True)
    if panel.from_zero and not (panel.log and decades([series.y for series in panel.series]) >= 1):
        axes.axhline(0, linewidth=0)
    _ticks(axes, axes.yaxis, panel.log, [series.y for series in panel.series])
    _ticks(axes, axes.xaxis, figure.log_x, [series.x for series in panel.series])
    if panel.lanes:
        axes.set_yticks(np.arange(len(panel.lanes)) + LANE_HEIGHT / 2, panel.lanes)
        axes.set_ylim(-0.2, len(panel.lanes) - 0.1)
        axes.grid(False, axis="y")
    if figure.x_ticks:
        axes.set_xticks(figure.x_ticks)
    return {series.name: artist for series, artist in drawn if series.in_legend}


def _draw(axes: Axes, series: Series) -> Any:
    x, y, colour = series.x, series.y, series.colour
    if series.style == "bar":
        return axes.barh(y, x, color=colour) if isinstance(y, list) else axes.bar(x, y, color=colour)
    if series.style == "marker":
        size, edge = (8, 1.5) if series.symbol.startswith("line") else (4.5, 0.9)
        look: Any = {"marker": _MARKERS[series.symbol], "markersize": size, "markeredgewidth": edge}
        return axes.plot(x, y, linestyle="", color=colour, fillstyle="none", zorder=3, **look)[0]
    look = {"color": colour, "linewidth": 0.9, "linestyle": _LINES.get(series.style, "-")}
    if series.style == "level":
        return axes.axhline(float(y[0]), **look)
    numbers = isinstance(x, np.ndarray) and isinstance(y, np.ndarray)
    if numbers and len(x) > _LONGEST_LINE and series.style != "step" and (np.diff(x) >= 0).all():
        x, y = thinned(np.asarray(x), np.asarray(y), _LONGEST_LINE // 3)
    return axes.plot(x, y, drawstyle="steps-post" if series.style == "step" else "default", **look)[0]


def _ticks(axes: Axes, axis: Axis, log: bool, values: list[Values]) -> None:
    if any(isinstance(own, list) for own in values):
        names = list(dict.fromkeys(name for own in values if isinstance(own, list) for name in own))
        axis.set_ticks(names, [_shortened(name, 44) for name in names], fontsize=6.5)
        if axis is axes.yaxis:
            axes.set_ylim(len(names) - 0.5, -0.5)
        return
    stacked = axis is axes.yaxis and len(axes.figure.axes) > 1
    if log and decades(values) >= 1:
        (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
        roomy = decades(values) < 2.5 and not stacked
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if roomy else (1,), numticks=12))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(3 if stacked else 6, steps=[1, 2, 5, 10]))
    low, high = axis.get_view_interval()
    if not 0.01 < max(abs(low), abs(high)) < 10_000:
        axis.set_major_formatter(ticker.EngFormatter(sep=" "))
    elif axis.get_scale() == "log":
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))


def _map(axes: Axes, series: Series, label: str) -> None:
    assert series.z is not None
    columns, rows = list(dict.fromkeys(series.x)), list(dict.fromkeys(series.y))
    grid, span = np.full((len(rows), len(columns)), np.nan), map_span(series)
    for x, y, z in zip(series.x, series.y, series.z, strict=True):
        place = rows.index(y), columns.index(x)
        grid[place] = z
        colour = "white" if abs(z) > 0.6 * span else "black"
        text = f"{z:.2g}" if abs(z) < 100 else f"{z:.0f}"
        axes.text(place[1] + 0.5, place[0] + 0.5, text, ha="center", va="center", color=colour, size=6.5)
    mesh = axes.pcolormesh(grid, cmap="RdBu_r", vmin=-span, vmax=span, edgecolors="white", linewidth=0.5)
    axes.set_xticks(np.arange(len(columns)) + 0.5, map(str, columns))
    axes.set_yticks(np.arange(len(rows)) + 0.5, map(str, rows))
    axes.figure.colorbar(mesh, label=label)


def _legend(canvas: Canvas, entries: dict[str, Any]) -> None:
    """Below the plot, which keeps its size however long the legend is."""
    if not entries:
        return
    labels = [_shortened(name, 60) for name in entries]
    columns = max(1, min(len(labels), int(23 * canvas.get_figwidth()) // (max(map(len, labels)) + 7)))
    canvas.set_figheight(canvas.get_figheight() + 0.115 * math.ceil(len(labels) / columns))
    look: Any = {"frameon": False, "fontsize": 6.5, "columnspacing": 1, "labelspacing": 0.2, "borderpad": 0}
    canvas.legend(entries.values(), labels, loc="outside lower center", ncols=columns, **look)


def _shortened(text: str, width: int) -> str:
    return text if len(text) <= width else textwrap.fill(text, width, max_lines=2, placeholder="…")
