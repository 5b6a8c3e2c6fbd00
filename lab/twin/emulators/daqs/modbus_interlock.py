"""A Modbus device with the interlock loop on one of its digital inputs."""

from typing import ClassVar

from lab.twin.manners import Manners
from lab.twin.modbus import ModbusServer, read_reply


class ModbusInterlock(ModbusServer):
    AWKWARD = Manners(reply_s=0.02, jitter=0.5, clients=1)
    FAULTS: ClassVar = {
        "silent-interlock": "the interlock's own instrument stops answering once the bus is live"
    }
    _silent = False

    def answer(self, unit: int, function: int, data: bytes) -> bytes | int | None:
        self._silent |= "silent-interlock" in self.twin.faults and self.twin.live
        if self._silent or unit != self.settings.unit:
            return None
        return read_reply(
            {("discrete", self.settings.input): int(self.twin.interlock_closed)}, function, data
        )


EMULATOR = ModbusInterlock
