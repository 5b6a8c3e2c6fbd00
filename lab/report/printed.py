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
from matplotlib.transforms import blended_transform_factory as blended

from lab.analysis.thinning import thinned
from lab.report import fonts
from lab.report.figure import LANE_HEIGHT, Figure, Panel, Series, Values, decades, map_span

_WIDTH_IN, _LEFT_IN = 3.45, 0.56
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
        canvas, plots = _canvas(figure, 2 * _WIDTH_IN if wide else _WIDTH_IN)
        entries: dict[str, Any] = {}
        for axes, panel in zip(plots, figure.panels, strict=True):
            entries |= _panel(axes, panel, figure)
        plots[-1].set_xlabel(figure.x_label)
        legend_in = _legend(canvas, entries)
        if not canvas.get_layout_engine():
            _set_margins(canvas, figure, legend_in)
        canvas.savefig(drawn := io.StringIO(), format="svg", metadata={"Date": None})
    return drawn.getvalue()


def _canvas(figure: Figure, width_in: float) -> tuple[Canvas, Any]:
    """Matplotlib's own layout takes most of a report's time, so only an axis of names gets it."""
    every = [series for panel in figure.panels for series in panel.series]
    rows = {name for series in every if isinstance(series.y, list) for name in series.y}
    named = bool(rows) or any(isinstance(series.x, list) for series in every)
    heights = [panel.height for panel in figure.panels]
    height_in = max(2.0, 0.5 + 0.6 * sum(heights), 0.8 + 0.14 * len(rows))
    canvas = Canvas((width_in, height_in), layout="constrained" if named else None)
    return canvas, canvas.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]


def _set_margins(canvas: Canvas, figure: Figure, legend_in: float) -> None:
    width_in, height_in = canvas.get_size_inches()
    left_in = max([_LEFT_IN, *(0.12 + 0.048 * len(name) for panel in figure.panels for name in panel.lanes)])
    canvas.subplots_adjust(
        left_in / width_in,
        (0.38 + legend_in) / height_in,
        1 - 0.14 / width_in,
        1 - 0.06 / height_in,
        hspace=0.2,
    )
    for axes in canvas.axes:
        axes.yaxis.set_label_coords(0.13 / width_in, 0.5, blended(canvas.transFigure, axes.transAxes))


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
    if series.style == "area":
        return axes.fill(x, y, color=colour, linewidth=0.4)[0]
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
        if stacked:  # or a low panel may have a single tick
            low, high = np.log10(axis.get_view_interval())
            axes.set_ylim(10.0 ** math.floor(low + 0.1) / 1.3, 1.3 * 10.0 ** math.ceil(high - 0.1))
        roomy = decades(values) < 2.5 and not stacked
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if roomy else (1,), numticks=4 if stacked else 12)
        )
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


def _legend(canvas: Canvas, entries: dict[str, Any]) -> float:
    """Below the plot, which keeps its size however long the legend is. Returns its height in inches."""
    if not entries:
        return 0.0
    labels = [_shortened(name, 60) for name in entries]
    columns = max(1, min(len(labels), int(23 * canvas.get_figwidth()) // (max(map(len, labels)) + 7)))
    lines = 1 + any("\n" in label for label in labels)
    height_in = 0.04 + 0.115 * lines * math.ceil(len(labels) / columns)
    canvas.set_figheight(canvas.get_figheight() + height_in)
    look: Any = {"frameon": False, "fontsize": 6.5, "columnspacing": 1, "labelspacing": 0.2, "borderpad": 0}
    canvas.legend(entries.values(), labels, loc="outside lower center", ncols=columns, **look)
    return height_in


def _shortened(text: str, width: int) -> str:
    return text if len(text) <= width else textwrap.fill(text, width, max_lines=2, placeholder="…")
