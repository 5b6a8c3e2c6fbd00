"""Keysight DAQM907A: the two analogue outputs of the multifunction module of a DAQ970A or DAQ973A."""

from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar, Self

from pydantic import model_validator

from instruments.daqs.keysight_module import KeysightModule, check_channels
from instruments.errors import InstrumentError, SettingError
from instruments.links.scpi import ScpiSettings, number
from instruments.units import Model


class Output(Model):
    channel: int


class OutputSettings(ScpiSettings):
    MAX_V: ClassVar = 12.0
    STEP_V: ClassVar = 0.001
    channels: dict[str, Output]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        check_channels(self.channels.values(), range(4, 6))
        return self


class KeysightDaqm907a(KeysightModule):
    Settings = OutputSettings
    MODULE = "DAQM907A"
    _played = False

    def play(self, volts: Mapping[str, float]) -> None:
        """Set outputs and read them back, in one exchange unless they are late."""
        limit_v = self.settings.MAX_V
        if wrong := [value for value in volts.values() if not abs(value) <= limit_v]:
            raise SettingError(f"{wrong[0]:g} V is beyond the analogue output's ±{limit_v:g} V")
        self._played = any(volts.values()) or self._played
        settings = [f"SOUR:VOLT {value:z.3f},{self.listed([name])}" for name, value in volts.items()]
        question = f"SOUR:VOLT? {self.listed(volts)}"

        def misses(reply: str) -> list[str]:
            return [
                f"the output {name} reads back as {found:g} V, not {volts[name]:.3f} V"
                for name, found in zip(volts, map(number, reply.split(",")), strict=True)
                if not abs(found - volts[name]) <= 1.5 * self.settings.STEP_V
            ]

        missed = self.query(";:".join([*settings, question]), misses)
        if missed:
            missed = self.read_back(question, misses, lambda missed: not missed)
        if missed:
            raise self.error(missed[0])

    def rest(self) -> None:
        self.play(dict.fromkeys(self.settings.channels, 0.0))
        self._played = False

    def close(self) -> None:
        if self._played:
            with suppress(InstrumentError):
                self.rest()
        super().close()
