"""Keysight DAQM909A, with its inputs on the contactor's fixture. Its filter is not modelled."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from instruments.daqs.keysight_daqm909a import FEWEST, RANGES_V, RATES_HZ
from lab.twin.emulators.daqs.keysight_module import KeysightModule
from lab.twin.emulators.racks.contactor_fixture import SHUNT_OHM
from lab.twin.part import ticks
from lab.twin.scpi import Handler, Refusal
from lab.twin.server import Connection

_PROBES = {"capacitor_v": ("capacitor", "return", 1.0), "current_a": ("return", "n", 1 / SHUNT_OHM)}
_NOISE, _OVERLOAD, _MOST = 3e-5, 9.9e37, 2_000_000


@dataclass
class _Channel:
    range_v: float = 1.0
    count: int = FEWEST
    rate_hz: float = 100e3
    on_bus: bool = False
    armed: bool = False
    began_s: float | None = None
    blocks: list[np.ndarray] = field(default_factory=list)


class KeysightDaqm909a(KeysightModule):
    MODULE = "DAQM909A"
    _binary = False

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "ABORt3": self._abort,
            "FORMat3": self._format,
            "FORMat3:BORDer": lambda order: ["NORM", "NORMAL"].index(order.upper()),
            "ACQuire3:VOLTage": self._configure,
            "TRIGger3:SOURce": self._source,
            "INITiate3": self._initiate,
            "*TRG": self._trigger,
            "*OPC?": lambda _: 1,
            "FETCh3?": self._fetch,
        }

    def execute(self, connection: Connection, message: str) -> None:
        """A record is larger than a socket's buffer, so it is sent to the end."""
        reply = self.answer(message)
        if reply is not None:
            connection.link.settimeout(2)
            try:
                connection.link.sendall(f"{reply}\n".encode("latin-1"))
            except OSError:
                connection.open = False
            with suppress(OSError):
                connection.link.setblocking(False)

    def record(self, start_s: float, end_s: float) -> None:
        for name, own in self._channels.items():
            if own.began_s is None:
                continue
            last_s = min(end_s, own.began_s + own.count / own.rate_hz)
            if len(counts := ticks(start_s, last_s, own.rate_hz, own.began_s)):
                a, b, gain = _PROBES.get(name, ("n", "n", 0.0))
                volts = self.twin.volts(a, b, own.began_s + counts / own.rate_hz)
                volts = volts * gain / self.settings.channels[name].scale
                volts += self.random.normal(0, _NOISE * own.range_v, len(volts))
                own.blocks.append(np.where(np.abs(volts) > own.range_v, _OVERLOAD, volts))

    @cached_property
    def _channels(self) -> dict[str, _Channel]:
        return {name: _Channel() for name in self.settings.channels}

    def _listed(self, argument: str) -> list[_Channel]:
        return [self._channels[name] for name in self.wired(argument)]

    def _abort(self, _: str) -> None:
        for own in self._channels.values():
            own.armed, own.began_s = False, None

    def _format(self, argument: str) -> None:
        self._binary = {"REAL": True, "ASC": False, "ASCII": False}[argument.upper()]

    def _configure(self, argument: str) -> None:
        range_v, _type, _coupling, _filter, count, rate_hz, listed = argument.split(",", 6)
        if (
            float(range_v) not in RANGES_V
            or float(rate_hz) not in RATES_HZ
            or not FEWEST <= int(count) <= _MOST
        ):
            raise Refusal(-222)
        for name in self.wired(listed):
            self._channels[name] = _Channel(float(range_v), int(count), float(rate_hz))

    def _source(self, argument: str) -> None:
        for own in self._listed(argument):
            own.on_bus = {"BUS": True, "IMM": False}[argument[:3].upper()]

    def _initiate(self, argument: str) -> None:
        for own in self._listed(argument):
            own.armed, own.began_s, own.blocks = own.on_bus, None if own.on_bus else self.twin.now_s, []

    def _trigger(self, _: str) -> None:
        if not (waiting := [own for own in self._channels.values() if own.armed]):
            raise Refusal(-221)
        for own in waiting:
            own.armed, own.began_s = False, self.twin.now_s

    def _fetch(self, argument: str) -> str:
        (own,) = self._listed(argument)
        if len(volts := np.concatenate([[], *own.blocks])) < own.count:
            raise Refusal(-221)
        if not self._binary:
            return ",".join(f"{value:+.8E}" for value in volts)
        size = str(4 * own.count)
        return f"#{len(size)}{size}{volts.astype('>f4').tobytes().decode('latin-1')}"


EMULATOR = KeysightDaqm909a
