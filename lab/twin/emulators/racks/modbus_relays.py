"""Relay boards behind one Modbus TCP port, written from the protocol's specification without pymodbus."""

import struct

from lab.twin.manners import Manners
from lab.twin.rack import Relays
from lab.twin.scpi import SERIAL
from lab.twin.server import Connection, Listener

_HEAD = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_IDENTITY = ("imdlab", f"relay board {SERIAL}0005", "1.0")
_READ_COILS, _WRITE_COIL, _IDENTIFY = 1, 5, 43
_NO_FUNCTION, _NO_ADDRESS, _BAD_VALUE, _NO_UNIT = 1, 2, 3, 11


class ModbusRelays(Relays, Listener):
    AWKWARD = Manners(reply_s=0.02, jitter=0.5, clients=1)  # a gateway to a serial line
    idle_s = 30.0

    def serve(self, connection: Connection) -> None:
        while len(connection.received) > _HEAD.size:
            transaction, protocol, length, unit = _HEAD.unpack_from(connection.received)
            if protocol or not 2 <= length <= 254:
                connection.open = False
            if not connection.open or len(connection.received) < (end := _HEAD.size + length - 1):
                return
            request = bytes(connection.received[_HEAD.size : end])
            del connection.received[:end]
            body = self._answer(unit, request[0], request[1:])
            reply = bytes([request[0] | 0x80, body]) if isinstance(body, int) else request[:1] + body
            connection.reply(_HEAD.pack(transaction, 0, len(reply) + 1, unit) + reply)

    def _answer(self, unit: int, function: int, data: bytes) -> bytes | int:
        """What follows the function code, or an exception code."""
        first = unit * 1000 + 1
        fitted = [channel - first + 1 for channel in self.settings.channels if channel // 1000 == unit]
        if not fitted:
            return _NO_UNIT
        if function == _IDENTIFY:
            objects = (bytes([place, len(text)]) + text.encode() for place, text in enumerate(_IDENTITY))
            return bytes([14, 1, 1, 0, 0, len(_IDENTITY)]) + b"".join(objects)
        if function not in (_READ_COILS, _WRITE_COIL):
            return _NO_FUNCTION
        if len(data) != 4:
            return _BAD_VALUE
        address, value = struct.unpack(">HH", data)
        if not (0 < value <= 2000 if function == _READ_COILS else value in (0, 0xFF00)):
            return _BAD_VALUE
        if address + (value if function == _READ_COILS else 1) > max(fitted):
            return _NO_ADDRESS
        if function == _WRITE_COIL:
            self.work([first + address], bool(value))
            return data
        bits = sum((first + address + place in self.coils) << place for place in range(value))
        return bytes([size := (value + 7) // 8]) + bits.to_bytes(size, "little")


EMULATOR = ModbusRelays
