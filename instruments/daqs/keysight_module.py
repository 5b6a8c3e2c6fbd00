"""What the plug-in modules of a Keysight DAQ970A or DAQ973A have in common."""

from collections.abc import Collection, Iterable
from typing import Any, ClassVar

from instruments.links.scpi import ScpiDriver
from instruments.racks.keysight_34980a import card_in


class KeysightModule(ScpiDriver):
    """Its settings have `channels`: a table of what is wired to it, each with its `channel`."""

    IDENTITY = r"(Keysight|Agilent) Technologies,\s*(DAQ97[03]A|34972A)"
    MODELS = "a Keysight DAQ970A or DAQ973A"
    MODULE: ClassVar[str]

    def open(self) -> str:
        identity = super().open()
        self.errors()
        slot = self.numbers(self.settings.channels)[0] // 100
        if (found := card_in(self, slot)) != self.MODULE:
            raise self.error(
                f"slot {slot} holds {'nothing' if found == '0' else found[:20]}, not a {self.MODULE}"
            )
        return f"{identity} with a {self.MODULE}"

    def numbers(self, names: Iterable[str]) -> list[int]:
        return [self.settings.channels[name].channel for name in names]

    def listed(self, names: Iterable[str]) -> str:
        return f"(@{','.join(map(str, self.numbers(names)))})"


def check_channels(channels: Collection[Any], fitted: range) -> None:
    """All must be different channels of one module, which has the `fitted` ones."""
    numbers = [each.channel for each in channels]
    possible = [{slot * 100 + own for own in fitted} for slot in (1, 2, 3)]
    if not 0 < len(numbers) == len({*numbers}) or not any({*numbers} <= own for own in possible):
        example = f"{100 + fitted[0]} to {100 + fitted[-1]} in slot 1"
        raise ValueError(f"channels must be different ones of one module, such as {example}")
