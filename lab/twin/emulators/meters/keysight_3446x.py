"""Keysight 34465A."""

import math
from functools import partial

from lab.twin.inputs import MeterInput
from lab.twin.manners import Manners
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, switch

_FUNCTIONS = {"V": "VOLTage[:DC]", "ohm": "RESistance", "F": "CAPacitance"}
_SHORT = {"V": "VOLT", "ohm": "RES", "F": "CAP"}


class Keysight3446x(MeterInput, ScpiEmulator):
    IDENTITY = f"Keysight Technologies,34465A,{SERIAL}0002,A.03.01-03.15-03.01-00.52-04-02"
    AWKWARD = Manners(reply_s=0.005, reading_s=0.8, jitter=0.6, clients=2)
    _range = math.inf
    _auto_impedance = False

    def commands(self) -> dict[str, Handler]:
        table: dict[str, Handler] = super().commands() | {
            "*RST": partial(self._configure, "V"),
            "*OPC?": lambda _: 1,
            "READ?": self._read,
            "[SENSe:]FUNCtion[:ON]": self._function,
            "[SENSe:]FUNCtion[:ON]?": lambda _: f'"{_SHORT[self.function]}"',
            "[SENSe:]VOLTage[:DC]:IMPedance:AUTO": self._impedance,
            "[SENSe:]VOLTage[:DC]:IMPedance:AUTO?": lambda _: int(self._auto_impedance),
        }
        for unit, header in _FUNCTIONS.items():
            table[f"CONFigure:{header}"] = partial(self._configure, unit)
            table[f"MEASure:{header}?"] = partial(self._measure, unit)
            table[f"[SENSe:]{header}:RANGe"] = self._set_range
            table[f"[SENSe:]{header}:RANGe:AUTO"] = self._set_automatic
            table[f"[SENSe:]{header}:NPLCycles"] = self._cycles
        return table

    def _configure(self, unit: str, argument: str) -> None:
        self.choose(unit)
        self._set_range(argument.partition(",")[0])

    def _function(self, argument: str) -> None:
        name = argument.strip("\"'").upper()
        self._configure(
            {short: unit for unit, short in _SHORT.items()}[name[:4] if "VOLT" in name else name[:3]], ""
        )

    def _set_range(self, argument: str) -> None:
        automatic = argument.upper() in ("", "AUTO", "DEF", "MAX")
        if not automatic and not 0 < float(argument) <= (1000 if self.function == "V" else 1e9):
            raise Refusal(-222)
        self._range = math.inf if automatic else 10 ** math.ceil(math.log10(float(argument)))
        self._impedance(str(int(self._auto_impedance)))

    def _set_automatic(self, argument: str) -> None:
        if switch(argument):
            self._set_range("AUTO")

    def _impedance(self, argument: str) -> None:
        self._auto_impedance = switch(argument)
        self.high_impedance = self._auto_impedance and self._range <= 10
        self.twin.changed()

    def _cycles(self, argument: str) -> None:
        if not 0.02 <= float(argument) <= 100:
            raise Refusal(-222)

    def _measure(self, unit: str, argument: str) -> str:
        self._configure(unit, argument)
        return self._read("")

    def _read(self, _: str) -> str:
        value = self.read()
        return f"{value if abs(value) <= 1.2 * self._range else 9.9e37:+.8E}"


EMULATOR = Keysight3446x
