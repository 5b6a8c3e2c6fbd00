"""Bender iso175, on standard CAN or J1939."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import model_validator

from instruments.monitors.bender import GAP_S, Bender
from instruments.monitors.can_monitor import CanMonitorSettings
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
_NORMAL, _NORMAL_S = 0xFE, 60.0
_ERRORS = {0x23: "unknown request", 0x24: "locked", 0x25: "out of range", 0x26: "out of range"}
_ERRORS |= {0x27: "identifier in use", 0x28: "write failed", 0x29: "read failed"}


class _Setting(NamedTuple):
    """`read` is the read index and any selector. The write index is the next one."""

    name: str
    read: bytes
    size: int


_VERSION = _Setting("the version", b"\x22", 2)
_UNCORRECTED, _NOT_AVAILABLE = b"\x4e", 0xFFFF
_CYCLES = [_Setting(f"the cycle time of frame {number}", bytes([0x78, number]), 1) for number in (1, 2, 3)]


class Iso175Settings(CanMonitorSettings):
    UNITS = CanMonitorSettings.UNITS | {"flags_invalid": ""}
    protocol: Literal["standard", "j1939"] = "standard"

    @model_validator(mode="before")
    @classmethod
    def _described_by_our_dbc(cls, table: dict[str, Any]) -> dict[str, Any]:
        dbc = "iso175_j1939" if table.get("protocol") == "j1939" else "iso175"
        return table | {"dbc": dbc, "signals": _SIGNALS}


class BenderIso175(Bender):
    Settings = Iso175Settings
    MODEL = "iso175"
    LEVELS = (
        (_Setting("the alarm level", b"\x46", 2), 30e3, 2e6),
        (_Setting("the warning level", b"\x4a", 2), 30e3, 2e6),
    )
    LOCK = _Setting("the write lock", b"\x6a", 1), 0xFC

    def start(self) -> str:
        self._asks = self._due = self._busy = False
        model = super().start()
        serial = (self._ask(b"\x1a") + self._ask(b"\x1c")).replace(b"\xff", b"").decode("latin-1")
        if (version := self._read(_VERSION)) >= 101:
            for cycle in _CYCLES:
                self._write(cycle, 1)
        else:
            self.context.log(
                "the iso175's firmware is older than V1.01, so its uncorrected value is asked for"
            )
        self._sends_uncorrected = version >= 101
        return f"{model},{serial.strip()},V{version / 100:.2f}"

    def keep_asking(self) -> None:
        """From now on, `read` also gives the uncorrected value of firmware that does not broadcast it."""
        if not self._sends_uncorrected:
            self._asks, self._replies = True, self.can.listen()

    def read(self) -> dict[str, Table]:
        tables = super().read()
        if general := tables.get("General"):
            unknown = general.pop("flags_invalid") != 0
            for name in _FLAGS:
                general[name][unknown] = np.nan
            general["r"][np.isnan(general["state"])] = np.nan
        if self._asks:
            self._due |= bool(general and general["new"].any())
            tables |= self._uncorrected()
        return tables

    def _uncorrected(self) -> dict[str, Table]:
        """Ask once after each measurement, and collect the replies. It never waits, since the bus is live."""
        now_s = self.context.clock.now()
        if self._due and not self._busy and now_s >= self._sent_s + GAP_S:
            self.can.send(self._ids[0], _padded(_UNCORRECTED), self._extended)
            self._sent_s, self._due = now_s, False
        frames = self._replies.take()
        rows = np.flatnonzero(frames.carrying(self._ids[1], self._extended)).tolist()
        rows = [row for row in rows if frames.payload(row)[:1] == _UNCORRECTED and frames.length[row] >= 3]
        if not rows:
            return {}
        kohm = np.array([int.from_bytes(frames.payload(row)[1:3], "little") for row in rows])
        ohm = np.where(kohm == _NOT_AVAILABLE, np.nan, 1e3 * kohm)
        return {
            "Asked": {"time_s": frames.time_s[rows], "r_uncorrected": ohm, "new": np.ones(len(rows), bool)}
        }

    def self_test(self) -> None:
        """It ignores the request until its measurement has become normal."""
        self._await("state", _NORMAL, _NORMAL_S)
        self._send(_padded(b"\x57\x01"))

    def _ask(self, index: bytes) -> bytes:
        self._busy = True
        try:
            return self._request(_padded(index), index)
        finally:
            self._busy = False

    def _read(self, setting: _Setting) -> int:
        return int.from_bytes(self._ask(setting.read)[: setting.size], "little")

    def _store(self, setting: _Setting, value: int) -> None:
        """A write is never acknowledged."""
        index = bytes([setting.read[0] + 1]) + setting.read[1:]
        self._send(_padded(index + value.to_bytes(setting.size, "little")))

    def _refusal(self, error_frame: bytes) -> tuple[int, str]:
        return error_frame[2], _ERRORS.get(error_frame[1], f"code 0x{error_frame[1]:02X}")


def _padded(request: bytes) -> bytes:
    return request.ljust(8, b"\xff")
