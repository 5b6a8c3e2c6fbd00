"""Bender isoCHA425HV, on Modbus RTU or through a gateway to TCP."""

import math
import struct
from typing import ClassVar, NamedTuple

from pydantic import Field

from instruments.errors import DeviceError, SettingError
from instruments.links.register_map import Block, Words
from instruments.monitors.modbus_monitor import ModbusMonitor, PolledSettings
from instruments.units import show

_R, _U, _COUNTER = 1000, 1008, 1032
# By signal: the first register of its channel, the code of its unit, and the descriptions of a value.
_QUANTITIES = {
    "r": (_R, 2, (1, 71)),
    "u": (_U, 4, (76, 77, 78)),
    "cy": (1012, 8, (82,)),
    "vp": (1016, 4, (76,)),
    "vn": (1020, 4, (76,)),
}
_FLAGS = ("alarm", "warning", "device_error", "self_test", "lead_p_fault", "lead_n_fault", "chassis_fault")
# The alarm and the warning, by the alarm type and the description of the resistance's channel.
_RAISED = {(0, 71): (0.0, 0.0), (1, 1): (0.0, 1.0), (4, 1): (0.0, 1.0), (5, 1): (1.0, 1.0)}
_EXACT, _INVALID = 0, 3
_SYSTEM_LEAD, _EARTH_LEAD, _DEVICE_ERROR, _COUNTING = 101, 102, 115, 1022
_ALARM_LEVEL, _WARNING_LEVEL, _SELF_TEST = 3007, 3005, 8005
_NAMES = {_ALARM_LEVEL: "the alarm level in kΩ", _WARNING_LEVEL: "the prewarning level in kΩ"}
_READ_BACK_S, _STEP_S = 2.0, 0.1


class _Channel(NamedTuple):
    value: float
    alarm_type: int
    testing: bool
    unit: int
    validity: int
    description: int


def _channel(words: Words, first: int) -> _Channel:
    content = b"".join(words["holding", first + offset].to_bytes(2) for offset in range(4))
    value, high, low, description = struct.unpack(">fBBH", content)
    return _Channel(value, high & 7, bool(high & 0x80), low & 31, low >> 6, description)


class IsoChaSettings(PolledSettings):
    signals: ClassVar = (*_QUANTITIES, *_FLAGS, "counter")
    blocks: ClassVar = (Block("holding", _COUNTER, 4), Block("holding", _U, 16), Block("holding", _R, 4))
    unit: int = Field(3, ge=1, le=247)

    def decode_words(self, words: Words) -> dict[str, float]:
        """After a fault, a channel holds the fault in place of a value. A mere bound is no value either."""
        values = dict.fromkeys(self.signals, math.nan)
        for name, (first, unit, descriptions) in _QUANTITIES.items():
            channel = _channel(words, first)
            if (channel.unit, channel.validity) == (unit, _EXACT) and channel.description in descriptions:
                values[name] = channel.value
        resistance, counter = _channel(words, _R), _channel(words, _COUNTER)
        if counter.description == _COUNTING:
            values["counter"] = counter.value
        values["self_test"] = float(resistance.testing)
        values["chassis_fault"] = float(resistance.description == _EARTH_LEAD)
        values["device_error"] = float(counter.description == _DEVICE_ERROR)
        lead_fault = float(_channel(words, _U).description == _SYSTEM_LEAD)
        values["lead_p_fault"] = values["lead_n_fault"] = lead_fault  # it does not say which
        measuring = resistance.unit == _QUANTITIES["r"][1] and resistance.validity != _INVALID
        if values["device_error"] or lead_fault or not measuring:
            values["r"] = math.nan
        elif (resistance.alarm_type, resistance.description) in _RAISED:
            values["alarm"], values["warning"] = _RAISED[resistance.alarm_type, resistance.description]
        return values


class BenderIsoCha425Hv(ModbusMonitor):
    """Nothing is written until the device has given its name."""

    Settings = IsoChaSettings
    _originals: tuple[int, int] | None = None

    @classmethod
    def check_levels(cls, alarm_ohm: float, warning_ohm: float) -> None:
        if not 1 <= round(alarm_ohm / 1000) < round(warning_ohm / 1000) <= 0xFFFF:
            given = f"{show(alarm_ohm, 'ohm')} and {show(warning_ohm, 'ohm')}"
            raise SettingError(f"the isoCHA425HV takes whole kΩ, the alarm below the warning, not {given}")

    def set_levels(self, alarm_ohm: float, warning_ohm: float) -> None:
        self.check_levels(alarm_ohm, warning_ohm)
        if self._originals is None:
            self._originals = self._setting(_ALARM_LEVEL), self._setting(_WARNING_LEVEL)
        self._write_levels(round(alarm_ohm / 1000), round(warning_ohm / 1000))

    def self_test(self) -> None:
        self._request(lambda: self._link.write(_SELF_TEST, 0x5445))

    def restore(self) -> None:
        if self._originals is None:
            return
        alarm, warning = self._originals
        try:
            self._write_levels(alarm, warning)
        except DeviceError as error:
            raise DeviceError(f"{error}. Set its levels back to {alarm} and {warning} kΩ yourself") from error
        self._originals = None

    def _identify(self) -> str:
        words = self._request(lambda: self._link.read(Block("holding", 9800, 10)))
        # Which byte of a register holds its first character is not confirmed.
        names = [struct.pack(f"{order}10H", *words).decode("latin-1").strip("\0 ") for order in "><"]
        name = next((name for name in names if name.lower().startswith("isocha425")), None)
        if name is None:
            raise DeviceError(f"{self.context.name}: it calls itself {names[0]!r}, not isoCHA425HV")
        software, version = self._request(lambda: self._link.read(Block("holding", 9820, 2)))
        return f"Bender {name},software {software},version {version}"

    def _setting(self, address: int) -> int:
        return self._request(lambda: self._link.read(Block("holding", address, 1)))[0]

    def _write_levels(self, alarm: int, warning: int) -> None:
        """In the order that keeps the alarm below the prewarning at every step."""
        steps = [(_ALARM_LEVEL, alarm), (_WARNING_LEVEL, warning)]
        if alarm >= self._setting(_WARNING_LEVEL):
            steps.reverse()
        for address, value in steps:
            self._write(address, value)

    def _write(self, address: int, value: int) -> None:
        found = self._setting(address)
        if found == value:
            return
        self.context.log(f"isoCHA425HV: {_NAMES[address]} goes from {found} to {value}")
        self._request(lambda: self._link.write(address, value))
        end_s = self.context.clock.now() + _READ_BACK_S
        while (found := self._setting(address)) != value:
            if self.context.clock.now() > end_s:
                raise DeviceError(
                    f"{self.context.name}: {_NAMES[address]} reads back as {found}, not {value}"
                )
            self.context.wait(_STEP_S)
