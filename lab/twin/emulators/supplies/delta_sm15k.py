"""Delta Elektronika SM1500-CP-30, from its programming manual of July 2021. It never reads our table."""

import math
from functools import partial
from typing import Any

from lab.twin.manners import Manners
from lab.twin.regulator import DEAD_WATCHDOG, RegulatedSource
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, switch
from lab.twin.twin import Twin

_RATINGS = {"VOLtage": 1500, "CURrent": 30, "POWer": 15000}
_MODES = {"VOLtage": "CV", "CURrent": "CC", "POWer": "CP"}
_STEPS = 65535
_OUTPUT_BIT = 13


class DeltaSm15k(RegulatedSource, ScpiEmulator):
    """It starts as after power-on: all set values are zero, and each takes its value from the panel."""

    IDENTITY = f"DELTA ELEKTRONIKA BV,SM1500-CP-30,{SERIAL}0006,H0_P0150,0"
    NO_ERROR = "0,None"
    QUEUE = 10
    # The manual promises neither a second client nor a time within which a write acts.
    AWKWARD = Manners(write_s=0.1, reply_s=0.005, jitter=0.9, clients=1)

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.on = False
        self.levels = dict.fromkeys(_RATINGS, 0.0)
        self.remote = dict.fromkeys(_RATINGS, False)
        self.limit_v = math.inf
        self._alarms = 0
        self._period_s: float | None = None
        self._fed_s = 0.0
        self._timed_out = False

    def commands(self) -> dict[str, Handler]:
        table = super().commands() | {
            "*RST": self._reset,
            "OUTPut": self._output,
            "OUTPut?": lambda _: int(self.on),
            "MEASure:VOLtage?": lambda _: f"{self.measured_v():.4f}",
            "MEASure:CURrent?": lambda _: f"{self.output_a():.4f}",
            "MEASure:POWer?": lambda _: f"{self.measured_v() * self.output_a():.2f}",
            "SYSTem:LIMits:VOLtage": self._limit,
            "SYSTem:COMmunicate:WATchdog": self._set_watchdog,
            "SYSTem:COMmunicate:WATchdog?": self._read_watchdog,
            "SYSTem:COMmunicate:WATchdog:SET?": lambda _: round((self._period_s or -0.001) * 1000),
            "STATus:REGister:A?": lambda _: self._alarms | self.on | self.on << _OUTPUT_BIT,
            "STATus:REGister:B?": lambda _: sum(own << bit for bit, own in enumerate(self.remote.values())),
        }
        for name in _RATINGS:
            table[f"SOURce:{name}"] = partial(self._set, name)
            table[f"SOURce:{name}?"] = partial(self._level, name)
            table[f"SOURce:{name}:MAXimum?"] = partial(_RATINGS.get, name)
            table[f"SYSTem:REMote:{_MODES[name]}[:STAtus]"] = partial(self._choose_source, name)
        return table

    def answer(self, message: str) -> str | None:
        self.update()
        waiting = len(self.errors)
        # This one query has its question mark after the argument.
        reply = super().answer(message.upper().replace(" SET?", ":SET?"))
        if len(self.errors) <= waiting:  # only a valid command feeds the watchdog
            self._fed_s = self.twin.now_s
        self.update()
        return reply

    def alarm(self, bit: int) -> None:
        """A fault of register A, which switches off."""
        self._alarms |= 1 << bit
        self.on = False
        self.update()

    def update(self) -> None:
        if self.twin.now_s >= self._expiry_s():
            self.twin.log("the supply's watchdog expired")
            self.on, self._timed_out, self._period_s = False, True, None
        if self.on:
            volts, amps, watts = (self.levels[name] if self.remote[name] else 0.0 for name in _RATINGS)
            self.regulate(min(volts, self.limit_v), amps, watts)
        else:
            self.drive(None)
        self.next_event_s = self._expiry_s()

    def _expiry_s(self) -> float:
        if self._period_s is None or DEAD_WATCHDOG in self.twin.faults:
            return math.inf
        return self._fed_s + self._period_s

    def _reset(self, _: str) -> None:
        """The manual's table for *RST does not list the output switch, so that stays as it is."""
        self.levels = dict.fromkeys(_RATINGS, 0.0)

    def _output(self, argument: str) -> None:
        self.on = switch(argument) and not self._alarms

    def _choose_source(self, name: str, argument: str) -> None:
        self.remote[name] = {"REMOTE": True, "LOCAL": False}[argument]

    def _set(self, name: str, argument: str) -> None:
        if not 0 <= float(argument) <= _RATINGS[name]:
            raise Refusal(-222)
        step = _RATINGS[name] / _STEPS
        self.levels[name] = round(float(argument) / step) * step

    def _level(self, name: str, _: str) -> str:
        return f"{self.levels[name]:.4f}"

    def _limit(self, argument: str) -> None:
        volts, enabled = argument.split(",")
        if not 0 <= float(volts) <= _RATINGS["VOLtage"]:
            raise Refusal(-222)
        self.limit_v = float(volts) if switch(enabled) else math.inf

    def _set_watchdog(self, argument: str) -> None:
        word, _, milliseconds = argument.partition(",")
        if word == "SET" and not 20 <= int(milliseconds) <= 10000:
            raise Refusal(-222)
        self._period_s = int(milliseconds) / 1000 if word == "SET" else {"STOP": None, "TEST": 0.0025}[word]
        self._timed_out = False

    def _read_watchdog(self, _: str) -> int:
        """Reading it clears an expiry: 0 comes once, and then -1."""
        timed_out, self._timed_out = self._timed_out, False
        if self._period_s is None:
            return 0 if timed_out else -1
        return max(round((self._fed_s + self._period_s - self.twin.now_s) * 1000), 1)


EMULATOR = DeltaSm15k
