"""What Bender's monitors share: identification before any request, read-back, and putting settings back."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from dbc.frames import SENT
from instruments.errors import DeviceError, SettingError
from instruments.monitors.can_monitor import CanMonitor
from instruments.units import show

GAP_S = 0.1
_REPLY_S, _POWER_UP_S = 1.0, 5.0
_READ_BACK_S = (0, 0.3, 0.7)  # the pauses before each try, since a write may take effect late
_MODELS = {8: "iso175", 6: "iso165C"}  # by the length of the frame that each sends unasked


class Bender(CanMonitor):
    """A model supplies `_read`, `_store` and `_refusal`. What a setting is, is its own affair."""

    MODEL: ClassVar[str]
    LEVELS: ClassVar[tuple[tuple[Any, float, float], ...]]  # alarm, then warning: setting, lowest, highest
    LOCK: ClassVar[tuple[Any, int]]  # the setting, and its value when unlocked

    def start(self) -> str:
        super().start()
        self._extended = self.settings.mapped["r"].message.is_extended_frame
        self._ids = (0x18EFF417, 0x18EF17F4) if self._extended else (0x22, 0x23)
        self._sent_s = -math.inf
        self._originals: dict[Any, int] = {}
        self._identify()
        return f"Bender {self.MODEL}"

    @classmethod
    def check_levels(cls, alarm_ohm: float, warning_ohm: float) -> None:
        for ohm, (setting, lowest, highest) in zip((alarm_ohm, warning_ohm), cls.LEVELS, strict=True):
            if not lowest <= ohm <= highest:
                span = f"{show(lowest, 'ohm')} to {show(highest, 'ohm')}"
                raise SettingError(f"the {cls.MODEL} takes {span} as {setting.name}, not {show(ohm, 'ohm')}")

    def set_levels(self, alarm_ohm: float, warning_ohm: float) -> None:
        self.check_levels(alarm_ohm, warning_ohm)
        for ohm, (setting, *_) in zip((alarm_ohm, warning_ohm), self.LEVELS, strict=True):
            self._write(setting, round(ohm / 1000))

    def restore(self) -> None:
        self._restore(setting for setting, *_ in self.LEVELS)

    def stop(self) -> None:
        try:
            self._restore(reversed([*self._originals]))  # the lock was opened first, so it closes last
        finally:
            super().stop()

    def _read(self, setting: Any) -> int:
        raise NotImplementedError

    def _store(self, setting: Any, value: int) -> None:
        raise NotImplementedError

    def _refusal(self, error_frame: bytes) -> tuple[int, str]:
        """The command that an error frame concerns, and the reason."""
        raise NotImplementedError

    def _identify(self) -> None:
        """The models use the same identifiers for other commands, so send nothing until this is sure."""
        inbox, info = self.can.listen(), self.settings.mapped["r"].message
        for _ in range(round(_POWER_UP_S / GAP_S)):
            self.context.wait(GAP_S)
            frames = inbox.take()
            lengths = set(frames.length[frames.carrying(info.frame_id, self._extended)].tolist())
            for length in lengths - {info.length}:
                guess = f". Is it an {_MODELS[length]}?" if length in _MODELS else ""
                raise self._error(f"frame 0x{info.frame_id:X} has {length} bytes, not {info.length}{guess}")
            if lengths:
                return
        raise self._error(
            f"no frame 0x{info.frame_id:X} in {_POWER_UP_S:g} s. Check its power and its protocol"
        )

    def _write(self, setting: Any, value: int) -> None:
        if (before := self._read(setting)) != value:
            if setting != self.LOCK[0]:
                self._write(*self.LOCK)
            self._originals.setdefault(setting, before)
            self.context.log(f"{self.MODEL}: {setting.name} goes from {before} to {value}")
            self._put(setting, value)

    def _put(self, setting: Any, value: int) -> None:
        self._store(setting, value)
        for pause_s in _READ_BACK_S:
            if pause_s:
                self.context.wait(pause_s)
            found = self._read(setting)
            if found == value:
                return
        raise self._error(f"{setting.name} reads back as {found}, not {value}")

    def _await(self, name: str, value: float, patience_s: float) -> bool:
        """Wait for a broadcast in which a signal has this value."""
        inbox, deadline_s = self.can.listen(), self.context.clock.now() + patience_s
        while self.context.clock.now() < deadline_s:
            self.context.wait(GAP_S)
            tables = self.settings.decode(inbox.take()).values()
            if any((table[name] == value).any() for table in tables if name in table):
                return True
        return False

    def _restore(self, settings: Iterable[Any]) -> None:
        """One that fails does not keep the others from being put back."""
        failures = []
        for setting in filter(self._originals.__contains__, settings):
            try:
                self._put(setting, self._originals[setting])
                del self._originals[setting]
            except DeviceError as error:
                failures.append(f"{error}, so set {setting.name} back to {self._originals[setting]} yourself")
        if failures:
            raise DeviceError("; ".join(failures))

    def _request(self, request: bytes, echo: bytes) -> bytes:
        """What follows `echo` in the reply."""
        inbox = self.can.listen()
        self._send(request)
        while self.context.clock.now() < self._sent_s + _REPLY_S:
            self.context.wait(GAP_S)
            frames = inbox.take()
            # The iso175's specification prints the error frame with the request's id, so listen on both.
            asked, answered = (frames.carrying(frame_id, self._extended) for frame_id in self._ids)
            for row in np.flatnonzero((asked | answered) & (frames.flags & SENT == 0)):
                reply = frames.payload(int(row))
                if reply[:1] == b"\xff" and len(reply) > 2:
                    command, reason = self._refusal(reply)
                    raise self._error(f"request 0x{command:02X} was refused: {reason}")
                if answered[row] and reply.startswith(echo) and len(reply) == len(request):
                    return reply[len(echo) :]
        raise self._error(f"no reply to request 0x{echo.hex().upper()}")

    def _send(self, request: bytes) -> None:
        while (early_s := self._sent_s + GAP_S - self.context.clock.now()) > 1e-6:
            self.context.wait(early_s)
        self.can.send(self._ids[0], request, self._extended)
        self._sent_s = self.context.clock.now()

    def _error(self, text: str) -> DeviceError:
        return DeviceError(f"{self.context.name} ({self.MODEL}): {text}")
