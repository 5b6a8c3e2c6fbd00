"""Bender IR155-3203 and -3204: the PWM output M and the output OK, on further inputs of the DAQ."""

import math
from collections import deque
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from instruments.monitors.pwm import Period, periods
from instruments.monitors.wired import InputName, WiredMonitor, WiredSettings
from instruments.roles import Table
from instruments.units import Volt

LOWEST_HZ = 10_000.0  # at 1 kHz, one sample is 16 % of 100 kΩ
NORMAL, UNDERVOLTAGE, FAST_START, DEVICE_ERROR, EARTH_FAULT = 10, 20, 30, 40, 50  # in Hz
_DUTIES: dict[int, list[tuple[float, float]]]
_DUTIES = {NORMAL: [(5, 95)], UNDERVOLTAGE: [(5, 95)], FAST_START: [(5, 10), (90, 95)]}
_DUTIES |= {DEVICE_ERROR: [(47.5, 52.5)], EARTH_FAULT: [(47.5, 52.5)]}
_FREQUENCY_BAND = 0.06  # the data sheet's 5 %, and two samples of the shortest period
_BLUR_S = 1 / LOWEST_HZ + 175e-6  # a sample and the slower edge: how far a high time may be off
_READING_S, _LOST_S = 0.1, 0.35
_AVERAGED = 10


def resistance_ohm(duty_percent: float) -> float:
    """The data sheet's formula. 5 % only says that it is over 50 MΩ, which is given as 50 MΩ."""
    return max(min(108e6 / max(duty_percent - 5, 1e-9) - 1.2e6, 50e6), 0.0)


class Ir155Settings(WiredSettings):
    """`high_v` is what an output that is high puts on its input, behind any divider."""

    variant: Literal["3203", "3204"]
    pwm: InputName
    ok: InputName
    high_v: Volt = Field(ge=0.5)

    @property
    def signals(self) -> tuple[str, ...]:
        return ("r", "alarm", "device_error", "chassis_fault", "state")

    @property
    def inputs(self) -> dict[str, float]:
        return {self.pwm: LOWEST_HZ, self.ok: LOWEST_HZ}

    def resolution(self, name: str, value: float) -> float:
        """The span of resistances that the blur of the edges leaves open."""
        return (value + 1.2e6) ** 2 / 108e6 * 100 * _BLUR_S * NORMAL if name == "r" else 0.0

    @field_validator("variant", mode="before")
    @classmethod
    def _number(cls, given: object) -> str:
        return str(given).strip().rpartition("-")[2]

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.pwm == self.ok:
            raise ValueError("pwm and ok each need an input of their own")
        return self


class BenderIr155(WiredMonitor):
    """`state` is the frequency of M. Without a valid M nothing is available, whatever OK says."""

    Settings = Ir155Settings

    def start(self) -> str:
        super().start()
        self._row_s = self._valid_s = self._started_s
        self._previous: tuple[float, int | None] = -math.inf, None  # the last period's end and state
        self._duties: deque[float] = deque(maxlen=_AVERAGED)
        return f"Bender IR155-{self.settings.variant}, as declared"

    def _decode(self, samples: Table) -> tuple[list[dict[str, float]], float]:
        settings, time_s = self.settings, samples["time_s"]
        level = samples[settings.pwm] / settings.high_v
        rows = []
        for period in periods(time_s, 1 - level if settings.variant == "3203" else level, 1.5 / LOWEST_HZ):
            if period.end_s > self._previous[0] + 1e-6 and (state := self._confirmed_state(period)):
                rows += self._gaps(period.end_s)
                self._valid_s = period.end_s
                if period.end_s - self._row_s > 0.85 * _READING_S:
                    self._row_s = float(time_s[period.last])
                    rows.append(self._reading(period, state, samples[settings.ok][period.last]))
        return rows + self._gaps(time_s[-1]), time_s[-1] - 1.5 * _READING_S

    def _gaps(self, until_s: float) -> list[dict[str, float]]:
        """Readings with nothing in them, for as long as no valid period came."""
        rows = []
        while (next_s := max(self._valid_s + _LOST_S, self._row_s + _READING_S)) < until_s - 0.01:
            self._row_s = next_s
            rows.append({"time_s": next_s})
        return rows

    def _confirmed_state(self, period: Period) -> int | None:
        """The period in which the state changes may look like any other, so two in a row must agree."""
        state = _state(period)
        previous_s, previous = self._previous
        self._previous = period.end_s, state
        return state if state == previous and abs(period.start_s - previous_s) < 1e-6 else None

    def _reading(self, period: Period, state: int, ok_v: float) -> dict[str, float]:
        row = {"time_s": self._row_s, "state": float(state)}
        row |= {"device_error": float(state == DEVICE_ERROR), "chassis_fault": float(state == EARTH_FAULT)}
        if state in (NORMAL, UNDERVOLTAGE):
            row["r"] = resistance_ohm(100 * self._steadied(period))
        # In the other states OK is low whatever the insulation is, so it is no response to a fault.
        if state in (NORMAL, FAST_START) and not math.isnan(ok_v):
            row["alarm"] = float(ok_v < self.settings.high_v / 2)
        return row

    def _steadied(self, period: Period) -> float:
        """The mean duty of the last periods that differ by no more than the sampling explains."""
        if self._duties and abs(period.duty - np.mean(self._duties)) > 1.5 * period.frequency_hz / LOWEST_HZ:
            self._duties.clear()
        self._duties.append(period.duty)
        return float(np.mean(self._duties))


def _state(period: Period) -> int | None:
    state = 10 * round(period.frequency_hz / 10)
    if state not in _DUTIES or abs(period.frequency_hz / state - 1) > _FREQUENCY_BAND:
        return None
    blur = 100 * _BLUR_S * state
    fits = any(low - blur <= 100 * period.duty <= high + blur for low, high in _DUTIES[state])
    return state if fits else None
