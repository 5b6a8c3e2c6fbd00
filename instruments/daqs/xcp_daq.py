"""A DAQ behind an XCP-on-Ethernet server, described by its A2L file."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from instruments.daqs.analog_daq import LOOP_V
from instruments.daqs.device_clock import DeviceClock
from instruments.daqs.streams import joined, rows, with_gaps
from instruments.daqs.xcp_settings import VOLTS, XcpSettings
from instruments.driver import Context, Driver
from instruments.errors import InstrumentError
from instruments.links.poller import Poller
from instruments.links.xcp import XcpSession
from instruments.links.xcp_packets import Decoder
from instruments.roles import Table
from instruments.units import counted

_STATUS_S = 0.05
_AWAIT_S, _INTERLOCK_HOLD_S = 0.1, 0.5


class XcpDaq(Driver):
    """The event that carries `vp` sets the pace. A server that stops sending is connected to anew."""

    Settings = XcpSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.lost_packets = 0
        self._session: XcpSession | None = None
        self._decoded: XcpSession | None = None
        self._poller = Poller(context, _STATUS_S, self._keep_sending)
        self._unanswered = 0
        self._last_s = dict.fromkeys(settings.events, -math.inf)
        self._held = {event: self._nothing(event) for event in settings.events}

    def open(self) -> str:
        self._session = self.context.attend(self._connect)
        assert self._session
        self._poller.start()
        return f"{self._session.identity} ({self.settings.a2l.name})"

    def close(self) -> None:
        self._poller.stop()
        session, self._session = self._session, None
        if session:
            session.close()

    def read(self) -> Table:
        self._new = {event: self._nothing(event) for event in self.settings.events}
        for event, table in self._receive().items():
            self._new[event] = with_gaps(table, self._last_s[event], self.settings.rates_hz.get(event))
            self._last_s[event] = self._new[event]["time_s"].max(initial=self._last_s[event])
            self._held[event] = joined(self._held[event], self._new[event])
        return self._samples()

    def read_aux(self) -> Table:
        aux = {"time_s": np.empty(0)}
        for name in self.settings.aux:
            aux["time_s"], aux[name] = self._column(self._new, f"aux.{name}")
        return aux

    def _connect(self) -> XcpSession:
        with suppress(InstrumentError):  # a server that is still tied to a killed run may ignore one try
            return XcpSession(self.settings, self.context.name, self.settings.events)
        return XcpSession(self.settings, self.context.name, self.settings.events)

    def _keep_sending(self) -> None:
        """One lost reply is forgiven. The reply also shows that all samples before it have arrived."""
        if self._session:
            try:
                if self._session.is_sending():
                    self._unanswered = 0
                    return
            except InstrumentError:
                self._unanswered += 1
                if self._unanswered == 1:
                    return
            session, self._session, self._unanswered = self._session, None, 0
            session.close(politely=False)
        self._session = XcpSession(self.settings, self.context.name, self.settings.events)

    def _receive(self) -> dict[int, Table]:
        session = self._session
        if session is None:
            return {}
        if session is not self._decoded:
            if self._decoded:
                self.context.log("the DAQ had stopped sending, and was connected to anew")
            self._decoded, self._decoder = session, Decoder(session.layout)
            self._clock = DeviceClock(self.context)
            self._interrupted = False
        lost = self._decoder.lost
        tables = self._decoder.decode([session.packets.popleft() for _ in range(len(session.packets))])
        if lost := self._decoder.lost - lost:
            self.lost_packets += lost
            self.context.log(f"the DAQ lost {counted(lost, 'packet')}, {self.lost_packets} in all")
        after_gap, self._interrupted = self._interrupted or lost > 0, not tables
        return self._clock.place(tables, after_gap) if tables else {}

    def _samples(self) -> Table:
        """A sample waits a moment for the voltages that come with another event."""
        channels, held = self.settings.channels, self._held
        pace = channels["signals.vp"].event
        complete_s = min(self._last_s[channels[f"signals.{name}"].event] for name in VOLTS)
        until_s = max(complete_s, self._last_s[pace] - _AWAIT_S)
        time_s = held[pace]["time_s"][held[pace]["time_s"] <= until_s]
        samples = {"time_s": time_s}
        for name in VOLTS:
            own_s, volts = self._column(held, f"signals.{name}")
            volts = np.interp(time_s, own_s, volts, np.nan, np.nan) if len(own_s) else time_s * np.nan
            samples[name] = (volts * self.settings.divider).astype(np.float32)
        if self.settings.has_interlock:
            samples["interlock"] = self._interlock(time_s)
        for event, table in held.items():
            used = int(np.searchsorted(table["time_s"], until_s, "right"))
            first = max(
                used - (event != pace), int(np.searchsorted(table["time_s"], self._last_s[event] - 1))
            )
            held[event] = rows(table, slice(first, None))
        return samples

    def _interlock(self, time_s: np.ndarray) -> np.ndarray:
        """A flag of 1, or the 5 V of a closed loop on an analogue input, for as long as that is fresh."""
        own_s, values = self._column(self._held, "signals.interlock")
        own_s, values = np.append(-np.inf, own_s), np.append(np.nan, values)
        analogue = self.settings.channels["signals.interlock"].is_analogue
        closed = values > LOOP_V / 2 if analogue else values == 1
        latest = np.searchsorted(own_s, time_s, "right") - 1
        known = (time_s - own_s[latest] < _INTERLOCK_HOLD_S) & ~np.isnan(values[latest])
        return np.where(known, closed[latest], np.nan).astype(np.float32)

    def _column(self, tables: dict[int, Table], where: str) -> tuple[np.ndarray, np.ndarray]:
        measurement, scale, event = self.settings.channels[where]
        return tables[event]["time_s"], tables[event][measurement.name] * scale

    def _nothing(self, event: int) -> Table:
        return {name: np.empty(0) for name in ("time_s", *(own.name for own in self.settings.events[event]))}
