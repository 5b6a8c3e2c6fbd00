"""A point's pole voltages with the theory drawn over them, and what its monitor said meanwhile."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from instruments.roles import Table
from lab.analysis.thinning import thinned
from lab.recording.model import PointResult
from lab.recording.store import Run
from lab.report import conditions, names
from lab.report.figure import COLOURS, LANE_HEIGHT, LIMIT_COLOUR, Figure, Panel, Series
from lab.theory.circuit import Circuit
from lab.theory.methods import Method, declare

_RESISTANCES = ("r", "r_uncorrected", "rp", "rn")
_LANES = ["lead_p_fault", "lead_n_fault", "chassis_fault", "device_error", "self_test"]
_LANES += ["alarm", "warning", "fault"]
_LANE_COLOURS = {"fault": "#6a3d9a", "warning": "#e69f00", "alarm": LIMIT_COLOUR}

Signals = dict[str, tuple[np.ndarray, np.ndarray]]  # the times and the values of each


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


def figure(run: Run, point: PointResult, events: Sequence[conditions.Event]) -> Figure | None:
    waveform = run.tables(point.id, "waveform").get("waveform")
    if not waveform:
        return None
    spans = run.captures_s(point.id) or [(waveform["time_s"][0], waveform["time_s"][-1])]
    span = spans[0][0], spans[-1][1]
    poles = _within(waveform, *span)
    if not len(poles["time_s"]):
        return None
    readings = [_within(table, *span) for table in run.tables(point.id, "readings").values()]
    signals = {name: (table["time_s"], table[name]) for table in readings for name in table}
    if changes := conditions.faults(events):
        times_s, texts = zip((span[0], ""), *changes, (span[1], changes[-1][1]), strict=True)
        signals["fault"] = np.clip(times_s, *span) - span[0], np.array([bool(text) for text in texts], float)
    panels = [*_poles(point, poles), _resistances(signals, point), _lanes(signals)]
    return Figure("Pole voltages and the monitor", "Time (s)", [panel for panel in panels if panel.series])


def _poles(point: PointResult, poles: Table) -> list[Panel]:
    vp = [_line("Vp", "line", *thinned(poles["time_s"], poles["vp"]), COLOURS[0])]
    vn = [_line("Vn", "line", *thinned(poles["time_s"], poles["vn"]), COLOURS[1])]
    if point.theory:
        circuit = Circuit(**point.theory.circuit)
        step = len(poles["vp"]) // (3 * 500) + 1
        time_s = poles["time_s"][::step]
        volts = theory_vp(circuit, declare(point.theory.method), time_s, poles["vp"][::step])
        vp.append(_line("Theory", "dash", time_s, volts, "#111111"))
        vn.append(
            replace(_line("Theory", "dash", time_s, volts - circuit.voltage_v, "#111111"), in_legend=False)
        )
    return [Panel("Vp (V)", vp), Panel("Vn (V)", vn)]


def _resistances(signals: Signals, point: PointResult) -> Panel:
    shown = [name for name in _RESISTANCES if name in signals and np.isfinite(signals[name][1]).any()]
    steps = [_steps(name, *signals[name], COLOURS[2 + _RESISTANCES.index(name)]) for name in shown]
    missed = [own for own in point.measurements if own.quantity == "imd_r" and own.verdict == "fail"]
    for found in missed if "r" in shown else ():
        ends_s = signals["r"][0][[0, -1]]
        limits = [np.full(2, own) for own in (found.low, found.high) if 0 < own < np.inf]
        for place, limit in enumerate(limits):
            steps.append(
                replace(_line("Limits of R", "level", ends_s, limit, LIMIT_COLOUR), in_legend=not place)
            )
    return Panel("Reading (Ω)", steps, log=True, from_zero=True)


def _lanes(signals: Signals) -> Panel:
    """The fault, and each flag that was ever up. Under a fault, an alarm that never came is shown too."""
    due = ("alarm",) if "fault" in signals else ()
    shown = [name for name in _LANES if name in signals and (name in due or (signals[name][1] == 1).any())]
    bars = [_bars(name, *signals[name], lane) for lane, name in enumerate(shown)]
    return Panel("", bars, lanes=[own.name for own in bars])


def _bars(name: str, time_s: np.ndarray, values: np.ndarray, lane: int) -> Series:
    """The outline of a bar for each time that it is up."""
    steps = _steps(name, time_s, (values == 1).astype(float), _LANE_COLOURS.get(name, COLOURS[-1]))
    x, y = np.repeat(steps.x, 2), np.concatenate([[0], np.repeat(steps.y, 2)[:-2], [0]])
    return replace(steps, style="area", x=x, y=lane + LANE_HEIGHT * y, in_legend=False)


def _within(table: Table, start_s: float, end_s: float) -> Table:
    inside = (table["time_s"] >= start_s) & (table["time_s"] <= end_s)
    kept = slice(None) if inside.all() else inside  # a slice makes no copy of a long recording
    return {name: column[kept] for name, column in table.items()} | {
        "time_s": table["time_s"][kept] - start_s
    }


def _line(name: str, style: str, time_s: np.ndarray, values: np.ndarray, colour: str) -> Series:
    return Series(name, style, time_s.astype("f4"), values.astype("f4"), colour)


def _steps(name: str, time_s: np.ndarray, values: np.ndarray, colour: str) -> Series:
    """Only the frames around a change are drawn."""
    changed = np.diff(np.nan_to_num(values, nan=-1), prepend=np.nan, append=np.nan) != 0
    kept = changed[1:] | changed[:-1]
    return _line(names.SIGNALS.get(name, name), "step", time_s[kept], values[kept], colour)
