"""Bender iso175. Its frames are packed from the published tables, not from our DBC."""

import math
import struct
from typing import Any

from lab.twin.firmware import Firmware
from lab.twin.manners import Manners
from lab.twin.monitor import Monitor
from lab.twin.scpi import SERIAL
from lab.twin.twin import Twin

_FLAGS = ("device_error", "lead_p_fault", "lead_n_fault", "chassis_fault", "alarm", "warning", "outdated")
_ALARM, _WARNING, _LOCK, _CYCLE, _SELF_TEST = b"\x46", b"\x4a", b"\x6a", 0x78, 0x57
# By read index: size, lowest, highest, default.
_SETTINGS = {_ALARM: (2, 30, 2000, 100), _WARNING: (2, 30, 2000, 500), _LOCK: (1, 0xFC, 0xFD, 0xFC)}
_SETTINGS |= {bytes([_CYCLE, frame]): (1, 0, 250, int(frame == 0)) for frame in range(4)}
_VERSION, _UNCORRECTED = b"\x22", b"\x4e"
_FIXED = {b"\x1a": f"{SERIAL}175".encode(), b"\x1c": b"", b"\x22": struct.pack("<H", 101)}
_CORRECTION = 0.88  # the twin's choice: the middle of the narrowest band of the one-sided tolerance


class BenderIso175(Monitor):
    AWKWARD = Manners(reply_s=0.095, jitter=0.9)

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.stored = {index: default for index, (*_, default) in _SETTINGS.items()}
        self._extended = settings.protocol == "j1939"
        j1939 = [0x18EFF417, 0x18EF17F4, *(0x18FF00F4 | number << 8 for number in (1, 2, 3, 4))]
        ids = j1939 if self._extended else [0x22, 0x23, 0x37, 0x38, 0x39, 0x3A]
        self._request, self._response, self._infos = ids[0], ids[1], ids[2:]
        self._asked_s = -math.inf

    def power_up(self) -> Firmware:
        firmware = super().power_up()
        firmware.correction = _CORRECTION
        self._apply(firmware)
        return firmware

    def frames(self, firmware: Firmware, tick: int) -> list[tuple[int, bool, bytes]]:
        cycles = [self.stored[bytes([_CYCLE, frame])] for frame in range(4)]
        due = zip(self._infos, cycles, _payloads(firmware, tick), strict=True)
        return [
            (frame_id, self._extended, data) for frame_id, cycle, data in due if cycle and not tick % cycle
        ]

    def hear(self, frame_id: int, extended: bool, data: bytes) -> None:
        if not self.firmware or (frame_id, extended) != (self._request, self._extended) or not data:
            return
        hasty, self._asked_s = self.twin.now_s - self._asked_s < 0.05, self.twin.now_s
        if not hasty and (reply := self._reply(self.firmware, data)):
            self.respond(self._response, self._extended, reply.ljust(8, b"\xff"))

    def _reply(self, firmware: Firmware, data: bytes) -> bytes | None:
        """Writes and control commands get no acknowledgement."""
        index = bytes([data[0] & ~1]) + (data[1:2] if data[0] & ~1 == _CYCLE else b"")
        version = self.twin.settings.iso175_version
        if data[:1] == _VERSION and version:
            return index + struct.pack("<H", version)
        if data[0] & ~1 == _CYCLE and version and version < 101:
            return bytes([0xFF, 0x23, data[0]])
        if data[:1] == _UNCORRECTED:
            return index + struct.pack("<H", _word(firmware.values["r_uncorrected"] / 1e3, 50000))
        if data[:1] in _FIXED:
            return index + _FIXED[index]
        if data[0] == _SELF_TEST:
            if firmware.results > 1:
                firmware.self_test(1.0 if data[1:2] == b"\x01" else 5.0)
            return None
        if index not in _SETTINGS:
            return bytes([0xFF, 0x23, data[0]])
        size, lowest, highest, _ = _SETTINGS[index]
        if not data[0] & 1:
            return index + self.stored[index].to_bytes(size, "little")
        if index != _LOCK and self.stored[_LOCK] != 0xFC:
            return bytes([0xFF, 0x24, data[0]])
        if lowest <= (value := int.from_bytes(data[len(index) :][:size], "little")) <= highest:
            self.stored[index] = value
            self._apply(firmware)
        return None

    def _apply(self, firmware: Firmware) -> None:
        firmware.levels_ohm = {"alarm": self.stored[_ALARM] * 1e3, "warning": self.stored[_WARNING] * 1e3}


def _payloads(firmware: Firmware, tick: int) -> list[bytes]:
    values, results = firmware.values, firmware.results
    counter, bus_v = int(values["counter"]), firmware.vp - firmware.vn
    flags = sum(int(values[name]) << bit for bit, name in enumerate(_FLAGS))
    status = (0xFF, 0xFD, 0xFE)[min(results, 2)]
    activity = 2 if values["self_test"] else min(results, 1)
    poles = [_word(values[pole] / 1e3 if bus_v > 100 else math.nan, 50000) for pole in ("rn", "rp")]
    volts = [_word(volts / 0.05 + 32128, 64255) for volts in (bus_v, firmware.vn, firmware.vp)]
    return [
        struct.pack("<HBBHBB", _word(values["r"] / 1e3, 35000), status, counter, flags, activity, 0xFF),
        struct.pack(
            "<HHHBB", *poles, _word(values["r_uncorrected"] / 1e3, 50000), counter, 100 if results else 255
        ),
        struct.pack("<HHHBB", *volts, tick % 256, 0xFF),
        struct.pack("<HB", _word(values["cy"] / 1e-7, 200, 1), counter).ljust(8, b"\xff"),
    ]


def _word(value: float, highest: int, lowest: int = 0) -> int:
    return 0xFFFF if math.isnan(value) else round(min(max(value, lowest), highest))


EMULATOR = BenderIso175
