"""Keysight 34980A, or a DAQ970A if the bench file's channels have three digits."""

from functools import partial

from lab.twin.manners import Manners
from lab.twin.rack import Relays
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, channels


class Keysight34980a(Relays, ScpiEmulator):
    AWKWARD = Manners(reply_s=0.01, jitter=0.5, clients=1)

    def commands(self) -> dict[str, Handler]:
        small = max(self.settings.channels, default=1000) < 1000
        self._per_slot, self._per_module = (100, 20) if small else (1000, 64)
        self._slots = {channel // self._per_slot for channel in self.settings.channels}
        model, module = ("DAQ970A", "DAQM903A") if small else ("34980A", "34939A")
        return super().commands() | {
            "*IDN?": lambda _: f"Keysight Technologies,{model},{SERIAL}0003,2.51-2.43-2.07-1.05",
            "*OPC?": lambda _: 1,
            "SYSTem:CTYPe?": lambda slot: (
                f"Keysight Technologies,{module if int(slot) in self._slots else 0},0,0"
            ),
            "ROUTe:CLOSe": lambda listed: self.work(self._fitted(listed), True),
            "ROUTe:OPEN": lambda listed: self.work(self._fitted(listed), False),
            "ROUTe:CLOSe?": partial(self._states, True),
            "ROUTe:OPEN?": partial(self._states, False),
        }

    def _fitted(self, listed: str) -> list[int]:
        for channel in (wanted := channels(listed)):
            slot, number = divmod(channel, self._per_slot)
            if slot not in self._slots or not 1 <= number <= self._per_module:
                raise Refusal(-222)
        return wanted

    def _states(self, closed: bool, listed: str) -> str:
        return ",".join(str(int((channel in self.coils) == closed)) for channel in self._fitted(listed))


EMULATOR = Keysight34980a
