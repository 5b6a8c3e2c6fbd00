"""The SCPI side of an emulated instrument."""

import re
from collections.abc import Callable
from functools import cached_property, partial
from typing import ClassVar

from lab.twin.manners import Manners
from lab.twin.server import Connection, Listener

Handler = Callable[[str], object]
SERIAL = "TWIN"  # in every identity, so that a run can never pass for hardware
_ERRORS = {
    -100: "Command error",
    -113: "Undefined header",
    -201: "Invalid while in local",
    -220: "Parameter error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -225: "Out of memory",
}


class Refusal(Exception):
    """Queues an error code."""


class ScpiEmulator(Listener):
    """`commands` maps headers as manuals print them, such as "[SOURce:]VOLTage?", to their handlers."""

    IDENTITY: ClassVar[str]
    NO_ERROR: ClassVar[str] = '+0,"No error"'
    UNKNOWN: ClassVar[int] = -113
    QUEUE: ClassVar[int] = 20
    AWKWARD = Manners(reply_s=0.005, jitter=0.5)
    MEASURING: ClassVar[str] = r"(?i):?(READ|MEAS\S*)\?"  # the messages that take `reading_s`
    _acted_s = 0.0  # when the last write so far will have acted

    def commands(self) -> dict[str, Handler]:
        return {
            "*IDN?": lambda _: self.IDENTITY,
            "*CLS": lambda _: self.errors.clear(),
            "SYSTem:ERRor[:NEXT]?": lambda _: self.errors.pop(0) if self.errors else self.NO_ERROR,
        }

    @cached_property
    def errors(self) -> list[str]:
        return []

    def serve(self, connection: Connection) -> None:
        for message in connection.take(b"\n"):
            if message:
                self.receive(connection, message)

    def receive(self, connection: Connection, message: str) -> None:
        """Writes act late, and in their order. Queries do not wait for them."""
        only_asks = all("?" in part for part in message.split(";") if part.strip())
        if only_asks or not self.manners.write_s:
            self.execute(connection, message)
            return
        self._acted_s = max(self._acted_s, self.twin.now_s + self.varied(self.manners.write_s))
        self.twin.at(self._acted_s, partial(self.execute, connection, message))

    def execute(self, connection: Connection, message: str) -> None:
        reply = self.answer(message)
        if reply is not None:
            connection.reply(f"{reply}\n".encode("latin-1"), bool(re.match(self.MEASURING, message)))

    def answer(self, message: str) -> str | None:
        replies = []
        for command in message.split(";"):
            header, _, argument = command.strip().removeprefix(":").partition(" ")
            try:
                reply = self._handler(header.upper())(argument.strip())
            except Refusal as refusal:
                self.refuse(refusal.args[0])
            except (ValueError, LookupError):
                self.refuse(-224)
            else:
                replies += [str(reply)] if header.endswith("?") else []
        return ";".join(replies) if replies else None

    def refuse(self, code: int) -> None:
        if len(self.errors) < self.QUEUE:
            self.errors.append(f'{code},"{_ERRORS[code]}"')

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], Handler]]:
        return [(_pattern(header), handler) for header, handler in self.commands().items()]

    def _handler(self, header: str) -> Handler:
        for pattern, handler in self._patterns:
            if pattern.fullmatch(header):
                return handler
        raise Refusal(self.UNKNOWN)


def _pattern(header: str) -> re.Pattern[str]:
    text = re.sub("[*?]", r"\\\g<0>", header)
    text = re.sub("[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", text)
    return re.compile(text.replace("[", "(?:").replace("]", ")?"))


def switch(argument: str) -> bool:
    return {"ON": True, "1": True, "OFF": False, "0": False}[argument.upper()]


def channels(argument: str) -> list[int]:
    if not (match := re.search(r"\(@([\d:, ]+)\)", argument)):
        raise ValueError(argument)
    spans = [[int(end) for end in span.split(":")] for span in match[1].split(",")]
    return [channel for span in spans for channel in range(span[0], min(span[-1], span[0] + 999) + 1)]
