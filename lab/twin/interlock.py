"""The interlock loop, when a prompt asks the operator to open or close it."""

from typing import ClassVar

from instruments.driver import Prompt
from lab.twin.part import Part


class Interlock(Part):
    """While `cuts`, the supply's power stage gives nothing, whatever its output switch says."""

    FAULTS: ClassVar = {
        "bridged-interlock": "the interlock loop is bridged, so it never opens",
        "unwired-interlock": "the interlock loop opens, but does not cut the supply",
    }
    cuts = False

    def act(self, prompt: Prompt) -> None:
        if "interlock" not in prompt.action or "bridged-interlock" in self.twin.faults:
            return
        self.twin.interlock_closed = bool(prompt.action["interlock"])
        self.cuts = not self.twin.interlock_closed and "unwired-interlock" not in self.twin.faults
        self.twin.changed()
