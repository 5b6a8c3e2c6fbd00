"""One CAN bus on python-can, shared by the DAQ, the monitor and the recording."""

import logging
import math
import threading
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
from instruments.links.time_base import TimeBase
from instruments.units import Model

_LASTING_S = 1.0  # errors for this long, with no frame between them, are a failure
_BATCH = 5000
_TRIES = 3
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
    """Frames carry the interface's time stamps, moved onto the bench's clock.

    `failure` is an error that has lasted. `warnings` and `events` wait there for the run's record.
    """

    def __init__(self, settings: CanSettings, clock: Clock) -> None:
        self.settings = settings
        self.failure: Exception | None = None
        self.warnings: deque[str] = deque()
        self.events: deque[str] = deque(maxlen=100)
        self._clock = clock
        self._arrived: deque[tuple[float, float, list[can.Message]]] = deque()
        self._inboxes: WeakSet[Inbox] = WeakSet()
        self._time_base = TimeBase(self._jumped)
        self._looked_s = -math.inf  # when the adapter last had no frame
        self._errors_s: tuple[float, float] | None = None  # the first and the last since the last frame
        self._warned: set[str] = set()
        self._sent: deque[can.Message] = deque()
        self._sending = threading.Lock()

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
        self._send(message)
        self._collect()
        self._deliver(Frames.of([message]))

    def transmit(self, frame_id: int, data: bytes, extended: bool, fd: bool) -> None:
        """Like `send`, but for any thread. It tries once, because the frame's next turn comes soon."""
        message = can.Message(
            arbitration_id=frame_id,
            data=data,
            is_extended_id=extended,
            is_fd=fd,
            bitrate_switch=fd,
            is_rx=False,
        )
        try:
            with self._sending:
                self._bus.send(message, timeout=0.02)
        except (can.CanError, OSError) as error:
            raise InstrumentError(f"can: cannot send frame 0x{frame_id:X}: {error}") from error
        message.timestamp = self._clock.now()
        self._sent.append(message)

    def report(self, warning: str, event: str = "") -> None:
        """The run gets each warning once, and each event every time."""
        if warning not in self._warned:
            self._warned.add(warning)
            self.warnings.append(warning)
        if event:
            self.events.append(event)

    def _send(self, message: can.Message) -> None:
        for tries_left in reversed(range(_TRIES)):
            try:
                with self._sending:
                    self._bus.send(message, timeout=0.2)
                return
            except (can.CanError, OSError) as error:
                text = f"cannot send frame 0x{message.arbitration_id:X}: {error}"
                if not tries_left:
                    raise InstrumentError(f"can: {text}") from error
                self.report("a CAN frame had to be sent again; the events say which", f"CAN: {text}")
                self._clock.sleep(0.05)

    def _receive(self, longest_wait_s: float) -> None:
        """It goes on after an error, since adapters raise for an overrun or bus-off and work afterwards."""
        looked_s, wait_s, tries = self._looked_s, longest_wait_s, _TRIES
        messages: list[can.Message] = []
        while tries and len(messages) < _BATCH:
            try:
                self._drain(messages, wait_s)
                break
            except Exception as error:  # python-can's own Notifier would die here unnoticed
                self._note_error(error, len(messages))
                tries, wait_s = tries - 1, 0
        if messages:
            self._arrived.append((looked_s, self._clock.now(), messages))
        if not tries:
            time.sleep(longest_wait_s)
        elif messages or (self._errors_s and self._clock.now() - self._errors_s[1] > _LASTING_S):
            self.failure = self._errors_s = None

    def _drain(self, messages: list[can.Message], wait_s: float) -> None:
        asked_s, receive = self._clock.now(), self._bus.recv
        while len(messages) < _BATCH:
            message = receive(wait_s)
            if message is None:
                self._looked_s = asked_s
                return
            messages.append(message)
            wait_s = 0

    def _note_error(self, error: Exception, frames_before: int) -> None:
        now_s = self._clock.now()
        if frames_before or not self._errors_s:
            self._errors_s = now_s, now_s
            warning = "the CAN adapter reported an error, and frames may have been lost; the events say when"
            self.report(warning, f"CAN error: {error}")
        self._errors_s = self._errors_s[0], now_s
        if now_s - self._errors_s[0] >= _LASTING_S:
            self.failure = error

    def _jumped(self, by_s: float) -> None:
        warning = (
            "the CAN adapter's clock jumped, so its times were set by the computer's; the events say when"
        )
        self.report(warning, f"the CAN adapter's clock jumped by {by_s:+.3f} s")

    def _collect(self) -> None:
        if self._sent:
            self._deliver(Frames.of([self._sent.popleft() for _ in range(len(self._sent))]))
        batches = [self._arrived.popleft() for _ in range(len(self._arrived))]
        if not batches:
            return
        frames = Frames.of([message for *_, batch in batches for message in batch])
        time_s = np.repeat([arrived_s for _, arrived_s, _ in batches], [len(batch) for *_, batch in batches])
        time_s = time_s.astype(float)
        stamped = frames.time_s > 0  # some interfaces stamp nothing, or no error frames
        if stamped.any():
            time_s[stamped] = self._time_base.place(frames.time_s[stamped], time_s[stamped], batches[0][0])
        self._deliver(replace(frames, time_s=np.round(time_s, 6)))

    def _deliver(self, frames: Frames) -> None:
        for inbox in self._inboxes:
            inbox.blocks.append(frames)


def required(link: CanLink | None, name: str) -> CanLink:
    if link is None:
        raise InstrumentError(f"{name} is on CAN, but the bench file has no [can]")
    return link
