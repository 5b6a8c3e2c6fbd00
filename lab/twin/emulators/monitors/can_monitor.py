"""A monitor that broadcasts its results, by the bench file's DBC and signal map."""

from lab.twin.encoding import payloads
from lab.twin.firmware import Firmware
from lab.twin.monitor import Monitor


class CanMonitor(Monitor):
    _sent: tuple[str, list[tuple[int, bool, bytes]]] = ("", [])

    def frames(self, firmware: Firmware, tick: int) -> list[tuple[int, bool, bytes]]:
        values = firmware.values | {"state": self.state}
        values |= {name: getattr(firmware, name) for name in ("vp", "vn") if name in self.settings.signals}
        if repr(values) != self._sent[0]:
            frames = []
            for signals in self.settings.messages.values():
                message = next(iter(signals.values())).message
                frames.append((message.frame_id, message.is_extended_frame, payloads(signals, values, 1)[0]))
            self._sent = repr(values), frames
        return self._sent[1]


EMULATOR = CanMonitor
