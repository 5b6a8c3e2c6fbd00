"""Bender isoCHA425HV. Its registers are packed from the manuals' tables, with none of the driver's code."""

import math
import struct
from typing import Any

from lab.twin.emulators.monitors.modbus_monitor import ModbusMonitor
from lab.twin.firmware import Firmware
from lab.twin.modbus import BAD_VALUE, NO_ADDRESS
from lab.twin.twin import Twin

_PREWARNING, _ALARM, _SELF_TEST = 3005, 3007, 8005
_NONE, _OHM, _VOLT, _PERCENT, _FARAD = 1, 2, 4, 5, 8
_HIGHER, _INVALID = 0x80, 0xC0
_WRITE = 16
# The twin's own values.
_LEVELS_KOHM = {_PREWARNING: 600, _ALARM: 120}
_HIGHEST_OHM, _STORING_S, _SELF_TEST_S = 50e6, 0.2, 3.0


class BenderIsoCha425Hv(ModbusMonitor):
    """A written level takes a moment to be stored."""

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.stored = dict(_LEVELS_KOHM)
        self._coming: list[tuple[float, int, int]] = []

    def update(self) -> None:
        while self._coming and self._coming[0][0] <= self.twin.now_s:
            _, address, self.stored[address] = self._coming.pop(0)
        super().update()
        if self.firmware:
            levels_ohm = {"alarm": self.stored[_ALARM] * 1e3, "warning": self.stored[_PREWARNING] * 1e3}
            self.firmware.levels_ohm = levels_ohm

    def execute(self, firmware: Firmware, function: int, data: bytes) -> bytes | int:
        if function != _WRITE:
            return super().execute(firmware, function, data)
        if len(data) != 7:
            return BAD_VALUE
        address, _count, _bytes, value = struct.unpack(">HHBH", data)
        if address == _SELF_TEST and value == 0x5445:
            firmware.self_test(_SELF_TEST_S)
        elif address in self.stored:
            wanted = self.stored | {address: value}
            if not 0 < wanted[_ALARM] < wanted[_PREWARNING]:
                return BAD_VALUE
            self._coming.append((self.twin.now_s + _STORING_S, address, value))
        else:
            return BAD_VALUE if address == _SELF_TEST else NO_ADDRESS
        return data[:4]

    def words(self, firmware: Firmware) -> dict[tuple[str, int], int]:
        values = firmware.values
        lead_fault = values["lead_p_fault"] or values["lead_n_fault"]
        contents = {
            1000: _resistance(values),
            1008: _fault(101) if lead_fault else _channel(values["u"], _VOLT, 76),
            1012: _channel(values["cy"], _FARAD, 82),
            1016: _channel(firmware.vp, _VOLT, 76),
            1020: _channel(firmware.vn, _VOLT, 76),
            1024: _channel(math.nan, _PERCENT, 1022),
            1028: _channel(math.nan, _OHM, 71),
            1032: _fault(115) if values["device_error"] else _channel(values["counter"], _NONE, 1022),
            9800: b"isoCHA425HV twin".ljust(20),
            9820: struct.pack(">HH", 0, 100),
        }
        contents |= {address: value.to_bytes(2) for address, value in self.stored.items()}
        return {
            ("holding", first + offset): word
            for first, content in contents.items()
            for offset, (word,) in enumerate(struct.iter_unpack(">H", content))
        }


def _resistance(values: dict[str, float]) -> bytes:
    testing = 0x80 if values["self_test"] else 0
    if values["chassis_fault"]:
        return _fault(102, testing)
    alarm_type = 5 if values["alarm"] else 1 if values["warning"] else 0
    unit = _OHM | (_HIGHER if values["r"] > _HIGHEST_OHM else 0)
    return _channel(min(values["r"], _HIGHEST_OHM), unit, 1 if alarm_type else 71, testing | alarm_type)


def _channel(value: float, unit: int, description: int, flags: int = 0) -> bytes:
    if math.isnan(value):
        value, unit = 0.0, unit | _INVALID
    return struct.pack(">fBBH", value, flags, unit, description)


def _fault(description: int, flags: int = 0) -> bytes:
    """What stands in the value's place is not known to us, so the twin puts a harmless-looking one there."""
    return _channel(1e6, _NONE, description, flags | 2)


EMULATOR = BenderIsoCha425Hv
