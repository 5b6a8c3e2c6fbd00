"""A DAQ that streams over CAN, by the bench file's DBC and signal map."""

from itertools import repeat

from lab.twin.encoding import payloads
from lab.twin.inputs import DaqInput
from lab.twin.part import ticks
from lab.twin.wired import aux_volts


class CanDaq(DaqInput):
    def record(self, start_s: float, end_s: float) -> None:
        if not len(counts := ticks(start_s, end_s, self.settings.rate_hz)):
            return
        time_s = counts / self.settings.rate_hz
        values = self.sample(time_s) | {"counter": counts}
        values |= {f"aux.{name}": volts for name, volts in aux_volts(self, time_s).items()}
        for signals in self.settings.messages.values():
            message = next(iter(signals.values())).message
            heads = repeat(message.frame_id), repeat(message.is_extended_frame)
            self.twin.frames += zip(
                time_s.tolist(), *heads, payloads(signals, values, len(counts)), strict=False
            )


EMULATOR = CanDaq
