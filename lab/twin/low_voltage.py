"""The small supplies that feed a monitor. The monitor is the only load, on the bench file's channel."""

from dataclasses import dataclass
from typing import Any

from lab.twin.manners import Manners
from lab.twin.scpi import Refusal, ScpiEmulator, switch
from lab.twin.twin import Twin

_LOAD_W = 1.8  # the twin's own value
CHANNELS = (1, 2, 3)


@dataclass
class Channel:
    highest_v: float = 32.0
    set_v: float = 0.0
    limit_a: float = 1.0
    on: bool = False


class LowVoltageSupply(ScpiEmulator):
    AWKWARD = Manners(write_s=0.05, reply_s=0.005, jitter=0.9, clients=1)

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.outputs = {number: Channel() for number in CHANNELS}
        self.master = True

    @property
    def monitor_v(self) -> float:
        return self.output_v(self.settings.channel) if self.settings.channel in self.outputs else 0.0

    def output_v(self, number: int) -> float:
        """In its current limit the voltage collapses, because the monitor's converter takes a fixed power."""
        own = self.outputs[number]
        if not (own.on and self.master):
            return 0.0
        starved = number == self.settings.channel and own.set_v * own.limit_a < _LOAD_W
        return own.set_v / 4 if starved else own.set_v

    def set_v(self, number: int, text: str) -> None:
        if not 0 <= float(text) <= self.outputs[number].highest_v:
            raise Refusal(-222)
        self.outputs[number].set_v = float(text)

    def set_a(self, number: int, text: str) -> None:
        self.outputs[number].limit_a = float(text)

    def set_on(self, number: int, text: str) -> None:
        self.outputs[number].on = switch(text.strip())

    def asked_v(self, number: int, _: str = "") -> str:
        return f"{self.outputs[number].set_v:.3f}"
