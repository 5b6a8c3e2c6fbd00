"""A point's pole voltages with the theory drawn over them, and what its monitor said meanwhile."""

from dataclasses import replace

import numpy as np

from instruments.roles import Table
from lab.analysis.thinning import thinned
from lab.recording.model import PointResult
from lab.recording.store import Run
from lab.report import names
from lab.report.figure import COLOURS, Figure, Panel, Series
from lab.theory.circuit import Circuit
from lab.theory.methods import Method, declare

_RESISTANCES = ("r", "r_uncorrected", "rp", "rn")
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


def figure(run: Run, point: PointResult, title: str) -> Figure | None:
    waveform = run.tables(point.id, "waveform").get("waveform")
    if not waveform:
        return None
    spans = run.captures_s(point.id) or [(waveform["time_s"][0], waveform["time_s"][-1])]
    span = spans[0][0], spans[-1][1]
    poles = _within(waveform, *span)
    if not len(poles["time_s"]):
        return None
    readings = [_within(table, *span) for table in run.tables(point.id, "readings").values()]
    panels = [*_poles(point, poles), *_monitor(readings)]
    return Figure(title, "Time (s)", [panel for panel in panels if panel.series])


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


def _monitor(readings: list[Table]) -> list[Panel]:
    signals = {name: (table["time_s"], table[name]) for table in readings for name in table}
    shown = [name for name in _RESISTANCES if name in signals and np.isfinite(signals[name][1]).any()]
    raised = [name for name in _FLAGS if name in signals and (signals[name][1] == 1).any()]
    steps = [_steps(name, *signals[name], place) for place, name in enumerate(shown + raised)]
    resistances, flags = steps[: len(shown)], steps[len(shown) :]
    return [Panel("Reading (Ω)", resistances, log=True, from_zero=True), Panel("Flag", flags, from_zero=True)]


def _within(table: Table, start_s: float, end_s: float) -> Table:
    kept = (table["time_s"] >= start_s) & (table["time_s"] <= end_s)
    return {name: column[kept] for name, column in table.items()} | {
        "time_s": table["time_s"][kept] - start_s
    }


def _line(name: str, style: str, time_s: np.ndarray, values: np.ndarray, colour: str) -> Series:
    return Series(name, style, time_s.astype("f4"), values.astype("f4"), colour)


def _steps(name: str, time_s: np.ndarray, values: np.ndarray, place: int) -> Series:
    """Only the frames around a change are drawn."""
    changed = np.diff(np.nan_to_num(values, nan=-1), prepend=np.nan, append=np.nan) != 0
    kept = changed[1:] | changed[:-1]
    return _line(
        names.SIGNALS.get(name, name), "step", time_s[kept], values[kept], COLOURS[(place + 2) % len(COLOURS)]
    )
