"""A Modbus server with TCP or RTU framing, written from the protocol's specification without pymodbus."""

import struct

from crccheck.crc import Crc16Modbus

from lab.twin.server import Connection, Listener

NO_FUNCTION, NO_ADDRESS, BAD_VALUE, NO_UNIT = 1, 2, 3, 11
_HEAD = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_AREAS = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITE_MANY = (15, 16)


class ModbusServer(Listener):
    """With RTU framing, the socket stands for a serial server's."""

    def answer(self, unit: int, function: int, data: bytes) -> bytes | int | None:
        """What follows the function code, or an exception code, or None for silence."""
        raise NotImplementedError

    def serve(self, connection: Connection) -> None:
        if getattr(self.settings, "framing", None) == "rtu":
            self._serve_rtu(connection)
        else:
            self._serve_tcp(connection)

    def _serve_tcp(self, connection: Connection) -> None:
        while len(connection.received) > _HEAD.size:
            transaction, protocol, length, unit = _HEAD.unpack_from(connection.received)
            if protocol or not 2 <= length <= 254:
                connection.open = False
            end = _HEAD.size + length - 1
            if not connection.open or len(connection.received) < end:
                return
            request = bytes(connection.received[_HEAD.size : end])
            del connection.received[:end]
            if reply := self._reply(unit, request):
                connection.reply(_HEAD.pack(transaction, 0, len(reply) + 1, unit) + reply)

    def _serve_rtu(self, connection: Connection) -> None:
        received = connection.received
        while len(received) >= 8:
            end = 9 + received[6] if received[1] in _WRITE_MANY else 8
            if len(received) < end:
                return
            frame = bytes(received[:end])
            del received[:end]
            if frame != _with_crc(frame[:-2]):
                received.clear()
            elif reply := self._reply(frame[0], frame[1:-2]):
                connection.reply(_with_crc(frame[:1] + reply))

    def _reply(self, unit: int, request: bytes) -> bytes | None:
        body = self.answer(unit, request[0], request[1:])
        if isinstance(body, int):
            return bytes([request[0] | 0x80, body])
        return None if body is None else request[:1] + body


def read_reply(words: dict[tuple[str, int], int], function: int, data: bytes) -> bytes | int:
    """The answer to any of the four reading functions, from a device's words by area and address."""
    if function not in _AREAS:
        return NO_FUNCTION
    if len(data) != 4:
        return BAD_VALUE
    area, bits = _AREAS[function], function <= 2
    first, count = struct.unpack(">HH", data)
    if not 0 < count <= (2000 if bits else 125):
        return BAD_VALUE
    if any((area, first + offset) not in words for offset in range(count)):
        return NO_ADDRESS
    found = [words[area, first + offset] for offset in range(count)]
    if bits:
        content = sum(bit << place for place, bit in enumerate(found)).to_bytes((count + 7) // 8, "little")
    else:
        content = struct.pack(f">{count}H", *found)
    return bytes([len(content)]) + content


def _with_crc(frame: bytes) -> bytes:
    return frame + Crc16Modbus.calc(frame).to_bytes(2, "little")
