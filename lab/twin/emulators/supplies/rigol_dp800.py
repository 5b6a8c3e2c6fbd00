"""Rigol DP800."""

from functools import partial

from lab.twin.low_voltage import CHANNELS, LowVoltageSupply
from lab.twin.scpi import SERIAL, Handler


class RigolDp800(LowVoltageSupply):
    IDENTITY = f"RIGOL TECHNOLOGIES,DP832,{SERIAL},00.01.16"

    def commands(self) -> dict[str, Handler]:
        found = super().commands() | {
            "OUTPut[:STATe]": lambda text: self.set_on(int(text[2]), text.partition(",")[2]),
            "MEASure:VOLTage?": lambda text: f"{self.output_v(int(text[2])):.4f}",
        }
        for number in CHANNELS:
            found[f"SOURce{number}:VOLTage"] = partial(self.set_v, number)
            found[f"SOURce{number}:VOLTage?"] = partial(self.asked_v, number)
            found[f"SOURce{number}:CURRent"] = partial(self.set_a, number)
        return found


EMULATOR = RigolDp800
