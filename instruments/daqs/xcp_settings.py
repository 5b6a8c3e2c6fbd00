"""The table of an `xcp-daq`: which measurements of its A2L file are which channels."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

import dbc
from instruments.daqs.aux_inputs import AuxSettings
from instruments.driver import TWIN, Resource
from instruments.extras import require
from instruments.links.a2l import A2l, Measurement
from instruments.links.sockets import host_and_port
from instruments.links.xcp import PORT
from instruments.units import Model, Second, parse

VOLTS = ("vp", "vn", "u")
_RATES_AGREE = 0.05  # an A2L file gives a period in at most 255 steps
_NO_UNIT = ("", "-", "1", "bool", "boolean", "bit", "none")


class Entry(Model):
    """`scale` turns the A2L's value into volts. `event` is needed where the A2L ties it to none."""

    signal: str
    scale: float | None = Field(None, allow_inf_nan=False)
    event: int | None = Field(None, ge=0, le=0xFFFF)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"signal": value} if isinstance(value, str) else value

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("a scale of 0 would show a live bus as dead")
        return scale


class Signals(Model):
    vp: Entry
    vn: Entry
    u: Entry
    interlock: Entry | None = None


class Channel(NamedTuple):
    measurement: Measurement
    scale: float
    event: int

    @property
    def is_analogue(self) -> bool:
        return _volts_in(self.measurement.unit) is not None


def _volts_in(unit: str) -> float | None:
    try:
        return parse(f"1 {unit.strip('[] ') or '?'}", "V")
    except ValueError:
        return None


def _located(name: Any, info: ValidationInfo) -> Path:
    if name == "example_daq":
        return Path(dbc.__file__).with_name("example_daq.a2l")
    return (info.context or {}).get("folder", Path()) / str(name)


class XcpSettings(AuxSettings):
    resource: Resource
    protocol: Literal["udp", "tcp"] = "udp"
    timeout_s: Second = Field(1.0, gt=0)
    a2l: Annotated[Path, BeforeValidator(_located)]
    signals: Signals
    aux: dict[str, Entry] = {}
    event: int | None = Field(None, ge=0, le=0xFFFF)

    @property
    def has_interlock(self) -> bool:
        return self.signals.interlock is not None

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """By their fields, such as "signals.vp" and "aux.ok"."""
        a2l = A2l(self.a2l)
        entries = {f"signals.{name}": entry for name, entry in self.signals if entry}
        entries |= {f"aux.{name}": entry for name, entry in self.aux.items()}
        found = {}
        for where, entry in entries.items():
            try:
                found[where] = self._channel(a2l.measurement(entry.signal), entry, where)
            except ValueError as error:
                raise ValueError(f"{where}: {error}") from None
        for name in VOLTS:
            event = found[f"signals.{name}"].event
            rate_hz = a2l.rate_hz(event)
            if rate_hz and abs(rate_hz / self.rate_hz - 1) > _RATES_AGREE:
                text = f"{name} is on event {event}, which {self.a2l.name} gives {rate_hz:g} Hz"
                raise ValueError(f"rate_hz: {text}, not {self.rate_hz:g}")
        return found

    @cached_property
    def events(self) -> dict[int, list[Measurement]]:
        found: dict[int, list[Measurement]] = {}
        for channel in self.channels.values():
            found.setdefault(channel.event, []).append(channel.measurement)
        return found

    @cached_property
    def rates_hz(self) -> dict[int, float]:
        """Of each event, but one that carries the interlock alone."""
        rates_hz = {self.channels[f"aux.{name}"].event: self.aux_hz for name in self.aux}
        if len(rates_hz) > 1:
            raise ValueError("aux: all further inputs must be on one event")
        for name in VOLTS:
            if rates_hz.setdefault(self.channels[f"signals.{name}"].event, self.rate_hz) != self.rate_hz:
                raise ValueError(f"aux_rate_hz: aux is on the event of {name}, so its rate is rate_hz")
        return rates_hz

    def _channel(self, measurement: Measurement, entry: Entry, where: str) -> Channel:
        event = next((own for own in (entry.event, measurement.event, self.event) if own is not None), None)
        if event is None:
            raise ValueError(f"{self.a2l.name} ties {measurement.name} to no event: give its number as event")
        if entry.scale is not None:
            return Channel(measurement, entry.scale, event)
        if measurement.unit.strip("[] ").lower() in _NO_UNIT and where.removeprefix("signals.") not in VOLTS:
            return Channel(measurement, 1.0, event)
        scale = _volts_in(measurement.unit)
        if scale is None:
            raise ValueError(f"the A2L's unit {measurement.unit!r} is not in V; give a scale")
        return Channel(measurement, scale, event)

    @field_validator("protocol", mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        return str(given).strip().lower()

    @model_validator(mode="after")
    def _usable(self) -> Self:
        require("pyxcp", "xcp")
        if self.resource != TWIN:
            host_and_port(self.resource, PORT)
        names = [channel.measurement.name for channel in self.channels.values()]
        if len(set(names)) < len(names):
            raise ValueError("each of signals and aux needs a measurement of its own")
        assert self.rates_hz
        return self
