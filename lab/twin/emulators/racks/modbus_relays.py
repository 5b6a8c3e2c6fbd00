"""Relay boards behind one Modbus TCP port."""

import struct

from lab.twin.manners import Manners
from lab.twin.modbus import BAD_VALUE, NO_ADDRESS, NO_FUNCTION, NO_UNIT, ModbusServer
from lab.twin.rack import Relays
from lab.twin.scpi import SERIAL

_IDENTITY = ("imdlab", f"relay board {SERIAL}0005", "1.0")
_READ_COILS, _WRITE_COIL, _IDENTIFY = 1, 5, 43


class ModbusRelays(Relays, ModbusServer):
    AWKWARD = Manners(reply_s=0.02, jitter=0.5, clients=1)  # a gateway to a serial line
    idle_s = 30.0

    def answer(self, unit: int, function: int, data: bytes) -> bytes | int:
        first = unit * 1000 + 1
        fitted = [channel - first + 1 for channel in self.settings.channels if channel // 1000 == unit]
        if not fitted:
            return NO_UNIT
        if function == _IDENTIFY:
            objects = (bytes([place, len(text)]) + text.encode() for place, text in enumerate(_IDENTITY))
            return bytes([14, 1, 1, 0, 0, len(_IDENTITY)]) + b"".join(objects)
        if function not in (_READ_COILS, _WRITE_COIL):
            return NO_FUNCTION
        if len(data) != 4:
            return BAD_VALUE
        address, value = struct.unpack(">HH", data)
        if not (0 < value <= 2000 if function == _READ_COILS else value in (0, 0xFF00)):
            return BAD_VALUE
        if address + (value if function == _READ_COILS else 1) > max(fitted):
            return NO_ADDRESS
        if function == _WRITE_COIL:
            self.work([first + address], bool(value))
            return data
        bits = sum((first + address + place in self.coils) << place for place in range(value))
        return bytes([size := (value + 7) // 8]) + bits.to_bytes(size, "little")


EMULATOR = ModbusRelays
