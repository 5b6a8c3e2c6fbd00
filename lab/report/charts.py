"""The charts that procedures declared, with the traces of all points joined."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lab.recording.model import Chart, PointResult, Trace
from lab.report.figure import COLOURS, LIMIT_COLOUR, SYMBOLS, Figure, Panel, Series, Values
from lab.report.names import on_an_axis, within

_FEWEST_VALUES, _FEWEST_IN_A_SERIES = 6, 3
_FLAT = 0.001
_MOST_OWN_TICKS = 5
_LONGEST_CURVE, _MOST_RECORDINGS = 200, 2  # more would hide each other, so each point gets its own chart
_LINES = ("line", "dash")


@dataclass(frozen=True)
class Drawn:
    """`point` is the id of the one point that the chart is about, or empty if it spans several."""

    figure: Figure
    plan: str
    point: str


def declared(points: Iterable[PointResult]) -> list[Drawn]:
    """A plan's summary comes before its points. A trace whose name begins with "limit" is red."""
    points = list(points)
    plans = list(dict.fromkeys(point.plan for point in points))
    owners: dict[Chart, dict[str, PointResult]] = {}
    for point in sorted(points, key=lambda point: (plans.index(point.plan), not point.summary)):
        for trace in point.traces:
            owners.setdefault(trace.chart, {})[point.id] = point
    found = []
    for chart, by_id in owners.items():
        own = list(by_id.values())
        recordings = sum(any(t.chart == chart and len(t.x) > _LONGEST_CURVE for t in p.traces) for p in own)
        groups = [[point] for point in own] if recordings > _MOST_RECORDINGS else [own]
        found += [_drawn(chart, group) for group in groups]
    return found


def _drawn(chart: Chart, points: list[PointResult]) -> Drawn:
    traces: dict[tuple[str, str], list[Trace]] = {}
    for trace in (trace for point in points for trace in point.traces if trace.chart == chart):
        traces.setdefault((trace.name, trace.style), []).append(trace)
    first, *others = points
    return Drawn(_figure(chart, traces, first.plan), first.plan, "" if others or first.summary else first.id)


def says_more_than_a_table(figure: Figure) -> bool:
    """A shape needs several values, and is no flat line. Limits and expected values do not count."""
    shown = [own for own in figure.panels[0].series if own.in_legend and own.colour != LIMIT_COLOUR]
    counts = [len(own.x) for own in shown]
    return (
        sum(counts) >= _FEWEST_VALUES and max(counts) >= _FEWEST_IN_A_SERIES and not all(map(_is_flat, shown))
    )


def _is_flat(series: Series) -> bool:
    if series.style in ("marker", "bar", "map") or isinstance(series.y, list):
        return False
    values = series.y[np.isfinite(series.y)]
    return not len(values) or bool(np.ptp(values) <= _FLAT * np.abs(values).max())


def _figure(chart: Chart, traces: dict[tuple[str, str], list[Trace]], plan: str) -> Figure:
    """Where one axis holds names, it is the vertical one, so that they can be read."""
    names = list(dict.fromkeys(name for name, _ in traces if not name.startswith("limit")))
    joined = {key: _joined(parts, key[1]) for key, parts in traces.items()}
    if all(isinstance(x, list) and isinstance(y, np.ndarray) for x, y, _ in joined.values()):
        joined = {key: (y, x, z) for key, (x, y, z) in joined.items()}
        turned = {"x": chart.y, "y": chart.x, "log_x": chart.log_y, "log_y": chart.log_x}
        chart = chart.model_copy(update=turned)
    series, limits, note = [], [], ""
    for (name, style), (x, y, z) in joined.items():
        if isinstance(y, list):
            y = [on_an_axis(own.removeprefix(f"{plan}.")) for own in y]
        if name not in names:
            limits.append(_limit(name, style, x, y))
            continue
        beside_markers = style == "dash" and (name, "marker") in traces
        if beside_markers:
            note = "Markers are measured, dashes are expected."
        place = names.index(name)
        look = "dot" if style == "line" and place >= len(COLOURS) else style
        colour, symbol = COLOURS[place % len(COLOURS)], SYMBOLS[place % len(SYMBOLS)]
        series.append(Series(within(name), look, x, y, colour, symbol, z, not beside_markers))
    panel = Panel(chart.y, series + limits, chart.log_y)
    ticks = [] if chart.log_x else _own_ticks(series + limits)
    return Figure(chart.title, chart.x, [panel], chart.log_x, ticks, chart.z, note)


def _joined(parts: list[Trace], style: str) -> tuple[Values, Values, np.ndarray | None]:
    """Single values make one line from left to right. Whole lines stay apart."""
    rows: list[tuple] = []
    for part in parts:
        if rows and style in (*_LINES, "step") and len(part.x) > 1 and _are_numbers(part):
            rows.append((np.nan, np.nan))
        rows += zip(part.x, part.y, strict=False)
    if style in _LINES and all(len(part.x) == 1 and _are_numbers(part) for part in parts):
        rows = sorted(set(rows))
    z = np.array([value for part in parts for value in part.z], float) if style == "map" else None
    as_names = style == "map"
    return _values([row[0] for row in rows], as_names), _values([row[1] for row in rows], as_names), z


def _are_numbers(trace: Trace) -> bool:
    return not any(isinstance(value, str) for value in (*trace.x[:1], *trace.y[:1]))


def _values(values: list, as_names: bool) -> Values:
    if as_names or any(isinstance(value, str) for value in values):
        return [value if isinstance(value, str) else f"{value:g}" for value in values]
    return np.array(values, float)


def _limit(name: str, style: str, x: Values, y: Values) -> Series:
    """A limit that is the same everywhere runs across the whole plot."""
    if isinstance(y, np.ndarray) and len(np.unique(y[np.isfinite(y)])) == 1 and np.isfinite(y[0]):
        style = "level"
    return Series(name, style, x, y, LIMIT_COLOUR, "line-ns" if isinstance(y, list) else "line-ew")


def _own_ticks(series: list[Series]) -> list[float]:
    """Where only a few round values were tried, such as 600, 800 and 1000 V, the ticks are those."""
    if any(isinstance(own.x, list) or isinstance(own.y, list) for own in series):
        return []
    values = np.unique(np.concatenate([own.x for own in series]))
    if not 1 < len(values) <= _MOST_OWN_TICKS or (values != values.round()).any():
        return []
    return values.tolist() if np.diff(values).min() > np.ptp(values) / 10 else []
