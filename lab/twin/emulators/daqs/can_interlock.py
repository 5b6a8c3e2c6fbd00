"""A module that sends the state of the interlock loop on CAN, by the bench file's DBC and signal map."""

from lab.twin.encoding import payloads
from lab.twin.part import Part, ticks

_RATE_HZ = 20.0  # the twin's own value


class CanInterlock(Part):
    def record(self, start_s: float, end_s: float) -> None:
        signals = {"interlock": self.settings.mapped["interlock"]}
        message = signals["interlock"].message
        for tick in ticks(start_s, end_s, _RATE_HZ).tolist():
            (data,) = payloads(signals, {"interlock": float(self.twin.interlock_closed)}, 1)
            self.twin.frames.append((tick / _RATE_HZ, message.frame_id, message.is_extended_frame, data))


EMULATOR = CanInterlock
