"""The role of a hipot tester: a supply that runs one timed test, judges it, and switches itself off."""

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable


@dataclass(frozen=True)
class Hipot:
    """`limit` is the lowest resistance if `unit` is "ohm", and the highest current if it is "A"."""

    voltage_v: float
    unit: Literal["ohm", "A"]
    limit: float
    ramp_s: float
    duration_s: float


@dataclass(frozen=True)
class Outcome:
    """`passed` is None where the tester did not judge the device. A reading that it lacks is NaN."""

    passed: bool | None
    text: str
    voltage_v: float
    reading: float
    duration_s: float


@runtime_checkable
class Tester(Protocol):
    """What a tester offers besides the role `Supply`."""

    @staticmethod
    def check(test: Hipot) -> None:
        """Raise SettingError unless this model can run the test."""

    def choose(self, test: Hipot) -> None:
        """The test that the next `prepare` programs."""

    def outcome(self) -> Outcome:
        """Of the test that has just ended."""
