"""Recordings like a vehicle's, with a known truth. ngspice makes them; nothing here comes from `lab`."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi

from tests import spice

INPUT_OHM, R_REF_OHM, R_COUPLING_OHM, R_SAMPLE_OHM, PULSE_V = 1e7, 1.2e6, 2.4e6, 27e3, 35
MONITORS = {
    "switching": {"method": "switching", "r_ref_ohm": R_REF_OHM, "dwell_s": 6},
    "pulse": {
        "method": "pulse",
        "r_coupling_ohm": R_COUPLING_OHM,
        "r_sample_ohm": R_SAMPLE_OHM,
        "u_pulse_v": PULSE_V,
        "dwell_s": 5,
    },
}
# With these the circuit must be as accurate as with none; with the others it must only be honest.
HARMLESS = ("drift", "steps", "drive", "switch-on", "bursts", "rests", "open rests", "jitter", "gaps", "hum")
IMPERFECTIONS = (*HARMLESS, "colour", "converter", "filter", "absorption")
_BEFORE_S = 12.0  # simulated before the recording begins


@dataclass(frozen=True)
class Fault:
    """The poles' resistances from `start_s` to `end_s`. With `gradual` they get there only at the end."""

    start_s: float
    end_s: float
    rp_ohm: float
    rn_ohm: float
    gradual: bool = False


@dataclass(frozen=True)
class Vehicle:
    monitor: str = "switching"
    imperfections: tuple[str, ...] = ()
    rp_ohm: float = 5e5
    rn_ohm: float = 2e6
    cp_f: float = 1e-6
    cn_f: float = 1e-6
    bus_v: float = 800
    dwell_s: float = 5
    length_s: float = 36
    rate_hz: float = 200
    noise_v: float = 0.1
    fault: Fault | None = None
    seed: int = 0

    @property
    def cy_f(self):
        return self.cp_f + self.cn_f

    def has(self, name):
        return name in self.imperfections

    def rng(self, purpose):
        return np.random.default_rng([self.seed, purpose])

    def schedule(self):
        """When each state begins, on the simulator's clock, and the states: 1, -1, or 0 for a rest."""
        rng, rest_s = self.rng(1), 0.0
        if self.has("rests") or self.has("open rests"):
            rest_s = rng.uniform(0.3, 1.5)
        now_s, state, found = -rng.uniform(0, self.dwell_s), rng.choice([1, -1]), []
        while now_s < _BEFORE_S + self.length_s:
            found.append((max(now_s, 0), state))
            now_s += self.dwell_s * (rng.uniform(0.7, 1.3) if self.has("jitter") else 1)
            if rest_s:
                found.append((max(now_s, 1e-3), 0))
            now_s, state = now_s + rest_s, -state
        return np.array(found).T

    def simulate(self):
        """The times and both poles, without what the recorder adds."""
        fastest = max(self.fault.rp_ohm**-1 + self.fault.rn_ohm**-1 if self.fault else 0, self._total_s())
        step_s = float(np.clip(self.cy_f / fastest / 40, 4e-4, 2e-3))
        run = spice.simulate(
            self._bus() + self._insulation() + self._monitor(),
            _BEFORE_S + self.length_s,
            step_s,
            method="trap",
        )
        time_s = np.arange(0, self.length_s, 1 / self.rate_hz)
        if not self.has("filter"):
            return time_s, run.at("p", time_s + _BEFORE_S), run.at("n", time_s + _BEFORE_S)
        rng, fine_s = self.rng(2), np.arange(-1, self.length_s, 1e-4)
        b, a = butter(rng.integers(1, 3), rng.choice([10, 30, 80]), fs=1e4)
        poles = [run.at(pole, fine_s + _BEFORE_S) for pole in "pn"]
        return time_s, *(
            np.interp(time_s, fine_s, lfilter(b, a, v, zi=lfilter_zi(b, a) * v[0])[0]) for v in poles
        )

    def record(self, clean=None):
        time_s, *poles = clean or self.simulate()
        rng, poles = self.rng(3), np.array(poles)
        poles += rng.normal(0, self.noise_v, poles.shape)
        if self.has("colour"):
            kept = math.exp(-1 / self.rate_hz / rng.choice([0.02, 0.1, 0.5, 2]))
            slow = lfilter([(1 - kept**2) ** 0.5], [1, -kept], rng.normal(0, 1, (2, 2 * time_s.size)))
            poles += rng.uniform(0.05, 0.3) * slow[:, time_s.size :]
        if self.has("hum"):
            poles += rng.uniform(0.1, 1) * np.sin(
                math.tau * (rng.choice([50, 60]) + rng.normal(0, 0.02)) * time_s
            )
        for start_s in rng.uniform(0, self.length_s, int(2 * self.length_s) if self.has("bursts") else 0):
            since_s = time_s - start_s
            own = (since_s >= 0) & (since_s < 0.012)
            ringing = np.exp(-since_s[own] / 0.004) * np.sin(
                math.tau * 330 * since_s[own] + rng.uniform(0, 7)
            )
            poles[:, own] += rng.uniform(10, 150) * ringing
        if self.has("converter"):
            step_v = 2000 / 2 ** rng.choice([8, 10, 12])
            poles = np.round(poles / step_v) * step_v
        kept = np.ones(time_s.size, bool)
        for start_s in rng.uniform(0, self.length_s, 6 if self.has("gaps") else 0):
            lost = (time_s >= start_s) & (time_s < start_s + rng.uniform(0.02, 1))
            if rng.uniform() < 0.5:
                kept &= ~lost
            else:
                poles[rng.integers(2), lost] = np.nan
        return time_s[kept], *poles[:, kept]

    def bound(self, clean):
        """The Cramér-Rao bound on Rp, Rn and Cy, relative, for the white noise alone and unknown edges."""
        time_s, bus_v = clean[0], clean[1] - clean[2]
        starts_s, states = self.schedule()
        first = np.append(np.searchsorted(time_s, starts_s - _BEFORE_S), time_s.size)
        rows = []
        for start, stop, state in zip(first, first[1:], states, strict=False):
            if stop - start < 2:
                continue
            own = bus_v[start:stop], (clean[1][start] + clean[2][start]) / 2, state
            slopes = np.array(
                [self._curve(step, *own) - self._curve(-step, *own) for step in 1e-5 * np.eye(5)]
            )
            rows.append(
                (slopes[:4] - np.outer(slopes[:4] @ slopes[4] / (slopes[4] @ slopes[4]), slopes[4])) / 2e-5
            )
        slopes = np.hstack(rows) / (self.noise_v / 2**0.5)
        return np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T + np.diag([0, 0, 0, 12]))))[:3]

    def _curve(self, x, bus_v, first_v, state):
        each_s = 1 / (R_COUPLING_OHM + 2 * R_SAMPLE_OHM) * (state != 0 or not self.has("open rests"))
        own = (
            (each_s, each_s)
            if self.monitor == "pulse"
            else ((state < 0) / R_REF_OHM, (state > 0) / R_REF_OHM)
        )
        gp, gn = np.exp(-x[:2]) / [self.rp_ohm, self.rn_ohm] + 1 / INPUT_OHM + own
        source_a = 2 * each_s * PULSE_V * state * (self.monitor == "pulse")
        kept = math.exp(-(gp + gn) / self.cy_f / math.exp(x[2]) / self.rate_hz)
        final_v = (source_a - (gp - gn) * bus_v / 2) / (gp + gn)
        push_v = (1 - kept) * final_v[1:] - ((self.cp_f - self.cn_f) / self.cy_f / 2 + x[3]) * np.diff(bus_v)
        return lfilter([1], [1, -kept], np.append(first_v + x[4], push_v))

    def _total_s(self):
        return 1 / self.rp_ohm + 1 / self.rn_ohm + 1 / R_REF_OHM

    def _bus(self):
        rng, share = self.rng(4), "1"
        lines = []
        if self.has("drift"):
            share += f"-{rng.uniform(0.002, 0.03) / self.length_s}*(time-{_BEFORE_S})"
        for hz in np.exp(rng.uniform(math.log(0.03), math.log(1.5), 12 if self.has("drive") else 0)):
            share += f"+{0.02 / (1 + hz / 0.3)}*sin({math.tau * hz}*time+{rng.uniform(0, 7)})"
        if self.has("steps"):
            times_s = np.sort(rng.uniform(_BEFORE_S, _BEFORE_S + self.length_s, 8))
            lines.append(
                _levels("load", [0, *times_s], rng.uniform(-0.06, 0.02, 9), rng.choice([1e-3, 0.02, 0.2]))
            )
            share += "+v(load)"
        on_s = _BEFORE_S + rng.uniform(0.5, 3)
        lines.append(_levels("on", [0, on_s], [not self.has("switch-on"), 1], rng.choice([0.01, 0.3, 1.5])))
        return [*lines, f"Bbus p n V={self.bus_v}*v(on)*({share})"]

    def _insulation(self):
        lines, rng, fault = [], self.rng(5), self.fault
        branches = [(rng.uniform(0.005, 0.05), rng.uniform(0.5, 2) * tau_s) for tau_s in (0.5, 5)]
        if fault:
            times_s = np.array([-_BEFORE_S, fault.start_s, fault.end_s]) + _BEFORE_S
            rise_s = fault.end_s - fault.start_s if fault.gradual else spice.EDGE_S
            lines.append(
                _levels("fault", times_s[: 3 - fault.gradual], [0, 1, 0][: 3 - fault.gradual], rise_s)
            )
        for pole in "pn":
            ohm, farad = getattr(self, f"r{pole}_ohm"), getattr(self, f"c{pole}_f")
            fallen = f"exp({math.log(ohm / getattr(fault, f'r{pole}_ohm'))}*v(fault))" if fault else "1"
            lines += [f"B{pole} {pole} 0 I=v({pole})/{ohm}*{fallen}", f"C{pole} {pole} 0 {farad}"]
            lines += spice.resistor(f"input_{pole}", pole, 0, INPUT_OHM)
            for k, (share, tau_s) in enumerate(branches if self.has("absorption") else []):
                lines += spice.resistor(f"soak{pole}{k}", pole, f"soak{pole}{k}", tau_s / share / farad)
                lines.append(f"Csoak{pole}{k} soak{pole}{k} 0 {share * farad}")
        return lines

    def _monitor(self):
        starts_s, states = self.schedule()
        if self.monitor == "switching":
            return [
                _levels("low", starts_s, states > 0),
                _levels("high", starts_s, states < 0),
                f"Blow n 0 I=v(n)*v(low)/{R_REF_OHM}",
                f"Bhigh p 0 I=v(p)*v(high)/{R_REF_OHM}",
            ]
        return [
            _levels("source", starts_s, states * PULSE_V),
            _levels("joined", starts_s, (states != 0) | (not self.has("open rests"))),
            *spice.resistor("sample", "source", "star", R_SAMPLE_OHM),
            *(f"Bc{pole} star {pole} I=v(star,{pole})*v(joined)/{R_COUPLING_OHM}" for pole in "pn"),
        ]


def _levels(node, starts_s, levels, rise_s=spice.EDGE_S):
    points, last_s = [f"0 {float(levels[0])}"], 0
    for start_s, old, new in zip(starts_s[1:], levels, levels[1:], strict=False):
        start_s = max(start_s, last_s + spice.EDGE_S)
        last_s = start_s + rise_s
        points += [f"{start_s:.9f} {float(old)}", f"{last_s:.9f} {float(new)}"]
    return f"V{node} {node} 0 PWL({' '.join(points)})"
