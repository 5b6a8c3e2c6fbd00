"""Opening and reading a pyvisa resource, with what differs between sockets, serial ports, USB and GPIB."""

import select
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa import constants

from instruments.links.serial_port import port_name

TERMINATORS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}
_QUIET_MS = 100
_CLOSING_S = 0.5


def open_resource(settings: Any) -> Any:
    timeout_ms = settings.timeout_s * 1000
    terminator = TERMINATORS[settings.terminator]
    with warnings.catch_warnings(action="ignore"):  # of every optional backend that is missing
        manager = pyvisa.ResourceManager(settings.visa_library)
    resource = manager.open_resource(
        settings.resource,
        open_timeout=int(timeout_ms),
        timeout=timeout_ms,
        read_termination=terminator[-1],
        write_termination=terminator,
        encoding="latin-1",
    )
    try:
        _set_up(resource, settings)
    except BaseException:
        close(resource)
        raise
    return resource


def read_line(resource: Any) -> str:
    link = socket_of(resource)
    if link and not getattr(_session(resource), "_pending_buffer", True):
        # On a socket that the instrument has closed, pyvisa-py would spin until its timeout.
        readable, _, _ = select.select([link], [], [], resource.timeout / 1000)
        if not readable:
            raise TimeoutError(f"nothing came in {resource.timeout / 1000:g} s")
        if not link.recv(1, socket.MSG_PEEK):
            raise ConnectionResetError("it closed the connection; it may admit only one program at a time")
    return resource.read().strip()


def discard_input(resource: Any) -> None:
    """Read until the line is quiet. A serial port has no connection whose end would cut off old replies."""
    timeout_ms = resource.timeout
    resource.timeout = _QUIET_MS
    with suppress(pyvisa.VisaIOError):
        for _ in range(4096):
            resource.read_bytes(1)
    resource.timeout = timeout_ms


def close(resource: Any) -> None:
    link = socket_of(resource)
    if link:
        with suppress(OSError):  # this frees the instrument's port even while another thread still reads
            link.shutdown(socket.SHUT_RDWR)

    def finish() -> None:
        with suppress(Exception):  # each protocol has exceptions of its own
            resource.close()

    # VXI-11 waits for the instrument's consent, which one that has gone never gives.
    closing = threading.Thread(target=finish, daemon=True)
    closing.start()
    closing.join(_CLOSING_S)


@contextmanager
def failures() -> Iterator[None]:
    """pyvisa-py raises ValueError for a USB device that has gone, and others for VXI-11 and HiSLIP."""
    try:
        yield
    except (pyvisa.Error, OSError):
        raise
    except Exception as error:
        raise OSError(str(error)) from error


def connection_hint(settings: Any) -> str:
    if settings.visa_library == "@py" and settings.resource.upper().startswith(("USB", "GPIB")):
        return 'USB and GPIB need a driver: install a vendor\'s VISA, and set visa_library = "@ivi"'
    return "Check its address, and that no other program is using it"


def silence_hint(settings: Any) -> str:
    if not port_name(settings.resource):
        return "Check its power, its cable and its address"
    frame = f"{settings.data_bits}{settings.parity[0].upper()}{settings.stop_bits}"
    line = f"{settings.baud_rate} baud, {frame}, {settings.terminator}"
    return f"Check its power and its cable, and that it is set to {line}, as in the bench file"


def is_socket(settings: Any) -> bool:
    return settings.resource.upper().endswith("::SOCKET")


def socket_of(resource: Any) -> socket.socket | None:
    """pyvisa-py's own socket. That is not a public name, so all that uses it must work without it."""
    link = getattr(_session(resource), "interface", None)
    return link if isinstance(link, socket.socket) else None


def _session(resource: Any) -> Any:
    with suppress(AttributeError, KeyError, pyvisa.Error):
        return resource.visalib.sessions[resource.session]
    return None


def _set_up(resource: Any, settings: Any) -> None:
    link = socket_of(resource)
    if link:
        with suppress(OSError):  # pyvisa-py refuses the VISA attribute for this
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    elif port_name(settings.resource):
        resource.baud_rate = settings.baud_rate
        resource.data_bits = settings.data_bits
        resource.parity = constants.Parity[settings.parity]
        resource.stop_bits = constants.StopBits.two if settings.stop_bits == 2 else constants.StopBits.one
        resource.flow_control = constants.ControlFlow[settings.flow_control]
    elif not is_socket(settings):
        # USBTMC, GPIB and VXI-11 keep an unread reply, and go on measuring, until a device clear.
        # pyvisa-py has none for USB.
        with suppress(pyvisa.Error, NotImplementedError):
            resource.clear()
