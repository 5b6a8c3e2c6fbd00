"""The interlock loop on a digital input of a Modbus device, such as a relay board."""

from collections import deque
from typing import Any

from pydantic import Field

from instruments.driver import Context, Driver
from instruments.links.modbus import ModbusLink, ModbusSettings
from instruments.links.poller import Poller
from instruments.links.register_map import Block

_PERIOD_S = 0.05


class ModbusInterlockSettings(ModbusSettings):
    """`input` is the address of the discrete input that is 1 while the loop is closed."""

    input: int = Field(ge=0, le=0xFFFF)


class ModbusInterlock(Driver):
    Settings = ModbusInterlockSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._link = ModbusLink(settings, context)
        self._readings: deque[tuple[float, bool]] = deque()
        self._poller = Poller(context, _PERIOD_S, self._poll)

    def open(self) -> str:
        self.context.attend(self._poll)
        self._poller.start()
        return f"input {self.settings.input} of Modbus unit {self.settings.unit}"

    def close(self) -> None:
        self._poller.stop()
        self._link.close()

    def loop(self) -> list[tuple[float, bool]]:
        return [self._readings.popleft() for _ in range(len(self._readings))]

    def _poll(self) -> None:
        asked_s = self.context.clock.now()
        (bit,) = self._link.read(Block("discrete", self.settings.input, 1))
        self._readings.append((asked_s, bit == 1))
