"""A DAQ that is an XCP server, with the measurements of the bench file's A2L file in its memory."""

from typing import Any, ClassVar

import numpy as np

from instruments.daqs.analog_daq import LOOP_V
from instruments.links.a2l import Measurement
from lab.twin.inputs import DaqInput
from lab.twin.part import ticks
from lab.twin.twin import Twin
from lab.twin.wired import aux_volts
from lab.twin.xcp import TICK_S, Entry, XcpServer

# The twin's own values.
_BUNCH_S, _SLOW_EVENT_HZ, _LOSS = 0.02, 20.0, 0.02
_PACE, _WRAPS_AFTER_S = 1 + 50e-6, 5.0


class XcpDaq(DaqInput, XcpServer):
    """It sends in bunches. Its clock runs 50 ppm fast, and first wraps after 5 s."""

    FAULTS: ClassVar = {"lost-packets": "the network loses 2 % of an XCP server's datagrams"}

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self._waiting: list[tuple[int, bytes]] = []
        self._memory: dict[Entry, list[str]] = {}
        for where, (own, _, _) in settings.channels.items():
            self._memory.setdefault((own.extension, own.address, own.size), []).append(where)

    def holds(self, entry: Entry) -> bool:
        return entry in self._memory

    def has_event(self, event: int) -> bool:
        return event in self.settings.events

    def record(self, start_s: float, end_s: float) -> None:
        for number, own in enumerate(self.lists):
            if not own.running:
                continue
            rate_hz = self.settings.rates_hz.get(own.event, _SLOW_EVENT_HZ)
            counts = ticks(start_s, end_s, rate_hz * _PACE)
            if not len(counts):
                continue
            stamps = np.round((counts / rate_hz - _WRAPS_AFTER_S) / TICK_S).astype(np.int64)
            names = [where for entry in own.entries for where in self._memory[entry]]
            values = self._values(names, counts / (rate_hz * _PACE))
            columns = [
                np.full((len(counts), 2), [0, number], np.uint8),
                _bytes((stamps % 2**32).astype("<u4")),
            ]
            for entry in own.entries:
                parts = [self._encoded(where, values[where]) for where in self._memory[entry]]
                columns.append(np.bitwise_or.reduce(parts))
            self._waiting += zip(stamps.tolist(), map(bytes, np.hstack(columns)), strict=True)

    def update(self) -> None:
        if self._waiting and (self._waiting[-1][0] - self._waiting[0][0]) * TICK_S >= _BUNCH_S:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = sorted(self._waiting), []
        for segment in self.segments([packet for _, packet in waiting]):
            lost = "lost-packets" in self.twin.faults and self.datagrams and self.random.random() < _LOSS
            if self.client and not lost:
                self.client.send(segment)

    def _values(self, names: list[str], time_s: np.ndarray) -> dict[str, np.ndarray]:
        values = {"signals.interlock": np.full(len(time_s), float(self.twin.interlock_closed))}
        if {"signals.vp", "signals.vn", "signals.u"} & {*names}:
            values |= {f"signals.{name}": own for name, own in self.sample(time_s).items()}
        if any(name.startswith("aux.") for name in names):
            values |= {f"aux.{name}": own for name, own in aux_volts(self, time_s).items()}
        return values

    def _encoded(self, where: str, values: np.ndarray) -> np.ndarray:
        own: Measurement
        own, scale, _ = self.settings.channels[where]
        if where == "signals.interlock" and self.settings.channels[where].is_analogue:
            values = values * LOOP_V
        codes = (values / scale - own.offset) / own.gain
        if own.kind[0] != "f":
            ends = np.iinfo(own.kind)
            codes = np.round(codes).clip(ends.min, ends.max) * 2**own.shift
        return _bytes(codes.astype((own.byte_order or "<") + own.kind))


def _bytes(codes: np.ndarray) -> np.ndarray:
    return codes.view(np.uint8).reshape(len(codes), -1)


EMULATOR = XcpDaq
