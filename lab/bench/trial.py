"""Letting the bench's other defences act, which the runner would otherwise forestall."""

import time
from typing import Any

from lab.bench.acquisition import Acquisition
from lab.bench.guardian import Guardian
from lab.bench.power import Power
from lab.bench.site import Site

_STEP_S = 0.02
_GUARDIAN_S = 60.0  # it gives up well before this


class Trial:
    """For commissioning. `Power.relax` refuses all of it above a harmless voltage."""

    def __init__(self, site: Site, power: Power, data: Acquisition) -> None:
        self._site, self._power, self._data = site, power, data

    def latest(self, channel: str) -> float:
        """The DAQ's last valid sample."""
        return float(self._data.latest[channel][-1])

    def supply_v(self) -> float | None:
        """What the supply itself reads at its output, if it can be read."""
        return self._power.supply.status().voltage_v

    def only_watch(self) -> None:
        """Until the bench is switched off, an open loop or a sag does not trip. The watchdog is still fed."""
        self._power.relax(silent=False)

    def fall_silent(self) -> None:
        """The same, and nothing is sent to the supply."""
        self._power.relax(silent=True)

    def command_off(self) -> None:
        """Once, and the watchdog is still fed. It raises if the supply does not confirm."""
        self.only_watch()
        self._power.supply.switch_off()

    def start_guardian(self) -> Guardian:
        """A second one. The run's own stays on duty."""
        file = self._site.file
        guardian = Guardian(file.source, file.settings("supply"), quiet=True)
        guardian.start(self._wait_in_real_time)
        return guardian

    def play_dead(self, guardian: Guardian) -> bool:
        """Do to it and to the supply what a killed runner does. True if it then switched the supply off."""
        self.fall_silent()
        supply: Any = self._power.supply
        if hasattr(supply, "hang_up"):
            supply.hang_up()
        guardian.tell("arm")
        guardian.abandon()
        deadline_s = time.monotonic() + _GUARDIAN_S
        while guardian.alive and time.monotonic() < deadline_s:
            self._wait_in_real_time(_STEP_S)
        return guardian.switched_off

    def _wait_in_real_time(self, seconds: float) -> None:
        if self._site.twin:  # whose time would outrun the other process
            time.sleep(seconds)
        self._power.wait(seconds)
