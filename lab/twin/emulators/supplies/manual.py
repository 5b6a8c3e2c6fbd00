"""A supply with a knob and a switch."""

from instruments.driver import Prompt
from lab.twin.inputs import Source


class ManualSupply(Source):
    def act(self, prompt: Prompt) -> None:
        if "supply_v" in prompt.action:
            self.drive(prompt.action["supply_v"])


EMULATOR = ManualSupply
