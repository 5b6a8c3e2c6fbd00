"""One connection to an XCP server on Ethernet, through pyxcp. It only measures, and writes to no memory."""

import logging
import socket
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Any

from instruments.errors import InstrumentError
from instruments.links.a2l import Measurement
from instruments.links.sockets import host_and_port
from instruments.links.xcp_packets import Layout, Packet

PORT = 5555
_BUFFER_BYTES = 4_000_000
_TIME_STAMPS, _SELECT, _STOP_ALL, _START_SELECTED = 0x10, 2, 0, 1
_STAMP_BYTES = {"S1": 1, "S2": 2, "S4": 4}
_SHORTEST_TURN_S = 2.0


class _NeverRestarted(threading.Event):
    """pyxcp restarts its timeout at each data packet, so it would wait for a lost reply for ever."""

    def set(self) -> None:
        pass


class XcpSession:
    """Creating one connects, and starts a list of samples for each event. Its calls block.

    `packets` gets all that the server sends.
    """

    def __init__(self, settings: Any, name: str, events: Mapping[int, Sequence[Measurement]]) -> None:
        self.packets: deque[Packet] = deque()
        self._where = f"{name} ({settings.resource})"
        with self._explained("connecting"):
            self._master = _master(settings, self.packets)
        try:
            with self._explained("connecting", "Check its power, its address and port, and protocol"):
                self._master.transport.connect()
                self._master.connect()
            with self._explained(
                "setting up", "Check that the A2L file is that of its present configuration"
            ):
                self.identity = self._identity()
                self.layout = self._start(events)
        except BaseException:
            self.close(politely="maxCto" in self._master.slaveProperties)
            raise

    def is_sending(self) -> bool:
        with self._explained("asking for its status"):
            return bool(self._master.getStatus().sessionStatus.daqRunning)

    def close(self, politely: bool = True) -> None:
        if politely:
            with suppress(Exception):
                self._master.disconnect()  # which stops the lists too
        with suppress(Exception):
            self._master.close()

    def _identity(self) -> str:
        from pyxcp.types import XcpResponseError

        with suppress(XcpResponseError):  # the command is optional
            return f"XCP server {self._master.identifier(1).strip(chr(0))}".strip()
        return "XCP server that gives no identity"

    def _start(self, events: Mapping[int, Sequence[Measurement]]) -> Layout:
        master = self._master
        layout, first_list = self._capabilities()
        lists = list(enumerate(events, first_list))
        if self.is_sending():  # a server may refuse to stop what it has not started
            master.startStopSynch(_STOP_ALL)
        master.freeDaq()
        master.allocDaq(len(lists))
        for number, _ in lists:
            master.allocOdt(number, 1)
        for number, event in lists:
            master.allocOdtEntry(number, 0, len(events[event]))
        for number, event in lists:
            master.setDaqPtr(number, 0, 0)
            for own in events[event]:
                master.writeDaq(0xFF, own.size, own.extension, own.address)
            master.setDaqListMode(_TIME_STAMPS, number, event, 1, 0)
        for number, event in lists:
            layout.add(event, number, master.startStopDaqList(_SELECT, number).firstPid, events[event])
        master.startStopSynch(_START_SELECTED)
        return layout

    def _capabilities(self) -> tuple[Layout, int]:
        """How it packs its samples, and the number of its first list that we may use."""
        master, properties = self._master, self._master.slaveProperties
        if not properties.supportsDaq or properties.addressGranularity != "BYTE":
            raise self._error("it sends no samples, or does not address bytes")
        if master.getStatus().resourceProtectionStatus.daq:
            raise self._error("its measurements are locked by seed and key, which imdlab cannot open")
        processor = master.getDaqProcessorInfo()
        if processor.daqProperties.daqConfigType != "DYNAMIC":
            raise self._error("its lists of samples are static, and imdlab needs dynamic ones")
        resolution = master.getDaqResolutionInfo()
        mode = resolution.timestampMode
        if not processor.daqProperties.timestampSupported or str(mode.size) not in _STAMP_BYTES:
            raise self._error("it gives no time stamps")
        unit = int(mode.unit)  # 0 to 9 are 1 ns to 1 s, and 10 to 12 are 1 to 100 ps
        layout = Layout(
            byte_order="<" if properties.byteOrder == "INTEL" else ">",
            identification=int(processor.daqKeyByte.Identification_Field),
            overload_bit=bool(processor.daqProperties.overloadMsb),
            stamp_bytes=_STAMP_BYTES[str(mode.size)],
            tick_s=resolution.timestampTicks * 10.0 ** (unit - (9 if unit < 10 else 22)),
        )
        if layout.turn_s < _SHORTEST_TURN_S:
            raise self._error(
                f"its time stamps wrap every {layout.turn_s:.3g} s, which could hide a gap: use 32 bits"
            )
        return layout, processor.minDaq

    def _error(self, text: str) -> InstrumentError:
        return InstrumentError(f"{self._where}: {text}")

    @contextmanager
    def _explained(self, doing: str, hint: str = "") -> Iterator[None]:
        try:
            yield
        except InstrumentError:
            raise
        except Exception as error:  # a garbled reply raises whatever its decoder does
            kind, text = type(error).__name__, str(error).partition("\n")[0]
            causes = {"XcpTimeoutError": "no answer", "XcpResponseError": f"it refused with {text}"}
            raise self._error(f"{causes.get(kind, text or kind)} while {doing}. {hint}".strip()) from error


def _master(settings: Any, packets: deque[Packet]) -> Any:
    hooks = sys.excepthook, sys.displayhook  # importing pyxcp replaces both
    with warnings.catch_warnings(action="ignore"):  # it takes our TOML files on the command line for its own
        from pyxcp import Master
        from pyxcp.config import create_application_from_config, set_application
        from pyxcp.transport.transport_ext import FrameCategory
    sys.excepthook, sys.displayhook = hooks
    received = {getattr(FrameCategory, name) for name in ("DAQ", "RESPONSE", "EVENT", "SERV")}

    def feed(category: Any, counter: int, arrived_ns: int, content: bytes) -> None:
        if category in received:
            packets.append((counter, bytes(content)))

    host, port = host_and_port(settings.resource, PORT)
    ethernet = {"host": host, "port": port, "protocol": settings.protocol.upper(), "tcp_nodelay": True}
    options = {"Transport": {"Eth": ethernet}, "General": {"disable_error_handling": True}}
    application = create_application_from_config(options, logging.CRITICAL)
    application.transport.timeout = settings.timeout_s
    set_application(application)
    master: Any = Master("eth", application, SimpleNamespace(feed=feed, finalize=lambda: None))
    master.transport.timer_restart_event = _NeverRestarted()
    master.transport.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    return master
