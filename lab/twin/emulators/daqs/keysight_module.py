"""A Keysight DAQ973A with one module in it."""

from typing import ClassVar

from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, channels


class KeysightModule(ScpiEmulator):
    IDENTITY = f"Keysight Technologies,DAQ973A,{SERIAL}0007,A.02.02-01.00-02.01-00.02-02.00-03-03"
    MODULE: ClassVar[str]

    def commands(self) -> dict[str, Handler]:
        self._wired = {own.channel: name for name, own in self.settings.channels.items()}
        slot = min(self._wired) // 100
        return super().commands() | {
            "SYSTem:CTYPe?": lambda asked: (
                f"Keysight Technologies,{self.MODULE if int(asked) == slot else 0},0,0"
            )
        }

    def wired(self, argument: str) -> list[str]:
        """The names that the bench file gives to a list of channels."""
        if not {*(listed := channels(argument))} <= self._wired.keys():
            raise Refusal(-222)
        return [self._wired[channel] for channel in listed]
