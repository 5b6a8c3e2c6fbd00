"""An electronic contactor with its own insulation monitor, described by a DBC and a signal map."""

from typing import Any, ClassVar, Self

from cantools.database import Message
from cantools.database.errors import Error
from pydantic import Field, model_validator

from dbc.load import load
from instruments.monitors.can_monitor import CanMonitor, CanMonitorSettings
from instruments.roles import SIGNALS
from instruments.units import Ampere, Model, Ohm, Second

GATES = ("pdsg", "dsg", "pchg", "chg", "efuse")
MODES = ("shutdown", "pre-discharge", "discharge", "pre-charge", "charge")


class Commands(Model):
    """The message that commands it, and the values of its signals for each mode and for a reset."""

    message: str
    shutdown: dict[str, float]
    pre_discharge: dict[str, float]
    discharge: dict[str, float]
    pre_charge: dict[str, float]
    charge: dict[str, float]
    reset: dict[str, float]


class ContactorSettings(CanMonitorSettings):
    """`current_a` is positive out of the battery. `answer_s` is the longest from a command to its status."""

    UNITS: ClassVar = SIGNALS | dict.fromkeys(GATES, "") | {"current_a": "A"}
    REQUIRED: ClassVar[Any] = ("rp", "rn", "warning", "current_a", *GATES)
    commands: Commands
    precharge_ohm: Ohm = Field(allow_inf_nan=False)
    efuse_a: Ampere = Field(gt=0)
    answer_s: Second = Field(0.2, gt=0, le=5)

    @property
    def command_message(self) -> Message:
        for message in load(self.dbc).messages:
            if message.name.lower() == self.commands.message.lower():
                return message
        raise ValueError(f"commands.message: {self.dbc.name} has no message {self.commands.message!r}")

    def payload(self, command: str) -> bytes:
        """A signal that the command leaves out has its start value from the DBC, or else 0."""
        message, field = self.command_message, command.replace("-", "_")
        names = {signal.name.lower(): signal.name for signal in message.signals}
        values: dict[str, Any] = {signal.name: signal.initial or 0 for signal in message.signals}
        for name, value in getattr(self.commands, field).items():
            if name.lower() not in names:
                known = ", ".join(names.values())
                raise ValueError(f"commands.{field}: {message.name} has no signal {name!r}; it has {known}")
            values[names[name.lower()]] = value
        try:
            return bytes(message.encode(values))
        except (Error, OverflowError, ValueError) as error:
            raise ValueError(f"commands.{field}: {error}") from None

    @model_validator(mode="after")
    def _encodable(self) -> Self:
        for command in (*MODES, "reset"):
            self.payload(command)
        return self


class CanContactor(CanMonitor):
    """A command proves nothing: what the contactor did shows in its signals, and in the current."""

    Settings = ContactorSettings

    def command(self, name: str) -> None:
        """One of `MODES`, or "reset", which clears a tripped eFuse."""
        message = self.settings.command_message
        self.can.send(message.frame_id, self.settings.payload(name), message.is_extended_frame)
        self.context.log(f"contactor commanded: {name}")

    def restore(self) -> None:
        self.command("shutdown")

    def stop(self) -> None:
        self.restore()
        super().stop()
