"""One Modbus device on pymodbus: TCP, RTU on a serial port, or RTU through a serial server."""

import logging
import time
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from instruments.driver import TWIN, Context, Resource, Settings
from instruments.errors import InstrumentError
from instruments.extras import require
from instruments.links.register_map import Block
from instruments.links.serial_port import SerialSettings, port_name
from instruments.links.sockets import host_and_port
from instruments.units import Second

_READS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
_EXCEPTIONS = {
    1: "it does not know the function",
    2: "it has no such address; they count from 0",
    3: "it does not take the value",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # each failure becomes an error of ours


class ModbusSettings(SerialSettings, Settings):
    """`framing` is "rtu" on a serial port and "tcp" on a socket, unless given. 19200 8E1 is Modbus's own."""

    resource: Resource
    unit: int = Field(1, ge=0, le=255)
    framing: Literal["rtu", "tcp"] | None = None
    timeout_s: Second = Field(0.5, gt=0, le=2)
    baud_rate: int = Field(19200, ge=50, le=12_000_000)
    parity: Literal["none", "even", "odd"] = "even"

    @property
    def is_rtu(self) -> bool:
        return self.framing == "rtu" or port_name(self.resource) is not None

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        require("pymodbus", "modbus")
        if self.is_rtu and not 1 <= self.unit <= 247:
            raise ValueError("unit: an RTU device has an address from 1 to 247")
        if port_name(self.resource):
            if self.framing == "tcp":
                raise ValueError('framing: a serial port takes "rtu"')
            if (self.data_bits, self.flow_control) != (8, "none"):
                raise ValueError("Modbus RTU has 8 data bits and no flow control")
        elif self.resource != TWIN:
            host_and_port(self.resource, 502)
        return self


class ModbusLink:
    """Its calls block, so make them from a `Poller`. It connects when it is first used.

    A late reply must never answer the next request. A failure drops a socket. A serial port has no
    connection to drop, so there the line is left to fall quiet, and is then emptied.
    """

    def __init__(self, settings: Any, context: Context) -> None:
        self._settings, self._context = settings, context
        self._client: Any = None

    def read(self, block: Block) -> list[int]:
        what = f"reading {block.area} {block.address}"
        reply = self._request(_READS[block.area], what, address=block.address, count=block.size)
        if block.area in ("coil", "discrete"):
            found, expected = [int(bit) for bit in reply.bits], (block.size + 7) // 8 * 8
        else:
            found, expected = reply.registers, block.size
        if len(found) != expected:
            raise self._failed(f"{what} gave {len(found)} values for the {block.size} that were asked for")
        return found[: block.size]

    def write(self, address: int, value: int) -> None:
        self._request("write_registers", f"writing {value} to {address}", address=address, values=[value])

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _request(self, function: str, what: str, **fields: Any) -> Any:
        settings = self._settings
        self._client = self._client or self._new_client()
        if not self._client.connect():
            hint = "Check its name, and that no other program holds it"
            raise self._error(
                f"cannot open it. {hint if port_name(settings.resource) else 'Check the address'}"
            )
        self._context.trace("sent", f"{function} of unit {settings.unit}: {fields}")
        try:
            reply = getattr(self._client, function)(device_id=settings.unit, **fields)
        except Exception as error:  # a garbled frame raises whatever its decoder does
            line = "baud_rate and parity" if port_name(settings.resource) else "framing"
            hint = f"Check its power, its cable, unit, {line}"
            raise self._failed(f"no valid answer from unit {settings.unit} to {what}. {hint}") from error
        self._context.trace("received", str(reply))
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise self._error(f"unit {settings.unit} refused {what}: {cause}")
        return reply

    def _new_client(self) -> Any:
        from pymodbus import FramerType
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        settings = self._settings
        framer = FramerType.RTU if settings.is_rtu else FramerType.SOCKET
        common = {"framer": framer, "timeout": settings.timeout_s, "retries": 0}
        if serial := port_name(settings.resource):
            parity, stop_bits = settings.parity[0].upper(), settings.stop_bits
            return ModbusSerialClient(
                serial, baudrate=settings.baud_rate, parity=parity, stopbits=stop_bits, **common
            )
        host, port = host_and_port(settings.resource, 502)
        return ModbusTcpClient(host, port=port, **common)

    def _failed(self, text: str) -> InstrumentError:
        if port_name(self._settings.resource):
            time.sleep(self._settings.timeout_s)
        self.close()
        return self._error(text)

    def _error(self, text: str) -> InstrumentError:
        return InstrumentError(f"{self._context.name} ({self._settings.resource}): {text}")
