"""One SCPI link on pyvisa, for every driver."""

import math
import re
import socket
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, TypeVar

import pyvisa
from pydantic import Field

from instruments.driver import Context, Driver, Resource, Settings
from instruments.errors import InstrumentError
from instruments.units import Second

T = TypeVar("T")
OVERLOAD = 9e37
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?) ?(k?)(?:[VAW]|OHM)?", re.IGNORECASE)


class ScpiSettings(Settings):
    resource: Resource
    timeout_s: Second = Field(1.0, gt=0)
    visa_library: str = "@py"


def number(reply: str) -> float:
    """A number with or without its unit. An overload is NaN."""
    if not (match := _NUMBER.fullmatch(reply.strip())):
        raise ValueError(reply)
    value = float(match[1]) * (1000 if match[2] else 1)
    return value if abs(value) < OVERLOAD else math.nan


def flag(reply: str) -> bool:
    return {"ON": True, "1": True, "OFF": False, "0": False}[reply.strip().upper()]


class ScpiDriver(Driver):
    """After any failure the connection is dropped, so that a late reply can never answer the next query."""

    Settings: ClassVar[type[Settings]] = ScpiSettings
    IDENTITY: ClassVar[str]  # a pattern for the reply to *IDN?
    MODELS: ClassVar[str]
    GAP_S: ClassVar[float] = 0.0
    IDLE_S: ClassVar[float] = math.inf  # the instrument may have closed a socket that was idle for longer

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.identity = ""
        self._lock = threading.RLock()
        self._visa: Any = None
        self._last_s = -math.inf

    def open(self) -> str:
        with self._exchange("*IDN?"):
            return self.identity

    def close(self) -> None:
        self._drop()

    def write(self, message: str) -> None:
        """A write proves nothing: on a closed socket the first one still reports success."""
        with self._exchange(message):
            self._send(message)

    def query(self, message: str, parse: Callable[[str], T]) -> T:
        with self._exchange(message):
            self._send(message)
            reply = self._visa.read().strip()
            try:
                return parse(reply)
            except (ValueError, LookupError):
                raise self.error(f"{message} was answered with {reply[:80]!r}") from None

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
                if self.context.clock.now() - self._last_s > self.IDLE_S:
                    self._drop()
                if self._visa is None:
                    self._connect()
                yield
            except BaseException as error:
                self._drop()
                if isinstance(error, pyvisa.Error | OSError):
                    hint = "Check its power, its cable and its address"
                    raise self.error(f"no answer to {message} ({error}). {hint}") from error
                raise

    def _connect(self) -> None:
        timeout_ms = self.settings.timeout_s * 1000
        try:
            with warnings.catch_warnings(action="ignore"):  # of every optional backend that is missing
                manager = pyvisa.ResourceManager(self.settings.visa_library)
            self._visa = manager.open_resource(
                self.settings.resource,
                open_timeout=int(timeout_ms),
                timeout=timeout_ms,
                read_termination="\n",
                write_termination="\n",
                encoding="latin-1",
            )
        except Exception as error:  # pyvisa-py raises a bare Exception for a host that it cannot find
            raise self.error(f"cannot connect ({error}). Check its address") from error
        with suppress(AttributeError, KeyError, OSError):  # pyvisa-py refuses the VISA attribute for this
            session = self._visa.visalib.sessions[self._visa.session]
            session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._send("*IDN?")
        identity = self._visa.read().strip()
        if not re.search(self.IDENTITY, identity, re.IGNORECASE):
            raise self.error(f"it answers as {identity[:80]!r}, not as {self.MODELS}. Check the address")
        self.identity = identity

    def _send(self, message: str) -> None:
        clock = self.context.clock
        if (early_s := self._last_s + self.GAP_S - clock.now()) > 0:
            clock.sleep(early_s)
        self._visa.write(message)
        self._last_s = clock.now()

    def _drop(self) -> None:
        with self._lock:
            visa, self._visa = self._visa, None
            if visa is not None:
                with suppress(pyvisa.Error, OSError):
                    visa.close()
