"""Keysight DAQ970A with DAQM900A multiplexers. Its memory overwrites its oldest readings in silence."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from instruments.daqs.analog_daq import CHANNELS, LOOP_V
from lab.twin.inputs import DaqInput
from lab.twin.manners import Manners
from lab.twin.part import ticks
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, channels, switch
from lab.twin.twin import Twin
from lab.twin.wired import aux_volts

_CHANNEL_S = 1 / 450
_AUTOMATIC_S = 0.002  # the twin's choice for the delay that CONF turns on


class KeysightDaq970a(DaqInput, ScpiEmulator):
    IDENTITY = f"Keysight Technologies,DAQ970A,{SERIAL}0006,A.03.01-01.00-03.01-00.02-02.00-03-03"
    AWKWARD = Manners(reply_s=0.005, jitter=0.5, drift_ppm=50)

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.memory: deque[tuple[float, float, int]] = deque(maxlen=100_000)
        self._wired = dict(zip(settings.inputs, [*CHANNELS, *settings.aux], strict=True))
        self._scan: list[int] = []
        self._ranges_v: dict[int, float] = {}
        self._delay_s = _AUTOMATIC_S
        self._shown: set[str] = set()
        self._interval_s, self._start_s, self._overflowed = 10.0, math.inf, False

    def commands(self) -> dict[str, Handler]:
        setup: dict[str, Handler] = {
            "CONFigure:VOLTage[:DC]": self._configure,
            "[SENSe:]VOLTage[:DC]:NPLCycles": channels,
            "ROUTe:SCAN": lambda listed: setattr(self, "_scan", self._fitted(listed)),
            "ROUTe:CHANnel:DELay": lambda text: setattr(self, "_delay_s", float(text.partition(",")[0])),
            "FORMat:READing:TIME": partial(self._show, "time"),
            "FORMat:READing:CHANnel": partial(self._show, "channel"),
            "FORMat:READing:TIME:TYPE": partial(_only, "REL"),
            "TRIGger:SOURce": partial(_only, "TIM"),
            "TRIGger:COUNt": partial(_only, "INF"),
            "TRIGger:TIMer": lambda seconds: setattr(self, "_interval_s", round(float(seconds), 3)),
            "INITiate[:IMMediate]": self._initiate,
        }
        table = super().commands() | {header: partial(self._idle, job) for header, job in setup.items()}
        return table | {
            "ABORt": lambda _: setattr(self, "_start_s", math.inf),
            "SYSTem:CTYPe?": lambda _: "Keysight Technologies,DAQM900A,0,1.0",
            "STATus:QUEStionable:CONDition?": lambda _: f"{self._overflowed << 12:+d}",
            "DATA:POINts?": lambda _: f"{len(self.memory):+d}",
            "R?": self._remove,
        }

    def record(self, start_s: float, end_s: float) -> None:
        if self._start_s > end_s or not self._scan:
            return
        channel_s = _CHANNEL_S + self._delay_s
        pace = 1 + self.manners.drift_ppm / 1e6
        period_s = max(self._interval_s, len(self._scan) * channel_s) / pace
        taken = []
        for place, channel in enumerate(self._scan):
            origin_s = self._start_s + (place + 1) * channel_s
            time_s = origin_s + ticks(start_s, end_s, 1 / period_s, origin_s) * period_s
            time_s = time_s[time_s >= origin_s]
            if len(time_s):
                own_s = ((time_s - self._start_s) * pace).tolist()
                taken += [(v, t, channel) for v, t in zip(self._volts(channel, time_s), own_s, strict=True)]
        self._overflowed |= len(self.memory) + len(taken) > (self.memory.maxlen or 0)
        self.memory.extend(sorted(taken, key=lambda reading: reading[1]))

    def _volts(self, channel: int, time_s: np.ndarray) -> list[float]:
        name = self._wired.get(channel, "")
        found = aux_volts(self, time_s) if name in self.settings.aux else self.sample(time_s)
        volts = found.get(name, 0 * time_s) * (LOOP_V if name == "interlock" else 1)
        fits = np.abs(volts) <= 1.2 * self._ranges_v.get(channel, 100)
        return np.where(fits, volts, np.copysign(9.9e37, volts)).tolist()

    def _idle(self, job: Handler, argument: str) -> None:
        if self._start_s < math.inf:
            raise Refusal(-221)
        job(argument)

    def _fitted(self, listed: str) -> list[int]:
        if not all(1 <= channel // 100 <= 3 and 1 <= channel % 100 <= 20 for channel in channels(listed)):
            raise Refusal(-222)
        return sorted(set(channels(listed)))

    def _configure(self, argument: str) -> None:
        self._scan = self._fitted(argument)
        self._ranges_v |= dict.fromkeys(self._scan, float(argument.partition(",")[0]))
        self._shown.clear()
        self._delay_s = _AUTOMATIC_S

    def _show(self, field: str, argument: str) -> None:
        (self._shown.add if switch(argument) else self._shown.discard)(field)

    def _initiate(self, _: str) -> None:
        self.memory.clear()
        self._start_s, self._overflowed = self.twin.now_s, False

    def _remove(self, most: str) -> str:
        layout = "{0:+.8E}" + ",{1:013.3f}" * ("time" in self._shown) + ",{2}" * ("channel" in self._shown)
        count = min(int(most or len(self.memory)), len(self.memory))
        text = ",".join(layout.format(*self.memory.popleft()) for _ in range(count))
        return f"#{len(str(len(text)))}{len(text)}{text}"


def _only(emulated: str, argument: str) -> None:
    if not argument.upper().startswith(emulated):
        raise Refusal(-224)


EMULATOR = KeysightDaq970a
