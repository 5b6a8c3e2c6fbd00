"""One SCPI link on pyvisa, for every driver."""

import math
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, ClassVar, Literal, TypeVar

import pyvisa
from pydantic import Field, field_validator

from instruments.driver import Context, Driver, Resource, Settings
from instruments.errors import InstrumentError
from instruments.links import visa
from instruments.links.serial_port import SerialSettings, port_name
from instruments.units import Second

T = TypeVar("T")
OVERLOAD = 9e37
_RETRY_S = 0.05
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?) ?(k?)(?:[VAW]|OHM)?", re.IGNORECASE)


class ScpiSettings(Settings, SerialSettings):
    """`timeout_s` is how long a reply may take, and `acts_within_s` how long a write may take to act."""

    resource: Resource
    timeout_s: Second = Field(1.0, gt=0, allow_inf_nan=False)
    acts_within_s: Second = Field(1.0, ge=0, le=10)
    terminator: Literal["LF", "CR", "CRLF"] = "LF"
    visa_library: str = "@py"

    @field_validator("terminator", mode="before")
    @classmethod
    def _however_it_is_written(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        return re.sub("[ +/<>]", "", given.replace("\r", "CR").replace("\n", "LF")).upper()


def number(reply: str) -> float:
    """A number with or without its unit. An overload is NaN."""
    if not (match := _NUMBER.fullmatch(reply.strip())):
        raise ValueError(reply)
    value = float(match[1]) * (1000 if match[2] else 1)
    return value if abs(value) < OVERLOAD else math.nan


def flag(reply: str) -> bool:
    return {"ON": True, "1": True, "OFF": False, "0": False}[reply.strip().upper()]


def unquoted(reply: str) -> str:
    return reply.strip('"')


class ScpiDriver(Driver):
    """After any failure the connection is dropped, so that a late reply can never answer the next query."""

    Settings: ClassVar[type[Settings]] = ScpiSettings
    IDENTITY: str  # a pattern for the reply to *IDN?
    MODELS: str
    GAP_S: float = 0.0
    SURVEY: tuple[str, ...] = ()  # queries of a run that change nothing, for doctor's transcript
    IDLE_S: ClassVar[float] = math.inf  # the instrument may have closed a socket that was idle for longer

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.identity = ""
        self._lock = threading.RLock()
        self._visa: Any = None
        self._last_s = -math.inf
        self._reading = threading.Lock()  # held by a read, even by one that nobody waits for any more

    def open(self) -> str:
        with self._exchange("*IDN?"):
            return self.identity

    def close(self) -> None:
        self._drop()

    def hang_up(self) -> None:
        """Drop the connection without a word, as the death of this process would."""
        self._drop()

    def write(self, message: str) -> None:
        """A write proves nothing: on a closed socket the first one still reports success."""
        with self._exchange(message):
            self._send(message)

    def query(self, message: str, parse: Callable[[str], T]) -> T:
        with self._exchange(message):
            self._send(message)
            reply = self._read_line()
            try:
                return parse(reply)
            except (ValueError, LookupError):
                raise self.error(f"{message} was answered with {reply[:80]!r}") from None

    def read_back(self, message: str, parse: Callable[[str], T], fits: Callable[[T], bool]) -> T:
        """Ask until the answer `fits`, for at most `acts_within_s`. Returns the last answer, fit or not."""
        clock = self.context.clock
        deadline_s = clock.now() + self.settings.acts_within_s
        while True:
            last_try = clock.now() >= deadline_s
            found = self.query(message, parse)
            if fits(found) or last_try:
                return found
            clock.sleep(_RETRY_S)

    def expect(self, message: str, parse: Callable[[str], T], wanted: T, within: float = 0.0) -> None:
        """Wait for a write to read back as `wanted`, or raise. A number may be off by `within`."""

        def fits(found: Any) -> bool:
            return found == wanted or (within > 0 and abs(found - wanted) <= within)

        found = self.read_back(message, parse, fits)
        if not fits(found):
            text = f"{message.removesuffix('?')} reads back as {_shown(found)}, not {_shown(wanted)}"
            text += f", after {self.settings.acts_within_s:g} s (acts_within_s)"
            raise self.error("; ".join([text, *self.errors()]))  # a late write is also refused late

    def errors(self) -> list[str]:
        """Empty the error queue."""
        found = []
        for _ in range(32):
            code, text = self.query("SYST:ERR?", lambda reply: (int(reply.split(",")[0]), reply))
            if not code:
                break
            found.append(text)
        return found

    def command(self, message: str) -> None:
        with self._lock:
            self.write(message)
            if errors := self.errors():
                raise self.error(f"{message} was refused: {'; '.join(errors)}")

    def error(self, text: str) -> InstrumentError:
        return InstrumentError(f"{self.context.name} ({self.settings.resource}): {text}")

    @contextmanager
    def _exchange(self, message: str) -> Iterator[None]:
        with self._lock:
            try:
                if self._visa is not None and self.context.clock.now() - self._last_s > self.IDLE_S:
                    self._renew()
                if self._visa is None:
                    self._connect()
                yield
            except BaseException as error:
                self._drop()
                if isinstance(error, pyvisa.Error | OSError):
                    self.context.trace("failed", str(error))
                    raise self.error(
                        f"no answer to {message} ({error}). {visa.silence_hint(self.settings)}"
                    ) from error
                raise

    def _renew(self) -> None:
        """An instrument that admits one client may need a moment to see that the last one has gone."""
        self._drop()
        try:
            self._connect()
        except (InstrumentError, pyvisa.Error, OSError):
            self._drop()
            self.context.clock.sleep(4 * _RETRY_S)

    def _connect(self) -> None:
        self._visa = self.context.attend(self._open_resource)
        serial = port_name(self.settings.resource)
        if serial:
            self._receive(visa.discard_input)
        self._send("*IDN?")
        identity = self._read_line()
        if not visa.is_socket(self.settings) and not re.search(self.IDENTITY, identity, re.IGNORECASE):
            with suppress(pyvisa.VisaIOError):  # that may have been a late reply to an earlier query
                identity = self._read_line()
        if not re.search(self.IDENTITY, identity, re.IGNORECASE):
            raise self.error(f"it answers as {identity[:80]!r}, not as {self.MODELS}. Check the address")
        if serial:
            self._receive(visa.discard_input)
        self.identity = identity

    def _open_resource(self) -> Any:
        try:
            with self._reading:
                return visa.open_resource(self.settings)
        except Exception as error:  # pyvisa-py raises a bare Exception for a host that it cannot find
            self.context.trace("failed", str(error))
            cause = " ".join(str(error).split())
            raise self.error(f"cannot connect ({cause}). {visa.connection_hint(self.settings)}") from error

    def _send(self, message: str) -> None:
        clock = self.context.clock
        if (early_s := self._last_s + self.GAP_S - clock.now()) > 0:
            clock.sleep(early_s)
        self.context.trace("sent", message)
        if visa.is_socket(self.settings):
            with visa.failures():
                self._visa.write(message)
        else:  # here a write waits for the instrument to take it
            self._receive(lambda resource: resource.write(message))
        self._last_s = clock.now()

    def _read_line(self) -> str:
        reply = self._receive(visa.read_line)
        self.context.trace("received", reply)
        return reply

    def _receive(self, read: Callable[[Any], T]) -> T:
        """The bench stays supervised for as long as the instrument takes."""
        return self.context.attend(partial(self._read_alone, read, self._visa))

    def _read_alone(self, read: Callable[[Any], T], resource: Any) -> T:
        with self._reading, visa.failures():
            return read(resource)

    def _drop(self) -> None:
        with self._lock:
            resource, self._visa = self._visa, None
            if resource is not None:
                visa.close(resource)


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)[:40]
