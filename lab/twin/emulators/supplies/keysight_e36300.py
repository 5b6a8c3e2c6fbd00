"""Keysight E36300."""

from typing import Any

from lab.twin.low_voltage import Channel, LowVoltageSupply
from lab.twin.scpi import SERIAL, Handler, channels
from lab.twin.twin import Twin


class KeysightE36300(LowVoltageSupply):
    IDENTITY = f"Keysight Technologies,E36312A,{SERIAL},2.1.0"

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.outputs = {1: Channel(6.0), 2: Channel(25.0), 3: Channel(25.0)}

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "VOLTage": lambda text: self.set_v(channels(text)[0], text.partition(",")[0]),
            "VOLTage?": lambda text: self.asked_v(channels(text)[0]),
            "CURRent": lambda text: self.set_a(channels(text)[0], text.partition(",")[0]),
            "OUTPut": lambda text: self.set_on(channels(text)[0], text.partition(",")[0]),
            "MEASure:VOLTage?": lambda text: f"{self.output_v(channels(text)[0]):+.8E}",
        }


EMULATOR = KeysightE36300
