"""Bender iso165C and iso165C-1."""

import math
import struct
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from pydantic import model_validator

from dbc.frames import Frames
from instruments.errors import DeviceError, InstrumentError
from instruments.monitors.bender import GAP_S, Bender
from instruments.monitors.can_monitor import CanMonitorSettings
from instruments.roles import Table

_SIGNALS = {
    "r": "R_Iso",
    "alarm": "Alarm",
    "warning": "Warning",
    "chassis_fault": "ChassisFault",
    "device_error": "DeviceError",
    "self_test": "Info.SelfTest",
    "outdated": "Outdated",
    "off": "MeasurementOff",
}
_SELF_TEST, _VERSION, _RESISTANCE = 0x21, 0x33, 0x35
_BEGINS_S, _ENDS_S = 5.0, 60.0  # how long a self test is waited for
_FAILURES = (
    "timeout",
    "checksum",
    "bad parameter",
    "unknown command",
    "EEPROM write",
    "frame repeated or missing",
)
_ERRORS = {base + place: text for base in (32, 1032) for place, text in enumerate(_FAILURES)}
_ERRORS |= {1000: "locked", 1001: "queue full", 1038: "no response from the measuring board"}


class _Setting(NamedTuple):
    """With a `relay`, word 1 names the relay and word 2 is its state."""

    name: str
    read: int
    write: int
    relay: int | None = None


_LOCK = _Setting("the write lock", 0xE0, 0xCA)
_MEASURING = _Setting("the measurement", 0xDC, 0xCB)
_RELAYS = [_Setting(f"the {pole} relay", 0xDD, 0xD2, n) for n, pole in enumerate(("negative", "positive"))]


class Iso165cSettings(CanMonitorSettings):
    UNITS = CanMonitorSettings.UNITS | {"off": ""}

    @model_validator(mode="before")
    @classmethod
    def _described_by_our_dbc(cls, table: dict[str, Any]) -> dict[str, Any]:
        return table | {"dbc": "iso165c", "signals": _SIGNALS}


class BenderIso165c(Bender):
    """Its broadcast has no counter, so the driver asks for one after each, and adds it to the next."""

    Settings = Iso165cSettings
    MODEL = "iso165C"
    LEVELS = (
        (_Setting("the alarm level", 0x32, 0x28), 30e3, 1e6),
        (_Setting("the warning level", 0x39, 0x29), 40e3, 2e6),
    )
    LOCK = _LOCK, 0

    def start(self) -> str:
        self._counter, self._polling = math.nan, False
        model = super().start()
        minor, major = self._ask(_VERSION, 1)[1].to_bytes(2, "little")
        for setting in (*_RELAYS, _MEASURING):  # the iso165C starts with its relays open
            self._write(setting, 1)
        return f"{model},,V{major}.{minor}"

    def self_test(self) -> None:
        """It tests itself only with its coupling relays open, so this returns once they are closed again."""
        for relay in _RELAYS:
            self._write(relay, 0)
        try:
            self._write(*self.LOCK)
            self._ask(_SELF_TEST, 1)
            if self._await("self_test", 1, _BEGINS_S):
                self._await("self_test", 0, _ENDS_S)
        except DeviceError:
            self._connect()
            raise
        self._connect()

    def _connect(self) -> None:
        for relay in _RELAYS:
            self._write(relay, 1)

    def _decode(self, frames: Frames) -> dict[str, Table]:
        tables = super()._decode(frames)
        heard = [(-math.inf, self._counter)]
        for row in np.flatnonzero(frames.carrying(self._ids[1], False) & (frames.length == 5)):
            if frames.data[row, 0] == _RESISTANCE:
                heard.append((frames.time_s[row], frames.data[row, 4]))
        times_s, counters = np.array(heard, float).T
        self._counter = counters[-1]
        if info := tables.get("Info"):
            info["counter"] = counters[np.searchsorted(times_s, info["time_s"], "right") - 1]
            info["r"][info.pop("off") != 0] = np.nan  # it has no code for not available, and sends 0
            if self._polling and self.context.clock.now() >= self._sent_s + GAP_S:
                with suppress(InstrumentError):  # this runs during a discharge too; a still counter tells
                    self._send(struct.pack("<BHH", _RESISTANCE, 0, 0))
        return tables

    def _ask(self, command: int, first: int = 0, second: int = 0) -> tuple[int, int]:
        self._polling = False
        try:
            return struct.unpack(
                "<HH", self._request(struct.pack("<BHH", command, first, second), bytes([command]))
            )
        finally:
            self._polling = True

    def _read(self, setting: _Setting) -> int:
        if setting.relay is not None:
            return self._ask(setting.read, setting.relay)[1]
        word = self._ask(setting.read)[0]
        return 1 - (word & 1) if setting == _MEASURING else word  # the status bit means off

    def _store(self, setting: _Setting, value: int) -> None:
        if setting == _LOCK:
            self._ask(setting.write, value, 0xFFFF * bool(value))
        else:
            self._ask(setting.write, *([value] if setting.relay is None else [setting.relay, value]))

    def _refusal(self, error_frame: bytes) -> tuple[int, str]:
        code, command = struct.unpack_from("<HB", error_frame.ljust(4, b"\0"), 1)
        return command, _ERRORS.get(code, f"code {code}")
