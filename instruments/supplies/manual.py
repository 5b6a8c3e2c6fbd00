"""A supply that is worked at its panel. Only the DAQ knows what it does."""

from instruments.chores import chore
from instruments.driver import Driver
from instruments.roles import SupplySettings, SupplyStatus
from instruments.units import Ratio


class ManualSupplySettings(SupplySettings):
    accuracy: Ratio = 0.01  # of a knob and a panel meter


class ManualSupply(Driver):
    """Its panel lies outside the enclosure, so its prompts need no touch of the bench."""

    Settings = ManualSupplySettings
    needs_operator = True
    has_watchdog = False

    def prepare(self, volts: float) -> None:
        self._volts = volts

    def switch_on(self) -> None:
        text = f"With its output off, set the supply to {self._volts:g} V. Switch it on, then confirm."
        self.context.ask(chore(text, touch=False, supply_v=self._volts))

    def switch_off(self) -> None:
        """Asked every time: nothing reads back whether the output is off already."""
        text = "SWITCH THE SUPPLY'S OUTPUT OFF NOW, then confirm. Touch nothing else."
        self.context.ask(chore(text, touch=False, supply_v=None))

    def status(self) -> SupplyStatus:
        return SupplyStatus(None, None)
