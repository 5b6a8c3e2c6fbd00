"""The ways in which work ends early, each with its exit code."""

from dbc.errors import DbcError
from instruments.errors import InstrumentError, SettingError


class InputError(Exception):
    """A file, field or option is wrong. The message names it and says what to do. Exit code 2."""


class BenchError(Exception):
    """The bench did not do what it was asked, so the device was not judged. Exit code 3."""


class RackFault(BenchError):
    """The rack is not what its bench file says. The message names the part."""

    def __str__(self) -> str:
        return f"the rack is at fault, so the device was not judged: {super().__str__()}"


class SafetyTrip(BenchError):
    """A condition for keeping the high voltage on no longer held. Exit code 3."""


class NotSafe(BenchError):
    """Discharge could not be proved: the bench may be live, and is latched. Exit code 3."""


BAD_INPUT = (InputError, DbcError, SettingError)
BENCH_FAULT = (BenchError, InstrumentError)
