"""The place of the supply on a bench that has none."""

from typing import Literal

from instruments.driver import Driver
from instruments.errors import SettingError
from instruments.roles import SupplySettings, SupplyStatus


class NoSupplySettings(SupplySettings):
    max_v: Literal[0] = 0
    max_earth_v: Literal[0] = 0


class NoSupply(Driver):
    """It is rated for 0 V, so a point that needs a bus is refused. The DAQ still proves the bench safe."""

    Settings = NoSupplySettings

    def prepare(self, volts: float) -> None:
        self.switch_on()

    def switch_on(self) -> None:
        raise SettingError("this bench has no supply, so it cannot be energised")

    def switch_off(self) -> None:
        """There is nothing to switch."""

    def status(self) -> SupplyStatus:
        return SupplyStatus(on=False, voltage_v=None)
