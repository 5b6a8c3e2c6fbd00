"""A piece of the twin: some circuit elements, and whatever they do as time passes."""

import math
import zlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from instruments.driver import Prompt
from lab.twin.manners import Manners
from lab.twin.network import Element

if TYPE_CHECKING:
    from lab.twin.twin import Twin

Frame = tuple[float, int, bool, bytes]  # time, identifier, extended, payload


class Part:
    """The bus lies between the nodes "p" and "n"; "0" is the chassis; the DMM is between "hi" and "lo".

    `FAULTS` names and describes the defects that `--fault` can put into this part.
    `AWKWARD` is what its manual allows, and holds if `[twin] awkward` is on.
    """

    FAULTS: ClassVar[Mapping[str, str]] = {}
    AWKWARD = Manners()
    next_event_s = math.inf  # the twin stops exactly there, and calls `update`

    def __init__(self, twin: "Twin", name: str, settings: Any) -> None:
        self.twin, self.name, self.settings = twin, name, settings
        self.random = np.random.default_rng([twin.seed, zlib.crc32(name.encode())])

    @cached_property
    def manners(self) -> Manners:
        settings = self.twin.settings
        usual = self.AWKWARD if settings.awkward else Manners()
        return usual.overridden(settings.links.get(self.name, Manners()))

    def varied(self, longest_s: float) -> float:
        return longest_s * (1 - self.manners.jitter * self._chance.random())

    @cached_property
    def _chance(self) -> np.random.Generator:
        return np.random.default_rng([self.twin.seed, zlib.crc32(self.name.encode()), 1])

    def elements(self) -> Iterable[Element]:
        """Call `twin.changed()` whenever this would give something else."""
        return ()

    def record(self, start_s: float, end_s: float) -> None:
        """Observe a span of time in which the network stayed the same. Change nothing in it here."""

    def update(self) -> None:
        """Act at `twin.now_s`."""

    def hear(self, frame_id: int, extended: bool, data: bytes) -> None:
        """A CAN frame from the tester."""

    def act(self, prompt: Prompt) -> str | None:
        """Do what a prompt asks of the operator, if it concerns this part, and return any reading."""
        return None


def ticks(start_s: float, end_s: float, rate_hz: float, origin_s: float = 0.0) -> np.ndarray:
    """The numbers of a clock's ticks after `start_s` and up to `end_s`."""
    first, last = (math.floor((time_s - origin_s) * rate_hz + 1e-6) for time_s in (start_s, end_s))
    return np.arange(first + 1, last + 1)
