"""The served twin's CAN bus, as far as python-can's `socketcand` interface uses that protocol."""

from contextlib import suppress

from lab.twin.adapter import Adapter
from lab.twin.part import Frame
from lab.twin.server import Connection, Listener
from lab.twin.twin import Twin

_QUIET_S = 0.25  # python-can takes a frame that arrives together with "< ok >" for a wrong reply


class Socketcand(Listener):
    def __init__(self, twin: Twin) -> None:
        super().__init__(twin, "can", None)
        self._raw: dict[Connection, float] = {}
        self._adapter = Adapter(twin)
        twin.listeners.append(self._broadcast)

    def greet(self, connection: Connection) -> None:
        connection.send(b"< hi >")

    def serve(self, connection: Connection) -> None:
        for message in connection.take(b">"):
            word, *rest = message.removeprefix("<").split() or [""]
            if word in ("open", "rawmode"):
                connection.send(b"< ok >")
            if word == "rawmode":
                self._raw[connection] = self.twin.now_s + _QUIET_S
            if word == "send":
                with suppress(ValueError, IndexError):
                    self.twin.hear(int(rest[0], 16), len(rest[0]) > 3, bytes(int(x, 16) for x in rest[2:]))

    def _broadcast(self, frames: list[Frame]) -> None:
        self._raw = {connection: from_s for connection, from_s in self._raw.items() if connection.open}
        if ready := [connection for connection, from_s in self._raw.items() if self.twin.now_s >= from_s]:
            text = "".join(
                f"< frame {frame_id:0{8 if extended else 3}X} {time_s:.6f} {data.hex().upper()} >"
                for time_s, frame_id, extended, data in self._adapter.stamped(frames)
            )
            for connection in ready:
                connection.send(text.encode())
