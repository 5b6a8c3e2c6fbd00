"""An instrument that is played from the commands in a user's file. It knows those, and no others."""

from collections.abc import Callable
from functools import cached_property

from instruments.links.commands import plain, takes_value, value_in
from lab.twin.scpi import SERIAL, Refusal, ScpiEmulator
from lab.twin.server import Connection


class Played(ScpiEmulator):
    """`queries` give replies. A write's handler gets the number in it, or 0 if it takes none."""

    def queries(self) -> dict[str, Callable[[], object]]:
        raise NotImplementedError

    def writes(self) -> dict[str, Callable[[float], object]]:
        raise NotImplementedError

    def common_queries(
        self, identity: tuple[str, ...], errors: str | None
    ) -> dict[str, Callable[[], object]]:
        found: dict[str, Callable[[], object]] = {}
        found["*IDN?"] = lambda: ",".join([*identity, f"{SERIAL} played from its table"])
        if errors:
            found[errors] = lambda: self.errors.pop(0) if self.errors else self.NO_ERROR
        return found

    def serve(self, connection: Connection) -> None:
        connection.received = connection.received.replace(b"\r", b"\n")
        super().serve(connection)

    def answer(self, message: str) -> str | None:
        try:
            if "?" in message:
                return str(self._queries[plain(message)]())
            self.write(plain(message))
        except KeyError:
            self.refuse(self.UNKNOWN)
        except Refusal as refusal:
            self.refuse(refusal.args[0])
        return None

    def write(self, message: str) -> None:
        """A message may be a command of its own and fit a template too, as "VOLT 0" does."""
        known = False
        for text, handler in self._writes:
            value = value_in(text, message) if takes_value(text) else None
            if value is not None or text == message:
                handler(value or 0.0)
                known = True
        if not known:
            raise Refusal(self.UNKNOWN)

    @cached_property
    def _queries(self) -> dict[str, Callable[[], object]]:
        return {plain(text): reply for text, reply in self.queries().items()}

    @cached_property
    def _writes(self) -> list[tuple[str, Callable[[float], object]]]:
        return [(plain(text), handler) for text, handler in self.writes().items()]
