"""A hand-held meter with a display of four digits."""

import math
from collections.abc import Iterator

from instruments.driver import Prompt
from instruments.units import show
from lab.twin.inputs import MeterInput
from lab.twin.network import Element


class ManualMeter(MeterInput):
    _plugged = True

    def elements(self) -> Iterator[Element]:
        return super().elements() if self._plugged else iter(())

    def update(self) -> None:
        if self._plugged:
            super().update()

    def act(self, prompt: Prompt) -> str | None:
        action = prompt.action
        self._plugged = action.get("meter_plugged", self._plugged)
        if action.get("hands", {}).get("meter"):
            self._plugged = True
        unit = action.get("read")
        # Volts are read from a distance, so the meter stays in whatever function it was left in.
        self.choose(action.get("function", unit if unit in ("ohm", "F") else self.function))
        if not unit:
            return None
        value = self.read() if self._plugged else math.nan
        return "OL" if math.isnan(value) else show(value, self.function)


EMULATOR = ManualMeter
