"""The python-can interface `imdlab-twin`: the CAN bus of a twin inside this process."""

from collections import deque
from typing import Any
from weakref import WeakValueDictionary

import can

from lab.twin.adapter import Adapter
from lab.twin.part import Frame
from lab.twin.twin import Twin

TWINS: WeakValueDictionary[str, Twin] = WeakValueDictionary()


class TwinBus(can.BusABC):
    """It never blocks, because a twin's time stands still while its reader waits."""

    def __init__(self, channel: str, **options: Any) -> None:
        self._twin = TWINS[channel]
        self._frames: deque[Frame] = deque()
        self._adapter = Adapter(self._twin)
        self._twin.listeners.append(self._hear)
        super().__init__(channel, **options)

    def recv(self, timeout: float | None = None) -> can.Message | None:
        if not self._frames:
            if self._adapter.has_error():
                raise can.CanOperationError("the twin's adapter has a bus error")
            return None
        time_s, frame_id, extended, data = self._frames.popleft()
        return can.Message(time_s, frame_id, extended, False, False, None, len(data), data, len(data) > 8)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        self._twin.hear(msg.arbitration_id, msg.is_extended_id, bytes(msg.data))

    def shutdown(self) -> None:
        if self._hear in self._twin.listeners:
            self._twin.listeners.remove(self._hear)
        super().shutdown()

    def _hear(self, frames: list[Frame]) -> None:
        self._frames.extend(self._adapter.stamped(frames))
