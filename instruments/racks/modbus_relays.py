"""Relay boards on Modbus TCP that drive the coils of the rack's relays.

Channel 2017 is relay 17 of the board with the unit address 2, which is its coil 16.
"""

import math
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any, Self

from pydantic import Field, model_validator

from instruments.driver import TWIN, Context, Resource
from instruments.errors import InstrumentError
from instruments.extras import require
from instruments.links.sockets import host_and_port
from instruments.racks.relay_rack import RackSettings, RelayRack
from instruments.units import Second

PER_UNIT = 1000
_IDLE_S = 3.0  # a gateway may close a socket that was idle for longer
_EXCEPTIONS = {
    1: "it does not know the function",
    2: "it has no such relay",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}


class ModbusSettings(RackSettings):
    resource: Resource
    timeout_s: Second = Field(1.0, gt=0)

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        require("pymodbus", "modbus")
        if self.resource != TWIN:
            host_and_port(self.resource, 502)
        if wrong := [c for c in self.channels if not (0 < c < 256 * PER_UNIT and c % PER_UNIT)]:
            raise ValueError(f"channel {wrong[0]} is not a unit address x 1000 plus a relay, counted from 1")
        return self


class ModbusRelays(RelayRack):
    """A late reply never answers the next request: a failure drops the connection, and the transaction
    numbers go on counting. That is why RTU framing, which has no such numbers, is not offered.
    """

    Settings = ModbusSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._client: Any = None
        self._last_s = -math.inf

    def open(self) -> str:
        self.closed()
        unit = min(self.settings.channels, default=PER_UNIT) // PER_UNIT
        with suppress(InstrumentError):  # identification is optional in Modbus
            found = self._request("read_device_information", unit, read_code=1).information
            return ",".join(text.decode("latin-1") for text in found.values() if isinstance(text, bytes))
        return "Modbus relay board that gives no identity"

    def close(self) -> None:
        if self._client:
            self._client.close()

    def closed(self) -> set[int]:
        found = set()
        for unit, group in groupby(self.settings.channels, lambda channel: channel // PER_UNIT):
            channels = list(group)
            first, count = channels[0], channels[-1] - channels[0] + 1
            bits = self._request("read_coils", unit, address=first % PER_UNIT - 1, count=count).bits
            if len(bits) != math.ceil(count / 8) * 8:
                raise self._error(f"unit {unit} gave {len(bits)} coils for the {count} that were asked for")
            found |= {channel for channel in channels if bits[channel - first]}
        return found

    def switch(self, channels: set[int], close: bool) -> None:
        for channel in sorted(channels):
            unit, relay = divmod(channel, PER_UNIT)
            self._request("write_coil", unit, address=relay - 1, value=close)

    def _request(self, function: str, unit: int, **fields: Any) -> Any:
        from pymodbus.client import ModbusTcpClient

        if self._client is None:
            host, port = host_and_port(self.settings.resource, 502)
            self._client = ModbusTcpClient(host, port=port, timeout=self.settings.timeout_s, retries=0)
        if self.context.clock.now() - self._last_s > _IDLE_S:
            self.close()
        self._last_s = -math.inf  # unless this one succeeds, the next one connects anew
        self.context.trace("sent", f"{function} of unit {unit}: {fields}")
        reply = self.context.attend(partial(self._exchange, self._client, function, unit, fields))
        self.context.trace("received", str(reply))
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise self._error(f"unit {unit} refused {function}: {cause}")
        self._last_s = self.context.clock.now()
        return reply

    def _exchange(self, client: Any, function: str, unit: int, fields: dict[str, Any]) -> Any:
        try:
            return getattr(client, function)(device_id=unit, **fields)
        except Exception as error:  # a garbled frame raises whatever its decoder does
            hint = "Check its power, its cable, its address, and that it is set to Modbus TCP"
            raise self._error(f"no answer from unit {unit} ({error}). {hint}") from error

    def _error(self, text: str) -> InstrumentError:
        return InstrumentError(f"{self.context.name} ({self.settings.resource}): {text}")
