"""The transients of a recording's channel, as text, JSON and a plot."""

from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path
from statistics import median, stdev
from typing import Any

import numpy as np

from instruments.units import counted, show
from lab.analysis.transients import Transients, find_transients, rise_from_zero
from lab.errors import InputError
from lab.importers import Waveforms, labels

_LISTED = 200


@dataclass(frozen=True)
class ChannelFit:
    recording: Waveforms
    channel: str
    found: Transients
    notes: tuple[str, ...]

    @property
    def unit(self) -> str:
        return self.recording.units.get(self.channel, "")

    @property
    def title(self) -> str:
        origin = " (simulated, not measured)" if self.recording.simulated else ""
        return f"{Path(self.recording.source).name}, channel {self.channel}{origin}"


def fit_channel(recording: Waveforms, channel: str | None, from_zero: bool) -> ChannelFit:
    chosen: tuple[str, ...] = ()
    if channel is None:
        channel = _likeliest(recording)
        if others := [name for name in recording.channels if name != channel]:
            chosen = (f"fitted {channel!r}; --channel chooses another: {labels.listed(others)}",)
    else:
        channel = recording.pick(channel)
    recording = recording.as_recorded(channel)
    notes = recording.notes + chosen
    time_s, values = recording.time_s, recording.channels[channel]
    found = (
        rise_from_zero(time_s, values) if from_zero else find_transients(time_s, values, recording.restarts)
    )
    return ChannelFit(recording, channel, found, notes)


def _likeliest(recording: Waveforms) -> str:
    """A meter's reading, or the first channel in volts, or else one that changes. Never a row number."""
    names = [name for name in recording.channels if not _numbers_rows(recording, name)]
    if not names:
        raise InputError(
            f"{recording.source}: {labels.listed(list(recording.channels))} only counts the rows, and "
            "no other column holds numbers. If it is the signal, name it with --channel."
        )

    def rank(name: str) -> tuple[bool, ...]:
        unit, values = recording.units.get(name), recording.channels[name]
        steady = not np.fmax.reduce(values) > np.fmin.reduce(values)
        reading = bool(unit) and labels.is_called(name.partition("@")[0], "reading")
        return not reading, unit != "V", unit != "V" and steady, not unit

    return min(names, key=rank)


def _numbers_rows(recording: Waveforms, name: str) -> bool:
    values = recording.as_recorded(name).channels[name][:10_000]
    values = values[np.isfinite(values)]
    if len(values) < 3 or (values % 1).any() or labels.base_of(recording.units.get(name, "")):
        return False
    steps = np.diff(values)
    if labels.is_called(name.partition("@")[0], labels.INDEX):
        return bool(np.mean(steps >= 0) > 0.9 or np.mean(steps <= 0) > 0.9)
    return bool(np.mean(steps == 1) > 0.9 or np.mean(steps == -1) > 0.9)


def as_json(fit: ChannelFit) -> dict[str, Any]:
    return {
        "format": 1,
        "file": fit.recording.source,
        "channel": fit.channel,
        "unit": fit.unit,
        "simulated": fit.recording.simulated,
        "segments": [asdict(segment) for segment in fit.found.segments],
        "warnings": fit.found.warnings,
        "notes": fit.notes,
    }


def as_text(fit: ChannelFit) -> str:
    segments, unit = fit.found.segments, f" ({fit.unit})" if fit.unit else ""
    width = max(12, len(f"  final{unit}"))
    lines = [f"{fit.title}: {counted(len(segments), 'transient')}"]
    if segments:
        start, final = f"from{unit}", f"final{unit}"
        lines.append(
            f"{'start':>14}{'tau':>13}{'± u':>11}{start:>{width}}{final:>{width}}{'± u':>11}{'rms':>11}"
        )
    lines += [
        f"{show(s.start_s, 's', 7):>14}{show(s.tau_s, 's', 5):>13}{show(s.tau_u_s, 's', 2):>11}"
        f"{s.start_v:>{width}.5g}{s.final_v:>{width}.6g}{s.final_u_v:>11.2g}"
        f"{s.residual_rms_v:>11.2g}{'  poor fit' if s.warning else ''}"
        for s in segments[:_LISTED]
    ]
    if len(segments) > _LISTED:
        lines.append(f"and {len(segments) - _LISTED} more, which --json lists")
    for name, rising in (("rising", True), ("falling", False)):
        taus_s = [s.tau_s for s in segments if (s.final_v > s.start_v) == rising]
        if len(taus_s) > 1:
            middle, scatter = show(median(taus_s), "s", 5), show(stdev(taus_s), "s", 2)
            lines.append(f"{len(taus_s)} {name}: median tau {middle}, standard deviation {scatter}")
    return "\n".join(lines)


def check_plot_path(path: Path, source: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot {path}: the plot is a web page, so give a name that ends in .html")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--plot {path} is the recording itself. Give another name.")


def write_plot(path: Path, fit: ChannelFit) -> None:
    from plotly.subplots import make_subplots

    from lab.analysis.thinning import thinned
    from lab.report.page import COLOURS, write_figures

    time_s, values = fit.recording.time_s, fit.recording.channels[fit.channel]
    curve = np.full_like(values, np.nan)
    for segment in fit.found.segments:
        inside = slice(*np.searchsorted(time_s, [segment.start_s, segment.end_s]) + np.array([0, 1]))
        curve[inside] = segment.at(time_s[inside])
    figure = make_subplots(2, 1, shared_xaxes=True, row_heights=[0.7, 0.3], vertical_spacing=0.04)
    traces = (("recorded", values, 1, COLOURS[5]), ("fitted", curve, 1, COLOURS[1]))
    for name, y, row, colour in (*traces, ("residual", values - curve, 2, COLOURS[7])):
        x, y = thinned(time_s, y, 10_000)
        figure.add_scatter(x=x, y=y, name=name, line={"color": colour, "width": 1}, row=row, col=1)
    for segment in fit.found.segments if len(fit.found.segments) <= 16 else ():
        place_s = min(segment.start_s + segment.tau_s, (segment.start_s + segment.end_s) / 2)
        text = f"τ = {show(segment.tau_s, 's')}"
        figure.add_annotation(
            x=place_s, y=float(segment.at(np.array(place_s))), text=text, ax=45, bgcolor="white"
        )
    unit = f" ({escape(fit.unit)})" if fit.unit else ""
    figure.update_layout(
        height=600,
        yaxis_title=escape(fit.channel) + unit,
        yaxis2_title=f"residual{unit}",
        xaxis2_title="time (s)",
    )
    heading, *rest = as_text(fit).splitlines()
    lead = "; ".join([*(line for line in rest if "median" in line), *fit.found.warnings])
    write_figures(path, heading, [("Recording and fit", figure)], lead)
