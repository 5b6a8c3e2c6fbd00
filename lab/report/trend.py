"""Each quantity across runs and firmware versions. Simulated and real runs never share a chart."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from lab.recording.model import Measurement, RunInfo, origin
from lab.recording.store import NAME, Run
from lab.report import equipment, wording
from lab.report.page import COLOURS, write_page
from lab.verdicts.allowance import matches
from lab.verdicts.baseline import DRIFT

Series = dict[str, list[tuple[int, Measurement]]]  # for each point, the run's number and what it found
_MOST_TICKS = 8


@dataclass(frozen=True)
class Chart:
    """`moved` is the largest change between the first and the last run, as a ratio."""

    title: str
    moved: float
    figure: go.Figure


@dataclass(frozen=True)
class Section:
    """The runs on one bench, oldest first."""

    bench: str
    simulated: bool
    runs: list[Run]
    charts: list[Chart]

    @property
    def kind(self) -> str:
        return origin(self.simulated, self.bench)


def find_runs(folder: Path) -> Iterator[Path]:
    if folder.is_file():
        yield folder
    for parent, _, names in os.walk(folder):
        if NAME in names:
            yield Path(parent, NAME)


def firmware(info: RunInfo, dut: str = "") -> str:
    """As it was declared for the run, or else as the monitor told it."""
    if declared := info.details.get("firmware"):
        return declared
    devices = [own for own in equipment.instruments(info) if own.is_device and own.firmware]
    found = [
        own.firmware if dut else f"{own.name} {own.firmware}" for own in devices if dut in ("", own.name)
    ]
    return ", ".join(dict.fromkeys(found))


def sections(runs: Iterable[Run], pattern: str, last: int) -> list[Section]:
    benches: dict[tuple[bool, str], list[Run]] = {}
    for run in sorted(runs, key=lambda run: (run.info.started, str(run.path))):
        benches.setdefault((run.info.simulated, run.info.bench), []).append(run)
    found = [
        Section(bench, simulated, own[-last:], _charts(own[-last:], pattern))
        for (simulated, bench), own in sorted(benches.items())
    ]
    return [section for section in found if section.charts]


def write(found: Sequence[Section], path: Path) -> None:
    simulated = " (simulated)" * all(section.simulated for section in found)
    write_page(
        path, "trend.html", title=f"Trend{simulated}", sections=found, firmware=firmware, wording=wording
    )


def _charts(runs: Sequence[Run], pattern: str) -> list[Chart]:
    quantities: dict[tuple[str, str, str, str], Series] = {}
    for number, run in enumerate(runs, 1):
        for point in (point for point in run.points if point.id != DRIFT):
            for found in (own for own in point.measurements if matches(pattern, point.plan, own.quantity)):
                series = quantities.setdefault((point.plan, found.quantity, point.dut, found.unit), {})
                series.setdefault(point.id.removeprefix(f"{point.plan}."), []).append((number, found))
    charts = []
    for (plan, quantity, dut, unit), series in sorted(quantities.items()):
        title = f"{plan}.{quantity}" + f" of {dut}" * bool(dut)
        last = [abs(_changes(rows)[-1]) for rows in series.values()]
        moved = max((change for change in last if not math.isnan(change)), default=0.0)
        charts.append(Chart(title, moved, _figure(series, unit, runs, dut)))
    return charts


def _changes(rows: list[tuple[int, Measurement]]) -> list[float]:
    """Since the first value: as a share of it, or for a ratio the plain difference."""
    first = next((found for _, found in rows if math.isfinite(found.measured)), rows[0][1])
    scale = 1.0 if first.unit == "1" else abs(first.measured) or math.nan
    return [(found.measured - first.measured) / scale for _, found in rows]


def _figure(series: Series, unit: str, runs: Sequence[Run], dut: str) -> go.Figure:
    versions = [escape(firmware(run.info, dut), quote=False) for run in runs]
    data: list[dict[str, Any]] = []
    for place, (point, rows) in enumerate(series.items()):
        shared = {
            "x": [number for number, _ in rows],
            "name": escape(point, quote=False),
            "hovertext": [versions[number - 1] for number, _ in rows],
            "legendgroup": str(place),
            "mode": "lines+markers",
            "line": {"color": COLOURS[place % len(COLOURS)], "width": 1.3},
        }
        if any(failed := [found.verdict == "fail" for _, found in rows]):
            shared["marker"] = {"symbol": ["x" if bad else "circle" for bad in failed], "size": 9}
        data.append(shared | {"y": [found.measured for _, found in rows]})
        data.append(shared | {"y": [x * 100 for x in _changes(rows)], "yaxis": "y2", "showlegend": False})
    sizes = [found.measured for rows in series.values() for _, found in rows if math.isfinite(found.measured)]
    value_axis = {"tickformat": ".3~%"} if unit == "1" else {"exponentformat": "SI"}
    if sizes and 0 < 30 * min(sizes) < max(sizes):
        value_axis["type"] = "log"
    label = "Value" if unit in ("", "1") else f"Value ({escape(unit).replace('ohm', 'Ω')})"
    ticks = range(len(runs), 0, -math.ceil(len(runs) / _MOST_TICKS))
    layout = {
        "height": 460,
        "showlegend": True,
        "hoverlabel": {"namelength": -1},
        "yaxis": {"title": label, "domain": [0.54, 1]} | value_axis,
        "yaxis2": {"title": "Change (% points)" if unit == "1" else "Change (%)", "domain": [0, 0.46]},
        "xaxis": {
            "anchor": "y2",
            "range": [0.5, len(runs) + 0.5],
            "tickvals": list(ticks),
            "ticktext": [f"Run {n}<br>{escape(runs[n - 1].info.started[:10])}" for n in ticks],
        },
    }
    return go.Figure(data, layout | _firmware_marks(versions, runs[0].info.simulated))


def _firmware_marks(versions: Sequence[str], simulated: bool) -> dict[str, list[dict[str, Any]]]:
    """A line where the firmware changes, and a stamp that stays on a chart that is saved as a picture."""
    shapes, notes, x = [], [], 0.5
    spans = [(version, len(list(own))) for version, own in groupby(versions)]
    upright = (
        {"textangle": -90, "yanchor": "top"} if min(n for _, n in spans) < len(versions) / _MOST_TICKS else {}
    )
    last_known = ""
    for version, runs in spans:
        if version and last_known not in ("", version):  # an unknown firmware may be the same one
            line = {"color": "#58616b", "dash": "dot", "width": 1}
            shapes.append({"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line})
        place = {"x": x, "xanchor": "left", "yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
        notes.append(place | upright | {"text": version or "firmware not known"})
        x += runs
        last_known = version or last_known
    if simulated:
        middle = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        notes.append(middle | {"text": "SIMULATED", "font": {"color": "#3a2a96", "size": 16}})
    return {"shapes": shapes, "annotations": notes}
