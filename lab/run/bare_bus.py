"""Measure the poles with no monitor on the bus, and one bank of the rack at a time."""

from dataclasses import dataclass, replace

import numpy as np

from instruments.driver import Reading
from lab.analysis.rhythm import Lift
from lab.bench.bench import Bench
from lab.errors import BenchError
from lab.verdicts.rack_faults import Alone, Poles, wrong_capacitor

_LOOK_S = 0.5
_LEAST_SAMPLES = 3
_LONGEST_S = 30.0  # the capacitance of the wiring may make the bare bus slow
_LONG_CYCLE_S = 24.0
_DRIVEN = 0.015  # of the bus voltage
_SUPPLY_SLACK = 0.005


@dataclass
class BareBus:
    """`misreading` keeps what was seen to be wrong with the DAQ or the supply."""

    bench: Bench
    volts: float
    misreading: str = ""

    def at_rest(self, values: dict[str, float], connected: bool = True) -> Poles:
        self._build(values, connected)
        with self.bench.energised(self.volts, settle=False):
            began_s, poles = self.bench.now(), self._look()[1]
            while True:
                before, poles = poles, self._look()[1]
                change_v = abs(poles.share() - before.share()) * self.volts
                waited_s = self.bench.now() - began_s
                # A curve that took this long to flatten has about that much more to go.
                left_v = change_v * max(waited_s / _LOOK_S / 4, 1)
                if left_v <= self._accuracy_v or waited_s > _LONGEST_S:
                    return replace(poles, doubt_v=poles.doubt_v + left_v)

    def is_driven(self) -> bool:
        """Whether the poles go both up and down, as only a monitor makes them."""
        self._build({})
        with self.bench.energised(self.volts, settle=False), self.bench.recording() as capture:
            self.bench.wait(_LONG_CYCLE_S)
        volts = Lift.of(capture.time_s, capture.vp, capture.vn).volts
        rise_v = (volts - np.minimum.accumulate(volts)).max(initial=0)
        fall_v = (np.maximum.accumulate(volts) - volts).max(initial=0)
        return min(rise_v, fall_v) > max(_DRIVEN * self.volts, 10 * self._accuracy_v)

    def resistor(self, bank: str, ohm: float) -> Alone:
        poles = self.at_rest({bank: ohm})
        return Alone(bank, self._known(bank), poles)

    def pair(self, p_bank: str, n_bank: str, ohm: float) -> tuple[Poles, Reading, Reading]:
        """A bank on each pole, both set to one value."""
        poles = self.at_rest({p_bank: ohm, n_bank: ohm})
        return poles, self._known(p_bank), self._known(n_bank)

    def capacitor(self, bank: str, farad: float, empty: Poles) -> str:
        """What is wrong with it, or ""."""
        self._build({bank: farad})
        with self.bench.recording() as whole, self.bench.energised(self.volts, settle=False):
            seen = [self._look(), self._look()]
        # A small capacitor has charged before the supply reports, so take the first sample under voltage.
        bus_v = np.abs(whole.vp - whole.vn)
        first = int(np.argmax(bus_v > 0.8 * self.volts))
        off_s = whole.time_s[:first][bus_v[:first] < 0.05 * self.volts].max(initial=whole.start_s)
        if bus_v[first] > 0.8 * self.volts:
            poles = Poles(abs(whole.vp[first]), abs(whole.vn[first]), seen[0][1].doubt_v)
            seen.insert(0, (float(whole.time_s[first]), poles))
        since = [(time_s - float(off_s), poles) for time_s, poles in seen]
        input_ohm = self.bench.file.settings("daq").input_ohm
        return wrong_capacitor(bank, self._known(bank), empty, since, input_ohm)

    @property
    def _accuracy_v(self) -> float:
        return max(self.bench.file.settings("daq").accuracy_v, 1e-4 * self.volts)

    def _known(self, bank: str) -> Reading:
        known = self.bench.rack.known(bank)
        assert known
        return known

    def _build(self, values: dict[str, float], connected: bool = True) -> None:
        self.bench.use("")
        self.bench.rack.isolate(values, connected)

    def _look(self) -> tuple[float, Poles]:
        """The middle of a short recording, and the poles then."""
        with self.bench.recording() as capture:
            self.bench.wait(_LOOK_S)
            for _ in range(round(_LONGEST_S / _LOOK_S)):
                if np.isfinite(capture.vp + capture.vn + capture.u).sum() >= _LEAST_SAMPLES:
                    break
                self.bench.wait(_LOOK_S)
        valid = np.isfinite(capture.vp + capture.vn + capture.u)
        if not valid.any():
            raise BenchError("the DAQ gave no samples by which to check the rack")
        time_s, vp, vn, bus_v = (
            float(np.median(column[valid])) for column in (capture.time_s, capture.vp, capture.vn, capture.u)
        )
        miss_v = abs(float(np.median((np.abs(capture.vp - capture.vn) - np.abs(capture.u))[valid])))
        self._note_misreading(vp - vn, abs(bus_v), miss_v)
        if (vp - vn) * bus_v < 0:
            vp, vn = vn, vp
        return time_s, Poles(abs(vp), abs(vn), self._accuracy_v + miss_v)

    def _note_misreading(self, across_v: float, bus_v: float, miss_v: float) -> None:
        allowed_v = self.volts * (self.bench.file.settings("supply").accuracy + _SUPPLY_SLACK)
        if across_v < 0:
            self.misreading = "the DAQ's channels vp and vn are swapped, or the supply's leads are"
        elif miss_v > 3 * self._accuracy_v:
            self.misreading = (
                f"the DAQ reads {bus_v:.1f} V on the bus, but {across_v:.1f} V from pole to pole. "
                "Check the gain of its channels and their dividers"
            )
        elif abs(bus_v - self.volts) > allowed_v + self._accuracy_v:
            self.misreading = (
                f"the supply gives {bus_v:.1f} V, and is set to {self.volts:g} V. Check its calibration"
            )
