"""What every driver is given, and what it offers."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol

from pydantic import AfterValidator

from instruments.links.serial_port import as_resource
from instruments.units import Model

if TYPE_CHECKING:
    from instruments.links.can_link import CanLink

TWIN = "twin"


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def spawn(self, work: Callable[[float], None]) -> Callable[[], None]:
        """Keep calling `work(longest_wait_s)` as time passes. Returns the function that stops it."""

    def schedule(self, work: Callable[[], float]) -> Callable[[], None]:
        """Call `work` now, and again at each time that it returns. Returns the function that stops it."""


@dataclass(frozen=True)
class Prompt:
    """A request to the operator.

    With a `unit` it asks for a reading, otherwise for a confirmation. A prompt that needs a `touch`
    of the bench is only put once discharge is proved. `action` says the same as `text`, as data.
    """

    text: str
    unit: str = ""
    touch: bool = True
    action: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Context:
    """`wait` keeps the bench supervised while time passes; `clock.sleep` is for pauses of milliseconds.

    `attend(call)` runs a call that blocks, such as a read, and keeps the bench supervised until it returns.
    `background(work)` is `clock.spawn` for work that blocks on this instrument's replies.
    `trace(event, text)` adds a line to the transcript that `imdlab doctor` can save.
    """

    name: str
    clock: Clock
    wait: Callable[[float], None]
    ask: Callable[[Prompt], str]
    log: Callable[[str], None]
    can: "CanLink | None" = None
    library: Any = None  # the twin's stand-in for a vendor's library
    attend: Callable[[Callable[[], Any]], Any] = lambda call: call()
    trace: Callable[[str, str], None] = lambda event, text: None
    background: Callable[[Callable[[float], None]], Callable[[], None]] | None = None


def _resource(text: str) -> str:
    from pyvisa.rname import InvalidResourceName, parse_resource_name

    if text == TWIN:
        return text
    if re.search("[<>]", text):
        raise ValueError(f"{text!r} is a placeholder: put the instrument's own address there")
    text = as_resource(text.strip())
    try:
        parse_resource_name(text)
    except InvalidResourceName:
        examples = "TCPIP::HOST::5025::SOCKET, nor a serial port such as COM3 or /dev/ttyUSB0"
        raise ValueError(f"{text!r} is not a VISA resource such as {examples}") from None
    return text


def canonical(resource: str) -> str:
    """One spelling for each address: "TCPIP::" is "TCPIP0::"."""
    return re.sub("^([A-Z]+)0::", r"\1::", resource.upper()) if resource != TWIN else TWIN


Resource = Annotated[str, AfterValidator(_resource)]


class Settings(Model):
    """The fields of an instrument's table in the bench file."""

    driver: str
    make_and_model: str = ""  # for the report, where the instrument cannot tell its own
    serial_number: str = ""  # likewise
    calibrated_on: date | None = None
    calibration_due: date | None = None


class Driver:
    """Creating a driver connects to nothing, so that a plan can be checked against it first."""

    Settings: ClassVar[type[Settings]] = Settings
    needs_operator: ClassVar[bool] = False
    uses_library: ClassVar[bool] = False  # and no socket, so only a twin in this process can stand in

    def __init__(self, settings: Any, context: Context) -> None:
        self.settings = settings
        self.context = context

    def open(self) -> str:
        """Connect without changing anything, and return the instrument's identity."""
        return self.settings.driver

    def close(self) -> None:
        """Give the instrument back."""


@dataclass(frozen=True)
class Reading:
    """A value, and the half-width that its declared accuracy allows. An overload is NaN."""

    value: float
    tolerance: float = 0.0

    @property
    def overloaded(self) -> bool:
        return math.isnan(self.value)
