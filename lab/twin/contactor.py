"""The power stage of the contactor paper's electronic contactor, between the nodes "batt" and "pack".

Two FETs lie back to back around the node "mid". Across each lie its body diode, and a FET with a resistor.
"""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

from lab.twin.diodes import Rectifying
from lab.twin.network import Element, Resistor
from lab.twin.twin import Twin

_FET_OHM, _SHUNT_OHM, _OFF_OHM, _NOISE_A = 0.005, 0.002, 10e6, 0.002
_REACTION_S, _TRIP_S, _SLOW_TRIP_S = 0.0013, 40e-6, 250e-6
_DRIVEN = {
    "shutdown": set(),
    "pre-discharge": {"chg", "pdsg"},
    "discharge": {"chg", "dsg"},
    "pre-charge": {"dsg", "pchg"},
    "charge": {"dsg", "chg"},
}


class PowerStage(Rectifying):
    """Its eFuse trips by the voltage across its own shunt. `tripped` outlasts every command but a reset."""

    DIODES = (("shunt", "mid"), ("pack", "mid"))
    FAULTS: ClassVar = {
        "slow-efuse": f"the contactor's eFuse takes {_SLOW_TRIP_S * 1e6:g} µs to trip",
        "shorted-fet": "the contactor's discharge FET is shorted",
        "no-precharge": "the contactor closes its main FETs when it should pre-charge or pre-discharge",
        "no-latch": "any command takes the contactor out of its Damage state",
        "reversed-shunt": "the contactor reads its current with the wrong sign",
    }

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.gates: set[str] = set()
        self.tripped = False
        self._orders: list[tuple[float, str]] = []
        self._trips_s = math.inf

    def order(self, command: str) -> None:
        self._orders.append((self.twin.now_s + _REACTION_S, command))
        self.due_s = min(self.due_s, self._orders[0][0])

    def current_a(self, time_s: float | None = None) -> float:
        """As the contactor measures it."""
        sign = -1 if "reversed-shunt" in self.twin.faults else 1
        return sign * self.twin.volts("batt", "shunt", time_s) / _SHUNT_OHM + self.random.normal(0, _NOISE_A)

    def elements(self) -> Iterator[Element]:
        closed = self.gates | ({"dsg"} if "shorted-fet" in self.twin.faults else set())
        yield Resistor("batt", "shunt", _SHUNT_OHM)
        for end, main, transient in (("shunt", "chg", "pchg"), ("pack", "dsg", "pdsg")):
            yield Resistor(end, "mid", _FET_OHM if main in closed else _OFF_OHM)
            if transient in closed:
                yield Resistor(end, "mid", self.settings.precharge_ohm + _FET_OHM)
        yield from super().elements()

    def update(self) -> None:
        now_s = self.twin.now_s
        if now_s >= self._trips_s:
            self.tripped, self._trips_s = True, math.inf
            self._drive(set())
            self.twin.log("the eFuse tripped")
        while self._orders and self._orders[0][0] <= now_s:
            self._obey(self._orders.pop(0)[1])
        super().update()
        if self._trips_s == math.inf and self.gates and abs(self.current_a()) > self.settings.efuse_a:
            self._trips_s = now_s + (_SLOW_TRIP_S if "slow-efuse" in self.twin.faults else _TRIP_S)
        self.due_s = min(self._trips_s, self._orders[0][0] if self._orders else math.inf)

    def _obey(self, command: str) -> None:
        self.tripped = self.tripped and command != "reset" and "no-latch" not in self.twin.faults
        if "no-precharge" in self.twin.faults:
            command = command.removeprefix("pre-")
        self._drive(set() if self.tripped else _DRIVEN.get(command, set()))

    def _drive(self, gates: set[str]) -> None:
        self.gates = gates
        self.twin.changed()
