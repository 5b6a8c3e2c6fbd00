"""A supply's command table, and the checks that refuse one which cannot prove "off"."""

import math
import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from instruments.links.commands import (
    NOT_EMPTY,
    Command,
    Commands,
    Query,
    Replies,
    Scale,
    Template,
    among,
    listed,
    plain,
    spelt_out,
    takes_value,
    value_in,
)
from instruments.units import Model, Second

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("tables").glob("*.toml"))}
Bit = Annotated[int, Field(ge=0, le=31)]
_SAYS_ON = re.compile(r"\b(ON|1|START|ENAB(LE)?)$")
_SAYS_OFF = re.compile(r"\b(OFF|0|STOP|DIS(ABLE)?)$")
_INVERTS = re.compile(r"INH|RSD|SHUT|STANDBY|STBY")
_COMMONLY_ON = ("OUTP ON", "OUTP:START")
_NO_PROOF = 'so this table cannot prove "off"'


class Output(Model):
    """With `bit`, the reply is a register, and that bit's 1 or 0 is held to `is_on` and `is_off`."""

    on: Annotated[Commands, NOT_EMPTY]
    off: Annotated[Commands, NOT_EMPTY]
    query: Query
    bit: Bit | None = None
    is_on: Annotated[Replies, NOT_EMPTY] = ("1", "ON")
    is_off: Annotated[Replies, NOT_EMPTY] = ("0", "OFF")

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        for name in ("off", "query"):
            if isinstance(given, dict) and name not in given:
                raise ValueError(f"{name} is missing, {_NO_PROOF}")
        return given

    @model_validator(mode="after")
    def _tells_on_from_off(self) -> Self:
        for reply in self.is_off:
            if among(reply, self.is_on):
                raise ValueError(f"the reply {reply!r} is in both is_on and is_off, {_NO_PROOF}")
        if self.bit is not None and not all(among(bit, self.is_on + self.is_off) for bit in "01"):
            raise ValueError(f"with bit, one of is_on and is_off must be 1 and the other 0, {_NO_PROOF}")
        on, off = plain(self.on[-1]), plain(self.off[-1])
        if _SAYS_OFF.search(on) and _SAYS_ON.search(off) and not _INVERTS.search(off):
            raise ValueError(f"on and off are swapped: {self.off[-1]!r} would switch the output on")
        return self


class Level(Model):
    """A set value. The supply takes `scale` for each SI unit. `step` is its resolution, in SI units."""

    UNIT: ClassVar[str] = "V"
    set: Template
    query: Query
    rating: Query | None = None
    scale: Scale = 1.0
    step: float = Field(0.0, ge=0, le=10)


class Current(Level):
    UNIT = "A"
    step: float = Field(0.0, ge=0, le=1)


class Power(Level):
    UNIT = "W"
    step: float = Field(0.0, ge=0, le=1000)


class Period(Level):
    UNIT = "s"
    step: float = Field(0.0, ge=0, le=1)


class Step(Model):
    """A command, and how it reads back. Plain text is a command that has no read-back."""

    set: Command
    query: Query | None = None
    reply: Replies = ()

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"set": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if bool(self.query) != bool(self.reply):
            raise ValueError("query and reply go together: give both")
        return self


class Register(Model):
    query: Query
    alarms: dict[Bit, str] = Field(min_length=1)


class Watchdog(Model):
    """Without `arm`, setting the period arms it. `left` answers above 0 while armed, and 0 after expiry."""

    period: Period
    arm: Step | None = None
    left: Query | None = None
    disarm: Commands = ()
    longest_s: Second = math.inf

    @model_validator(mode="after")
    def _reads_back(self) -> Self:
        if self.arm and not (self.arm.query or self.left):
            raise ValueError("nothing shows that it is armed: give arm a query and a reply")
        return self


class SupplyTable(Model):
    """`clients` serves the twin and `port` serves `imdlab init`. All else is sent to the supply."""

    version: Literal[1] = 1
    description: str = ""
    identity: Annotated[Replies, NOT_EMPTY]
    port: int = Field(5025, ge=1, le=65535)
    clients: int = Field(1, ge=1)
    gap_s: Second = Field(0.0, le=0.2)
    remote: Commands = ()
    local: Commands = ()
    clear: Commands = ()
    errors: Query | None = None
    setup: Annotated[tuple[Step, ...], BeforeValidator(listed)] = ()
    output: Output
    measure: Query
    voltage: Level
    current: Current
    power: Power | None = None
    overvoltage: Level | None = None
    limit: Template | None = None
    status: Annotated[tuple[Register, ...], BeforeValidator(listed)] = ()
    watchdog: Watchdog | None = None

    @property
    def levels(self) -> dict[str, Level]:
        found = {name: getattr(self, name) for name in ("voltage", "current", "power", "overvoltage")}
        found["watchdog.period"] = self.watchdog.period if self.watchdog else None
        return {name: level for name, level in found.items() if level}

    @property
    def steps(self) -> tuple[Step, ...]:
        arm = self.watchdog.arm if self.watchdog else None
        return (*self.setup, arm) if arm else self.setup

    @property
    def harmless_queries(self) -> tuple[str, ...]:
        """Not `errors` or `watchdog.left`: to read those is to clear them."""
        found = [query for level in self.levels.values() for query in (level.query, level.rating)]
        return tuple(query for query in (*found, *(step.query for step in self.steps)) if query)

    @model_validator(mode="after")
    def _each_query_has_one_job(self) -> Self:
        others = {f"{name}.query": level.query for name, level in self.levels.items()}
        others |= {f"{name}.rating": level.rating or "" for name, level in self.levels.items()}
        others |= {f"the query of {step.set!r}": step.query or "" for step in self.steps}
        others |= {"errors": self.errors or "", "watchdog.left": getattr(self.watchdog, "left", None) or ""}
        if self.output.bit is None:
            others |= {f"status.{place}": own.query for place, own in enumerate(self.status)}
        for name, query in {"measure": self.measure, "output.query": self.output.query}.items():
            if query.startswith("*") and not (name == "output.query" and self.output.bit is not None):
                raise ValueError(f"{name}: {query!r} does not read the output, {_NO_PROOF}")
            if re.search("CURRENT|POWER", spelt_out(query)) and name == "measure":
                raise ValueError(f"{name}: {query!r} does not read the voltage, {_NO_PROOF}")
            for other, text in others.items():
                if spelt_out(text) == spelt_out(query):
                    raise ValueError(f"{name}: {query!r} is also {other}, {_NO_PROOF}")
            others[name] = query
        seen: dict[str, str] = {}
        for name, level in self.levels.items():
            for text in (level.set, level.query):
                if seen.setdefault(spelt_out(text), name) != name:
                    raise ValueError(f"{name}: {text!r} is also given to {seen[spelt_out(text)]}")
        return self

    @model_validator(mode="after")
    def _only_on_switches_on(self) -> Self:
        others = {
            "output.off": self.output.off,
            "remote": self.remote,
            "local": self.local,
            "clear": self.clear,
            "setup or watchdog.arm": tuple(step.set for step in self.steps),
            "watchdog.disarm": self.watchdog.disarm if self.watchdog else (),
            "limit": (self.limit,) if self.limit else (),
        }
        others |= {f"{name}.set": (level.set,) for name, level in self.levels.items()}
        for name, texts in others.items():
            for text in texts:
                if any(_could_be(text, on) for on in (self.output.on[-1], *_COMMONLY_ON)):
                    raise ValueError(f"{name}: {text!r} would switch the output on, {_NO_PROOF}")
                if plain(text).startswith("*RCL"):
                    raise ValueError(f"{name}: {text!r} recalls a state that may be on, {_NO_PROOF}")
        return self


def _could_be(text: str, command: str) -> bool:
    if plain(command).endswith(" ON") and spelt_out(text) == "VOLTAGE {value}":
        return False  # some supplies switch on with "VOLT ON", and to them "VOLT 1" is one volt
    text, command = spelt_out(text), spelt_out(command)
    return value_in(text, command) is not None if takes_value(text) else text == command


@cache
def shipped(name: str) -> SupplyTable:
    return SupplyTable.model_validate(tomllib.loads(SHIPPED[name].read_text(encoding="utf-8")))
