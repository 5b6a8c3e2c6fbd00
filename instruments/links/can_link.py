"""One CAN bus on python-can, shared by the DAQ, the monitor and the recording."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakSet

import can
import numpy as np
from pydantic import field_validator

from dbc.frames import Frames
from instruments.driver import Clock
from instruments.errors import InstrumentError
from instruments.units import Model

DRIFT = 2e-4  # how fast another device's clock may drift against ours
logging.getLogger("can.interfaces.socketcand").setLevel(logging.CRITICAL)  # it warns of every split packet


class CanSettings(Model):
    """`options` go to python-can as they are: `host` and `port` for socketcand, for example."""

    interface: str
    channel: str | int
    bitrate: int | None = None
    options: dict[str, Any] = {}

    @field_validator("interface")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in can.interfaces.VALID_INTERFACES:
            raise ValueError(f"python-can has no interface {name!r}; try socketcan, pcan, vector or kvaser")
        return name


class Inbox:
    """The frames that arrived since one reader last looked. It fills for as long as someone holds it."""

    def __init__(self, collect: Callable[[], None]) -> None:
        self.blocks: list[Frames] = []
        self._collect = collect

    def take(self) -> Frames:
        self._collect()
        blocks, self.blocks = self.blocks, []
        return Frames.join(blocks)


class CanLink:
    """Frames carry the interface's time stamps, moved onto the bench's clock."""

    def __init__(self, settings: CanSettings, clock: Clock) -> None:
        self.settings = settings
        self.failure: Exception | None = None
        self._clock = clock
        self._arrived: deque[tuple[float, list[can.Message]]] = deque()
        self._inboxes: WeakSet[Inbox] = WeakSet()
        self._offset_s, self._offset_at_s = math.inf, 0.0

    def open(self) -> str:
        settings = self.settings
        name = f"{settings.interface} {settings.channel}"
        options: dict[str, Any] = {"bitrate": settings.bitrate} if settings.bitrate else {}
        options |= settings.options
        try:
            self._bus = can.Bus(settings.channel, settings.interface, ignore_config=True, **options)
        except Exception as error:  # each interface has exceptions of its own
            raise InstrumentError(f"can ({name}): cannot open the bus: {error}. Check [can]") from error
        self._stop = self._clock.spawn(self._receive)
        return name

    def close(self) -> None:
        self._stop()
        with suppress(can.CanError, OSError):
            self._bus.shutdown()

    def listen(self) -> Inbox:
        self._collect()
        inbox = Inbox(self._collect)
        self._inboxes.add(inbox)
        return inbox

    def send(self, frame_id: int, data: bytes, extended: bool = False) -> None:
        message = can.Message(arbitration_id=frame_id, data=data, is_extended_id=extended, is_rx=False)
        message.timestamp = self._clock.now()
        try:
            self._bus.send(message, timeout=0.5)
        except (can.CanError, OSError) as error:
            raise InstrumentError(f"can: cannot send frame 0x{frame_id:X}: {error}") from error
        self._collect()
        self._deliver(Frames.of([message]))

    def _receive(self, longest_wait_s: float) -> None:
        if self.failure:
            time.sleep(longest_wait_s)
            return
        messages = []
        try:
            receive = self._bus.recv
            message = receive(longest_wait_s)
            while message is not None:
                messages.append(message)
                message = receive(0) if len(messages) < 5000 else None
        except Exception as error:  # python-can's own Notifier would die here unnoticed
            self.failure = error
        if messages:
            self._arrived.append((self._clock.now(), messages))

    def _collect(self) -> None:
        messages = []
        while self._arrived:
            arrived_s, batch = self._arrived.popleft()
            if not batch[-1].timestamp:  # an interface without time stamps
                for message in batch:
                    message.timestamp = arrived_s
            # The frame that was delayed least shows the offset between the two clocks best.
            allowed_s = self._offset_s + DRIFT * (arrived_s - self._offset_at_s)
            self._offset_s, self._offset_at_s = min(allowed_s, arrived_s - batch[-1].timestamp), arrived_s
            messages += batch
        if messages:
            frames = Frames.of(messages)
            self._deliver(replace(frames, time_s=np.round(frames.time_s + self._offset_s, 6)))

    def _deliver(self, frames: Frames) -> None:
        for inbox in self._inboxes:
            inbox.blocks.append(frames)


def required(link: CanLink | None, name: str) -> CanLink:
    if link is None:
        raise InstrumentError(f"{name} is on CAN, but the bench file has no [can]")
    return link
