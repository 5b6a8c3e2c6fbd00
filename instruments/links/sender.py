"""Sending cyclic frames on time, and letting a procedure disturb them."""

import math
from collections.abc import Callable, Iterable

from dbc import encode
from instruments.driver import Context
from instruments.errors import InstrumentError, SettingError
from instruments.links.can_link import required
from instruments.links.cyclic import Content, Value
from instruments.units import show

_GAP_PERIODS = 3  # many control units give a frame up after this many periods
_FAILING_S = 2.0


class CyclicFrame:
    """One frame that the bench keeps sending. The end of the point undoes every change."""

    def __init__(self, content: Content, log: Callable[[str], None]) -> None:
        self.name = content.message.name
        self.content = self._original = content
        self.paused = self._spoiled = self._frozen = False
        self._turn, self._step = -1, -1
        self._log = log

    def set(self, **signals: Value) -> None:
        """Give signals other values, from the next frame on."""
        try:
            self.content = self.content.changed(signals)
        except ValueError as error:
            raise SettingError(f"frame {self.name}: {error}") from None
        self._tell(", ".join(f"{name} is {value}" for name, value in signals.items()))

    def pause(self) -> None:
        self.paused = True
        self._tell("paused")

    def spoil_crc(self) -> None:
        if self.content.crc is None:
            raise SettingError(f"frame {self.name} has no `crc` in the bench file")
        self._spoiled = True
        self._tell("its CRC is spoiled")

    def freeze_counter(self) -> None:
        if self.content.counter is None:
            raise SettingError(f"frame {self.name} has no `counter` in the bench file")
        self._frozen = True
        self._tell("its counter stands still")

    def resume(self) -> None:
        """Undo `pause`, `spoil_crc` and `freeze_counter`."""
        if self.paused or self._spoiled or self._frozen:
            self.paused = self._spoiled = self._frozen = False
            self._tell("resumed")

    def restore(self) -> None:
        """Send it as the bench file says."""
        self.resume()
        if self.content is not self._original:
            self.content = self._original
            self._tell("its signals are those of the bench file")

    def next_payload(self) -> bytes:
        content = self.content
        self._turn += 1
        if not self._frozen:
            self._step += 1
        payload = content.payload(self._turn, content.counts[self._step % len(content.counts)])
        if not (self._spoiled and content.crc):
            return payload
        spoiled = bytearray(payload)
        spoiled[content.crc.start // 8] ^= 0xFF
        return bytes(spoiled)

    def _tell(self, text: str) -> None:
        self._log(f"frame {self.name}: {text}")


class Sender:
    """The frames go out beside the runner, so they keep coming while it waits, asks or analyses."""

    def __init__(self, contents: Iterable[Content], context: Context) -> None:
        self.frames = {own.message.name: CyclicFrame(own, context.log) for own in contents}
        self._context, self._clock = context, context.clock
        self._can = required(context.can, context.name)
        self._gaps_s: dict[str, float] = {}
        self._failing: tuple[float, InstrumentError] | None = None
        self._due_s = dict.fromkeys(self.frames, self._clock.now())
        self.stop = self._clock.schedule(self._send_due) if self.frames else lambda: None

    def frame(self, name: str) -> CyclicFrame:
        for own in self.frames.values():
            if own.name.lower() == name.lower():
                return own
        sent = ", ".join(self.frames) or "none"
        raise SettingError(f"{self._context.name} has no `send` of {name!r}; it has {sent}")

    def check(self) -> None:
        """A monitor that the bench has let down is not to blame for what it does next."""
        gaps_s, self._gaps_s = self._gaps_s, {}
        for name, gap_s in gaps_s.items():
            warning = "this computer was too busy to send every cyclic frame; the events say when"
            self._can.report(warning, f"frame {name} was missing for {show(gap_s, 's', 2)}")
        failing = self._failing
        if failing and self._clock.now() - failing[0] > _FAILING_S:
            self._failing = math.inf, failing[1]  # say it once, so that the discharge can still be proved
            raise InstrumentError(f"{failing[1]}. Check the bus's wiring, its termination and its bit rate")

    def _send_due(self) -> float:
        """Returns when the next frame is due. A frame that was missed is left out, not made up for."""
        for name, frame in self.frames.items():
            period_s, late_s = frame.content.period_s, self._clock.now() - self._due_s[name]
            if late_s < -1e-9:
                continue
            self._due_s[name] += period_s * (max(late_s, 0) // period_s + 1)
            if frame.paused:
                continue
            if late_s > (_GAP_PERIODS - 1) * period_s:
                self._gaps_s[name] = late_s + period_s
            self._send(frame)
        return min(self._due_s.values())

    def _send(self, frame: CyclicFrame) -> None:
        message = frame.content.message
        try:
            self._can.transmit(
                frame.content.frame_id, frame.next_payload(), message.is_extended_frame, encode.is_fd(message)
            )
        except InstrumentError as error:
            self._failing = self._failing or (self._clock.now(), error)
        else:
            self._failing = None
