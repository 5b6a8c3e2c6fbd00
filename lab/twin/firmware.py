"""What a twin's monitor makes of its samples: results, alarms and a self test."""

import math
from collections import deque
from typing import ClassVar

import numpy as np

from lab.twin.methods import FrontEnd, Result, Stretch
from lab.twin.network import CHASSIS
from lab.twin.twin import Twin

_HYSTERESIS = 0.25
_OUTDATED_S = 60.0
_SLOW_S = 120.0


class Firmware:
    """`values` holds the signals of `instruments.roles.SIGNALS`, with NaN for not available.

    The levels apply to both poles in parallel, lowered by `correction`. They are `levels_ohm`, or without
    those 100 and 500 Ω/V of the bus.
    """

    FAULTS: ClassVar = {
        "reads-high": "the monitor reads 35 % high",
        "drift": "the monitor reads 3 % high",
        "slow-alarm": f"the monitor's alarm and warning come {_SLOW_S:g} s late",
        "no-alarm": "the monitor never raises its alarm",
        "stale-counter": "the monitor's measurement counter stands still",
        "blind-negative": "the monitor does not see the negative pole",
        "no-hysteresis": "the monitor clears its alarm at the level at which it raises it",
    }

    def __init__(self, twin: Twin, name: str, front_end: FrontEnd) -> None:
        self.powered_s = self._measured_s = twin.now_s
        self.levels_ohm: dict[str, float] = {}
        self.correction = 1.0
        self.vp = self.vn = math.nan
        self.results = 0
        self.values = dict.fromkeys(("r", "r_uncorrected", "rp", "rn", "cy", "u"), math.nan)
        self.values |= dict.fromkeys(("counter", "alarm", "warning", "device_error", "outdated"), 0.0)
        self.values |= dict.fromkeys(("lead_p_fault", "lead_n_fault", "chassis_fault"), 0.0)
        self._twin, self._name, self._front_end = twin, name, front_end
        self._cycle: deque[Stretch] = deque(maxlen=len(front_end.states))
        self._held = 0
        self._lagging: deque[tuple[float, Result]] = deque()  # each with the time from which it is shown
        self._shown: Result | None = None
        self._due_s = {"alarm": math.inf, "warning": math.inf}
        self.self_test(1.0)

    def self_test(self, seconds: float) -> None:
        self.values["self_test"] = 1.0
        self._tested_s = self._twin.now_s + seconds

    def forget(self) -> None:
        """It has stopped measuring, so its results are not available."""
        self._cycle.clear()
        self._lagging.clear()
        self.values |= dict.fromkeys(("r", "r_uncorrected", "rp", "rn", "cy"), math.nan)

    def take(self, stretch: Stretch) -> None:
        """A state has ended. The last whole cycle gives a result, unless the circuit changed within it."""
        self._cycle.append(stretch)
        bus_v = np.concatenate([own.volts["p"] - own.volts["n"] for own in self._cycle])
        self.values["u"] = volts = float(np.mean(bus_v[-20:]))
        steady = np.ptp(bus_v) < 1 + 0.02 * abs(volts) and abs(volts) >= self._front_end.LOWEST_V
        if len(self._cycle) != self._cycle.maxlen or not steady:
            return
        result = self._front_end.estimate(list(self._cycle))
        self._held = self._held + 1 if result.disturbed else 0
        if not 0 < self._held <= 2 * len(self._cycle):
            self._lagging.append((self._twin.now_s + self._twin.settings.lag_s, result))
            while self._lagging and self._lagging[0][0] <= self._twin.now_s:
                self._shown = self._lagging.popleft()[1]
            self._shown = self._shown or result
            self._publish(self._shown)

    def update(self, open_leads: set[str]) -> float:
        """Returns when it next has to be called."""
        now_s = self._twin.now_s
        if now_s >= self._tested_s:
            self._tested_s, self.values["self_test"] = math.inf, 0.0
            self._set("lead_p_fault", "p" in open_leads)
            self._set("lead_n_fault", "n" in open_leads)
        self._set("chassis_fault", CHASSIS in open_leads)
        self._set("outdated", now_s - self._measured_s > _OUTDATED_S)
        for flag, due_s in self._due_s.items():
            self._set(flag, now_s >= due_s and not (flag == "alarm" and "no-alarm" in self._twin.faults))
        return min(time_s for time_s in (math.inf, self._tested_s, *self._due_s.values()) if time_s > now_s)

    def _publish(self, result: Result) -> None:
        faults, now_s = self._twin.faults, self._twin.now_s
        both_s, negative_s = result.both_s, result.negative_s
        if "blind-negative" in faults and not math.isnan(negative_s):
            both_s, negative_s = result.positive_s, 0.0
        gain = (1.35 if "reads-high" in faults else 1) * (1.03 if "drift" in faults else 1)
        r, rp, rn = (math.inf if g <= 0 else gain / g for g in (both_s, result.positive_s, negative_s))
        self.values |= {"r": r * self.correction, "r_uncorrected": r, "rp": rp, "rn": rn, "cy": result.cy_f}
        self.results, self._measured_s = self.results + 1, now_s
        self.values["counter"] = 0 if "stale-counter" in faults else self.results % 256
        volts = abs(self.values["u"])
        for flag, ohm in ({"alarm": 100 * volts, "warning": 500 * volts} | self.levels_ohm).items():
            if self.values["r"] < ohm:
                self._due_s[flag] = min(self._due_s[flag], now_s + _SLOW_S * ("slow-alarm" in faults))
            elif self.values["r"] > ohm * (1 + _HYSTERESIS * ("no-hysteresis" not in faults)):
                self._due_s[flag] = math.inf

    def _set(self, flag: str, on: bool) -> None:
        if self.values[flag] != on:
            self.values[flag] = float(on)
            self._twin.log(f"{self._name} {flag} {'on' if on else 'off'}")
