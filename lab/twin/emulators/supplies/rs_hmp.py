"""Rohde & Schwarz HMP."""

from typing import Any

from lab.twin.low_voltage import LowVoltageSupply
from lab.twin.scpi import SERIAL, Handler, Refusal, switch
from lab.twin.twin import Twin


class RsHmp(LowVoltageSupply):
    IDENTITY = f"ROHDE&SCHWARZ,HMP2030,{SERIAL},2.62"

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.master, self.chosen = False, 1

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "INSTrument:NSELect": self._choose,
            "VOLTage": lambda text: self.set_v(self.chosen, text),
            "VOLTage?": lambda _: self.asked_v(self.chosen),
            "CURRent": lambda text: self.set_a(self.chosen, text),
            "OUTPut:SELect": lambda text: self.set_on(self.chosen, text),
            "OUTPut:GENeral": lambda text: setattr(self, "master", switch(text)),
            "MEASure:VOLTage?": lambda _: f"{self.output_v(self.chosen):.3f}",
        }

    def _choose(self, text: str) -> None:
        if int(text) not in self.outputs:
            raise Refusal(-222)
        self.chosen = int(text)


EMULATOR = RsHmp
