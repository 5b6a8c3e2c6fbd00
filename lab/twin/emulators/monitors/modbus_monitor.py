"""A monitor that answers Modbus, by the bench file's register map."""

import math
import struct
from typing import ClassVar

import numpy as np

from instruments.links.register_map import FORMATS, Register
from lab.twin.firmware import Firmware
from lab.twin.manners import Manners
from lab.twin.modbus import ModbusServer, read_reply
from lab.twin.monitor import Monitor

_BOOT_S, _SILENT_AFTER_S = 0.4, 20.0  # the twin's own values


class ModbusMonitor(Monitor, ModbusServer):
    """It is silent without power, while it boots, and to another unit's address."""

    AWKWARD = Manners(reply_s=0.04, jitter=0.5, clients=1)  # a gateway to a serial line
    FAULTS: ClassVar = Monitor.FAULTS | {
        "falls-silent": f"a Modbus monitor stops answering {_SILENT_AFTER_S:g} s after power-up"
    }

    def frames(self, firmware: Firmware, tick: int) -> list:
        return []

    def answer(self, unit: int, function: int, data: bytes) -> bytes | int | None:
        if not self.firmware or unit != self.settings.unit:
            return None
        powered_for_s = self.twin.now_s - self.firmware.powered_s
        if powered_for_s < _BOOT_S:
            return None
        if powered_for_s > _SILENT_AFTER_S and "falls-silent" in self.twin.faults:
            return None
        return self.execute(self.firmware, function, data)

    def execute(self, firmware: Firmware, function: int, data: bytes) -> bytes | int:
        return read_reply(self.words(firmware), function, data)

    def words(self, firmware: Firmware) -> dict[tuple[str, int], int]:
        values = firmware.values | {"state": self.state, "vp": firmware.vp, "vn": firmware.vn}
        shared: dict[tuple, dict[str, tuple[Register, float]]] = {}
        for name, register in self.settings.signals.items():
            shared.setdefault(tuple(register.places), {})[name] = register, values[name]
        words: dict[tuple[str, int], int] = {}
        for places, signals in shared.items():
            first, _ = next(iter(signals.values()))
            content = struct.pack(FORMATS[first.type], _raw(signals))
            words |= dict(zip(places, struct.unpack(f">{len(places)}H", content), strict=True))
        return words


def _raw(signals: dict[str, tuple[Register, float]]) -> float:
    """The code that says all that shares one register."""
    if any(register.equals for register, _ in signals.values()):
        return _state_code(signals)
    register, value = next(iter(signals.values()))
    if register.bit is not None:
        bits = sum(int(value == 1) << (own.bit or 0) for own, value in signals.values())
        return int(np.array(bits).astype(register.type))
    if register.type == "float32":
        return min(value / (register.scale or 1), 1e30)
    if math.isnan(value):
        return register.not_available[0] if register.not_available else 0
    limits = np.iinfo(register.type)
    raw = round(min(max(value / (register.scale or 1), limits.min), limits.max))
    while raw in register.not_available:
        raw += -1 if raw > 0 else 1
    return raw


def _state_code(signals: dict[str, tuple[Register, float]]) -> int:
    """The code of the gravest flag that is up, and of as few as possible that are down."""
    flags = {name: (own.equals, value == 1) for name, (own, value) in signals.items() if own.equals}
    raised = [flags[name][0] for name in sorted(flags, key=lambda name: name != "alarm") if flags[name][1]]
    if raised:
        return min(raised[0], key=lambda code: sum((code in codes) != up for codes, up in flags.values()))
    taken = {code for own, _ in signals.values() for code in (*(own.equals or ()), *own.not_available)}
    return min(set(range(len(taken) + 1)) - taken)


EMULATOR = ModbusMonitor
