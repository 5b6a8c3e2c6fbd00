"""Bender iso165C. Its frames are packed from the published tables, not from our DBC."""

import math
import struct
from typing import Any

from lab.twin.firmware import Firmware
from lab.twin.manners import Manners
from lab.twin.monitor import Monitor
from lab.twin.twin import Twin

_REQUEST, _RESPONSE, _INFO = 0x22, 0x23, 0x37
_ALARM, _WARNING, _MEASURING, _LOCK, _RELAY, _SELF_TEST = 0x28, 0x29, 0xCB, 0xCA, 0xD2, 0x21
_RANGES = {_ALARM: (30, 1000), _WARNING: (40, 2000), _MEASURING: (0, 1), _LOCK: (0, 1)}
_RANGES |= {_RELAY: (0, 1), _SELF_TEST: (1, 2)}
_READS = {0x32: _ALARM, 0x39: _WARNING, 0xE0: _LOCK}
_FLAGS = {"alarm": 0, "chassis_fault": 1, "device_error": 2, "self_test": 4, "warning": 5}
_LOCKED, _BAD_PARAMETER, _UNKNOWN = 1000, 34, 35
_SELF_TEST_S = 3.0  # the twin's choice


class BenderIso165c(Monitor):
    """It powers up locked, with both relays open. It tests itself only while they are open."""

    AWKWARD = Manners(reply_s=0.095, jitter=0.9)
    FRAME_HZ = 1.0

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.stored = {_ALARM: 55, _WARNING: 300, _MEASURING: 1, _LOCK: 1}
        self.relays = [0, 0]

    def power_up(self) -> Firmware:
        self.stored[_LOCK], self.relays = 1, [0, 0]
        self._apply(firmware := super().power_up())
        return firmware

    def frames(self, firmware: Firmware, tick: int) -> list[tuple[int, bool, bytes]]:
        flags = sum(int(firmware.values[name]) << bit for name, bit in _FLAGS.items())
        return [(_INFO, False, struct.pack("<HHH", self._kilohm(firmware), flags, self._status(firmware)))]

    def hear(self, frame_id: int, extended: bool, data: bytes) -> None:
        if self.firmware and (frame_id, extended, len(data)) == (_REQUEST, False, 5):
            reply = self._reply(self.firmware, *struct.unpack("<BHH", data))
            self.respond(_RESPONSE, False, struct.pack("<BHH", *reply))

    def _reply(self, firmware: Firmware, command: int, first: int, second: int) -> tuple[int, int, int]:
        reads = {code: (self.stored[write], 0) for code, write in _READS.items()}
        reads[0x33], reads[0xDC] = (first, 0x0100), (self._status(firmware), 0)
        reads[0x35] = self._kilohm(firmware), int(firmware.values["counter"]) << 8
        reads[0xDD] = first, self.relays[first % 2]
        if command in reads:
            return command, *reads[command]
        if command not in _RANGES:
            return 0xFF, _UNKNOWN, command
        if self.stored[_LOCK] and command != _LOCK:
            return 0xFF, _LOCKED, command
        lowest, highest = _RANGES[command]
        if not lowest <= first <= highest or (command == _LOCK and second != 0xFFFF * first):
            return 0xFF, _BAD_PARAMETER, command
        if command == _SELF_TEST:
            if not any(self.relays):
                firmware.self_test(_SELF_TEST_S)
        elif command == _RELAY:
            self.relays[first] = int(bool(second))
            self.twin.changed()
        else:
            self.stored[command] = first
            self._apply(firmware)
        return command, first, second

    def _kilohm(self, firmware: Firmware) -> int:
        ohm = firmware.values["r"]
        return round(min(ohm / 1e3, 50000)) if self.stored[_MEASURING] and not math.isnan(ohm) else 0

    def _status(self, firmware: Firmware) -> int:
        outdated = firmware.values["outdated"] or not firmware.results
        return (1 - self.stored[_MEASURING]) | bool(outdated) << 8

    def _apply(self, firmware: Firmware) -> None:
        firmware.levels_ohm = {"alarm": self.stored[_ALARM] * 1e3, "warning": self.stored[_WARNING] * 1e3}

    def _open_leads(self) -> set[str]:
        return super()._open_leads() | {pole for pole, on in zip("np", self.relays, strict=True) if not on}


EMULATOR = BenderIso165c
