"""A monitor that broadcasts its results, by the bench file's DBC and signal map."""

from typing import Any

from instruments.links.signal_map import ANY_SOURCE
from lab.errors import InputError
from lab.twin.encoding import pages, payloads
from lab.twin.firmware import Firmware
from lab.twin.keep_alive import KeepAlive
from lab.twin.monitor import Monitor
from lab.twin.twin import Twin

_CLAIMED_SOURCE = 0xF4  # its J1939 address, where the DBC leaves that open


class CanMonitor(Monitor):
    """The pages of a multiplexed message take turns. It measures only while the frames it expects come."""

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        expects = self.inside.expects
        try:
            self._expected = settings.sent if expects is None else settings.contents(expects, "expects")
        except ValueError as error:
            raise InputError(f"{twin.file.path}: twin.monitors.{self.dut}.{error}") from None
        self._keep_alive = KeepAlive(self._expected)
        self._sent: tuple[str, list[list[tuple[int, bool, bytes]]]] = ("", [])

    def power_up(self) -> Firmware:
        self._keep_alive = KeepAlive(self._expected)
        return super().power_up()

    def hear(self, frame_id: int, extended: bool, data: bytes) -> None:
        if self.firmware:
            self._keep_alive.hear(frame_id, extended, data, self.twin.now_s)
            self.heard()

    def awake_until_s(self) -> float:
        return self._keep_alive.until_s

    def frames(self, firmware: Firmware, tick: int) -> list[tuple[int, bool, bytes]]:
        values = firmware.values | {"state": self.state}
        values |= {name: getattr(firmware, name) for name in ("vp", "vn") if name in self.settings.signals}
        if repr(values) != self._sent[0]:
            self._sent = repr(values), [self._pages(own, values) for own in self.settings.messages.values()]
        return [own[tick % len(own)] for own in self._sent[1]]

    def _pages(self, signals: dict[str, Any], values: dict[str, float]) -> list[tuple[int, bool, bytes]]:
        message = next(iter(signals.values())).message
        frame_id = self.settings.frame_id(message)
        if message.protocol == "j1939" and frame_id & 0xFF == ANY_SOURCE:
            frame_id = frame_id & ~0xFF | _CLAIMED_SOURCE
        extended = message.is_extended_frame
        return [(frame_id, extended, payloads(signals, values, 1, page)[0]) for page in pages(signals)]


EMULATOR = CanMonitor
