"""Keithley DMM6500. An awkward one starts with a scaling that its last user left."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from lab.twin.inputs import MeterInput
from lab.twin.manners import Manners
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, switch
from lab.twin.twin import Twin


@dataclass
class _Function:
    """Each function keeps its own settings."""

    name: str
    header: str
    lowest: float
    highest: float
    range: float = math.inf
    automatic: bool = True
    relative: bool = False
    offset: float = 0.0
    cycles: float = 1.0

    def commands(self) -> dict[str, Handler]:
        table: dict[str, Handler] = {"RANGe[:UPPer]": self._set_range}
        table["RANGe[:UPPer]?"] = lambda _: f"{min(self.range, self.highest):g}"
        for header, field, parse in (
            ("RANGe:AUTO", "automatic", switch),
            ("RELative:STATe", "relative", switch),
            ("RELative", "offset", float),
            ("NPLCycles", "cycles", float),
        ):
            table |= {header: partial(self._store, field, parse), f"{header}?": partial(self._show, field)}
        return {f"[SENSe:]{self.header}:{header}": handler for header, handler in table.items()}

    def shown(self, value: float) -> float:
        fits = abs(value) <= 1.2 * (self.highest if self.automatic else self.range)
        return value - self.offset * self.relative if fits else 9.9e37

    def _set_range(self, argument: str) -> None:
        if not 0 <= (wanted := float(argument)) <= self.highest:
            raise Refusal(-222)
        self.range, self.automatic = 10 ** math.ceil(math.log10(max(wanted, self.lowest))), False

    def _store(self, field: str, parse: Handler, argument: str) -> None:
        setattr(self, field, parse(argument))

    def _show(self, field: str, _: str) -> str:
        return f"{getattr(self, field):g}"


class KeithleyDmm6500(MeterInput, ScpiEmulator):
    IDENTITY = f"KEITHLEY INSTRUMENTS,MODEL DMM6500,{SERIAL}0004,1.7.12b"
    NO_ERROR = '0,"No error;0;0 0"'
    AWKWARD = Manners(reply_s=0.005, reading_s=0.8, jitter=0.6, clients=1)
    HIGHEST = (("V", 1010.0), ("ohm", 120e6), ("F", 1.2e-3))

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.language, self.impedance = "SCPI", "MOHM10"
        self._scale = 0.5 if twin.settings.awkward else 1.0
        self.functions = {
            "V": _Function("VOLT:DC", "VOLTage[:DC]", 0.1, 1000),
            "ohm": _Function("RES", "RESistance", 10, 1e8),
            "F": _Function("CAP", "CAPacitance", 1e-9, 1e-3),
        }

    def commands(self) -> dict[str, Handler]:
        table: dict[str, Handler] = super().commands() | {
            "*RST": self._reset,
            "*LANG": lambda _: None,  # it would take a reboot
            "*LANG?": lambda _: self.language,
            "*OPC?": lambda _: 1,
            "READ?": lambda _: f"{self.functions[self.function].shown(self.read() * self._scale):.6E}",
            "[SENSe:]FUNCtion[:ON]": self._select,
            "[SENSe:]FUNCtion[:ON]?": lambda _: self.functions[self.function].name,
            "[SENSe:]VOLTage[:DC]:INPutimpedance": self._set_impedance,
            "[SENSe:]VOLTage[:DC]:INPutimpedance?": lambda _: self.impedance,
        }
        for function in self.functions.values():
            table |= function.commands()
        return table

    def _reset(self, _: str) -> None:
        self._scale, self.impedance = 1.0, "MOHM10"
        self.choose("V")

    def _select(self, quoted: str) -> None:
        units = {function.name: unit for unit, function in self.functions.items()} | {"VOLT": "V"}
        self.choose(units[quoted.strip("\"'").upper()])

    def _set_impedance(self, argument: str) -> None:
        if argument.upper() not in ("MOHM10", "AUTO"):
            raise Refusal(-224)
        self.impedance = argument.upper()


EMULATOR = KeithleyDmm6500
