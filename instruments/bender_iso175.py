"""Bender iso175, on standard CAN or J1939."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from dbc.frames import SENT
from instruments.can_monitor import CanMonitor, CanMonitorSettings
from instruments.errors import DeviceError, SettingError
from instruments.roles import Table

_FLAGS = {
    "alarm": "Alarm",
    "warning": "Warning",
    "outdated": "Outdated",
    "device_error": "DeviceError",
    "lead_p_fault": "PositiveLeadFault",
    "lead_n_fault": "NegativeLeadFault",
    "chassis_fault": "ChassisFault",
}
_SIGNALS = _FLAGS | {
    "r": "R_Corrected",
    "state": "R_Status",
    "self_test": {"signal": "Activity", "equals": 2},
    "counter": "General.Counter",
    "flags_invalid": "FlagsInvalid",
    "r_uncorrected": "R_Original",
    "rp": "R_Positive",
    "rn": "R_Negative",
    "counter_detail": "DetailCounter",
    "u": "U_System",
    "vp": "U_Positive",
    "vn": "U_Negative",
    "counter_voltage": "VoltageCounter",
    "cy": "Capacitance",
    "counter_capacitance": "CapacitanceCounter",
}
# A setting is its read index, any selector, and its size. The write index is the next one.
Setting = tuple[bytes, int]
_ALARM, _WARNING, _LOCK = (b"\x46", 2), (b"\x4a", 2), (b"\x6a", 1)
_CYCLES = [(bytes([0x78, selector]), 1) for selector in (1, 2, 3)]
_UNLOCKED = 0xFC
_ERRORS = {0x23: "unknown request", 0x24: "locked", 0x28: "write failed", 0x29: "read failed"}
_GAP_S, _REPLY_S, _POWER_UP_S = 0.1, 1.0, 5.0


class Iso175Settings(CanMonitorSettings):
    UNITS = CanMonitorSettings.UNITS | {"flags_invalid": ""}
    protocol: Literal["standard", "j1939"] = "standard"

    @model_validator(mode="before")
    @classmethod
    def _described_by_our_dbc(cls, table: dict[str, Any]) -> dict[str, Any]:
        dbc = "iso175_j1939" if table.get("protocol") == "j1939" else "iso175"
        return table | {"dbc": dbc, "signals": _SIGNALS}


class BenderIso175(CanMonitor):
    Settings = Iso175Settings

    def start(self) -> str:
        super().start()
        self._extended = self.settings.protocol == "j1939"
        self._ids = (0x18EFF417, 0x18EF17F4) if self._extended else (0x22, 0x23)
        self._sent_s = -math.inf
        self._originals: dict[Setting, int] = {}
        self._identify()
        serial = (self._request(b"\x1a") + self._request(b"\x1c")).replace(b"\xff", b"").decode("latin-1")
        version = self._read((b"\x22", 2))
        if version >= 101:
            for cycle in _CYCLES:
                self._write(cycle, 1)
        else:
            self.context.log("the iso175's firmware is older than V1.01, so it sends its General frame alone")
        return f"Bender iso175,{serial.strip()},V{version / 100:.2f}"

    def read(self) -> dict[str, Table]:
        tables = super().read()
        if general := tables.get("General"):
            unknown = general.pop("flags_invalid") != 0
            for name in _FLAGS:
                general[name][unknown] = np.nan
            general["r"][np.isnan(general["state"])] = np.nan
        return tables

    def set_levels(self, alarm_ohm: float, warning_ohm: float) -> None:
        if not all(30e3 <= ohm <= 2e6 for ohm in (alarm_ohm, warning_ohm)):
            raise SettingError("the iso175 takes response values from 30 kΩ to 2 MΩ")
        self._write(_ALARM, round(alarm_ohm / 1000))
        self._write(_WARNING, round(warning_ohm / 1000))

    def self_test(self) -> None:
        self._send(b"\x57\x01")

    def restore(self) -> None:
        self._restore([_ALARM, _WARNING])

    def stop(self) -> None:
        self._restore([_ALARM, _WARNING, *_CYCLES, _LOCK])
        super().stop()

    def _identify(self) -> None:
        """The iso165C uses the same identifiers for other commands, so send nothing until this is sure."""
        inbox, general = self.can.listen(), self.settings.mapped["r"].message.frame_id
        for _ in range(round(_POWER_UP_S / _GAP_S)):
            self.context.wait(_GAP_S)
            frames = inbox.take()
            if lengths := set(frames.length[frames.carrying(general, self._extended)].tolist()):
                if lengths != {8}:
                    raise self._error(
                        f"frame 0x{general:X} has {min(lengths)} bytes, not 8. Is it an iso165C?"
                    )
                return
        raise self._error(f"no frame 0x{general:X} in {_POWER_UP_S:g} s. Check its power and its protocol")

    def _restore(self, settings: list[Setting]) -> None:
        for setting in settings:
            if setting in self._originals:
                self._put(setting, self._originals[setting])
                del self._originals[setting]

    def _write(self, setting: Setting, value: int) -> None:
        if (before := self._read(setting)) != value:
            if setting != _LOCK:
                self._write(_LOCK, _UNLOCKED)
            self._originals.setdefault(setting, before)
            self.context.log(f"iso175 setting 0x{setting[0].hex()} goes from {before} to {value}")
            self._put(setting, value)

    def _put(self, setting: Setting, value: int) -> None:
        index, size = setting
        self._send(bytes([index[0] + 1]) + index[1:] + value.to_bytes(size, "little"))
        if (found := self._read(setting)) != value:  # a write is never acknowledged
            raise self._error(f"setting 0x{index.hex()} reads back as {found}, not {value}")

    def _read(self, setting: Setting) -> int:
        index, size = setting
        return int.from_bytes(self._request(index)[:size], "little")

    def _request(self, index: bytes) -> bytes:
        inbox = self.can.listen()
        self._send(index)
        while self.context.clock.now() < self._sent_s + _REPLY_S:
            self.context.wait(_GAP_S)
            frames = inbox.take()
            # The specification prints the error frame with the request's identifier, so listen on both.
            for row in np.flatnonzero(np.isin(frames.id, self._ids) & (frames.flags & SENT == 0)):
                reply = frames.payload(int(row))
                if reply[:1] == b"\xff" and len(reply) > 2:
                    raise self._error(
                        f"request 0x{reply[2]:02X} was refused: {_ERRORS.get(reply[1], reply[1])}"
                    )
                if frames.id[row] == self._ids[1] and reply.startswith(index) and len(reply) == 8:
                    return reply[len(index) :]
        raise self._error(f"no reply to request 0x{index.hex()}")

    def _send(self, request: bytes) -> None:
        if (early_s := self._sent_s + _GAP_S - self.context.clock.now()) > 0:
            self.context.wait(early_s)
        self.can.send(self._ids[0], request.ljust(8, b"\xff"), self._extended)
        self._sent_s = self.context.clock.now()

    def _error(self, text: str) -> DeviceError:
        return DeviceError(f"{self.context.name} (iso175): {text}")
