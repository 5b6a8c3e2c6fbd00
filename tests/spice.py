"""ngspice as an independent reference. Node 0 is the chassis; `p` and `n` are the poles.

    run = simulate(bus(800, 1e6, 1e6, 2.18e-6) + switching(1.2e6, dwell_s=5), stop_s=30)
    run.time_s, run["p"], run.at("p", [4.9, 9.9])

A run starts from the operating point at time 0, when every switch is still open and every pulse source
is at 0 V, unless `start_v` names other voltages. The first state of a monitor begins at time 0.
"""

import math
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

EDGE_S = 1e-6


@dataclass(frozen=True)
class Run:
    time_s: np.ndarray
    nodes: dict[str, np.ndarray]

    def __getitem__(self, node):
        return self.nodes[node]

    def at(self, node, time_s):
        return np.interp(time_s, self.time_s, self.nodes[node])


def simulate(netlist, stop_s, step_s=None, nodes=("p", "n"), start_v=None, method="gear"):
    """A transient run of a list of element lines. `start_v` maps nodes to their voltages at time 0."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not on the PATH; install it to compare with a circuit simulator")
    step_s = step_s or stop_s / 5000
    lines = [
        "imdlab",
        *netlist,
        *(f".ic v({node})={volts}" for node, volts in (start_v or {}).items()),
        f".options reltol=1e-6 method={method}",
        ".control",
        "set wr_singlescale",
        "set numdgt=12",
        f"tran {step_s} {stop_s} 0 {step_s}",
        f"wrdata out.txt {' '.join(f'v({node})' for node in nodes)}",
        "quit",
        ".endc",
        ".end",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.cir").write_text("\n".join(lines) + "\n")
        done = subprocess.run(
            ["ngspice", "-b", "-n", "in.cir"], cwd=folder, capture_output=True, text=True, timeout=120
        )
        written = Path(folder, "out.txt")
        assert written.exists(), done.stdout + done.stderr
        time_s, *columns = np.loadtxt(written, ndmin=2).T
    assert time_s[-1] >= stop_s * (1 - 1e-6), done.stdout + done.stderr
    return Run(time_s, dict(zip(nodes, columns, strict=True)))


def resistor(name, a, b, ohm):
    return [f"R{name} {a} {b} {ohm}"] if math.isfinite(ohm) else []


def cycle(name, a, b, levels_v, dwell_s):
    """A voltage source that holds each level for `dwell_s` in turn, for ever."""
    period_s = dwell_s * len(levels_v)
    ends = [a, *(f"{name}_{index}" for index in range(1, len(levels_v))), b]
    return [
        f"V{name}_{index} {ends[index]} {ends[index + 1]} "
        f"PULSE(0 {level} {index * dwell_s} {EDGE_S} {EDGE_S} {dwell_s - EDGE_S} {period_s})"
        for index, level in enumerate(levels_v)
    ]


def switched(name, a, b, ohm, closed, dwell_s):
    """A resistor behind an ideal switch. `closed` has a 1 or a 0 for each state of the cycle."""
    gate = cycle(name, f"{name}_gate", 0, closed, dwell_s)
    return [*gate, f"B{name} {a} {b} I=v({a},{b})*v({name}_gate)/{ohm}"]


def bus(voltage_v, rp_ohm, rn_ohm, cy_f, input_ohm=math.inf):
    """The floating bus, with half of `cy_f` and one DAQ input on each pole. `None` volts: no battery."""
    lines = [] if voltage_v is None else [f"Vbus p n {voltage_v}"]
    for pole, ohm in (("p", rp_ohm), ("n", rn_ohm)):
        lines += resistor(pole, pole, 0, ohm) + resistor(f"input_{pole}", pole, 0, input_ohm)
        lines.append(f"C{pole} {pole} 0 {cy_f / 2}")
    return lines


def switching(r_ref_ohm, dwell_s, sense_p_ohm=math.inf, sense_n_ohm=math.inf):
    """The switching monitor: the reference on the negative pole first, then on the positive."""
    return [
        *switched("ref_n", "n", 0, r_ref_ohm, (1, 0), dwell_s),
        *switched("ref_p", "p", 0, r_ref_ohm, (0, 1), dwell_s),
        *resistor("sense_p", "p", 0, sense_p_ohm),
        *resistor("sense_n", "n", 0, sense_n_ohm),
    ]


def pulse(r_coupling_ohm, r_sample_ohm, u_pulse_v, dwell_s, leads="pn"):
    """The pulse monitor, positive half first. The sampling resistor lies between `source` and `star`."""
    return [
        *cycle("pulse", "source", 0, (u_pulse_v, -u_pulse_v), dwell_s),
        *resistor("sample", "source", "star", r_sample_ohm),
        *(f"Rcoupling_{pole} star {pole} {r_coupling_ohm}" for pole in leads),
    ]
