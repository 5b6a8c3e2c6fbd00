"""Small SCPI supplies that feed a monitor its 12 or 24 V. They differ only in their words."""

from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from instruments.links.scpi import ScpiDriver, ScpiSettings, number
from instruments.units import Ampere, Second, Volt

_WITHIN, _DEAD = 0.05, 0.2  # of the set voltage
_STEP_S = 0.1


class LowVoltageSettings(ScpiSettings):
    """`current_a` is the limit. `settles_within_s` is how long the output may take to rise or to fall."""

    channel: int = Field(1, ge=1, le=4)
    voltage_v: Volt = Field(gt=0, le=60)
    current_a: Ampere = Field(gt=0)
    settles_within_s: Second = Field(3.0, le=60)


@dataclass(frozen=True)
class Words:
    """`{n}` stands for the channel, `{v}` for the voltage and `{a}` for the current."""

    prepare: tuple[str, ...]
    set_v: str
    on: tuple[str, ...]
    off: tuple[str, ...]
    measured_v: str


class LowVoltageSupply(ScpiDriver):
    Settings = LowVoltageSettings
    WORDS: ClassVar[Words]

    def power(self, on: bool) -> None:
        """Return only once the output's own voltmeter agrees."""
        words, volts = self.WORDS, self.settings.voltage_v
        if on:
            self._say(words.prepare)
            self.expect(self._filled(words.set_v), number, volts, within=0.01 * volts)
        self._say(words.on if on else words.off)
        clock = self.context.clock
        deadline_s = clock.now() + self.settings.settles_within_s
        while True:
            found_v = self.query(self._filled(words.measured_v), number)
            if abs(found_v - volts) <= _WITHIN * volts if on else abs(found_v) <= _DEAD * volts:
                return
            if clock.now() >= deadline_s:
                break
            self.context.wait(_STEP_S)
        if not on:
            raise self.error(
                f"its output still has {found_v:g} V after switching off: does another supply feed it?"
            )
        self._say(words.off)
        raise self.error(
            f"its output reached {found_v:g} V of {volts:g} V: check current_a, and look for a short"
        )

    def _say(self, messages: tuple[str, ...]) -> None:
        for message in messages:
            self.command(self._filled(message))

    def _filled(self, message: str) -> str:
        settings = self.settings
        return message.format(n=settings.channel, v=f"{settings.voltage_v:g}", a=f"{settings.current_a:g}")
