"""What a terminal, a console or a test sees of the bench, and how it answers."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from enum import StrEnum

from instruments.driver import Prompt
from instruments.roles import Table
from lab.errors import BenchError


class State(StrEnum):
    UNKNOWN = "UNKNOWN"
    SAFE = "SAFE"
    LIVE = "LIVE"
    DISCHARGING = "DISCHARGING"
    LATCHED = "LATCHED"


class BenchObserver:
    """Called from the thread that guards the high voltage, so no method may block.

    Setting `stop`, from any thread, ends the run as Ctrl-C does.
    """

    attended = False

    def __init__(self) -> None:
        self.stop = threading.Event()

    def state_changed(self, state: State) -> None:
        """The bench has entered a state."""

    def sampled(self, samples: Table, readings: Mapping[str, float]) -> None:
        """New samples of the DAQ, and the monitor's latest readings."""

    def ask(self, prompt: Prompt) -> Future[str]:
        """Put a prompt to the operator. The future is cancelled if the run ends first."""
        raise BenchError(f"nobody is there to answer: {prompt.text}")
