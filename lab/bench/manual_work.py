"""The meter and the monitors around the rack, and what differs where a person handles any of them."""

import math
from typing import Any

from instruments.chores import Chores, chore
from instruments.driver import Reading
from instruments.roles import Wiring
from lab.bench.operator import ALL_CLEAR
from lab.errors import BenchError

_TRIES = 3
_TERMINALS = "the rack's meter terminals"


class ManualWork:
    """With relays and a DMM that are automatic, it asks nothing and tries everything once."""

    def __init__(self, rack: Any, meter: Any) -> None:
        self.rack_by_hand: bool = getattr(rack, "needs_operator", False)
        self._meter_by_hand: bool = getattr(meter, "needs_operator", False)
        self.tries = _TRIES if self.rack_by_hand or self._meter_by_hand else 1
        self._rack, self._meter = rack, meter
        self._chores: Chores | None = getattr(rack, "chores", None)
        self._plugged: bool | None = None  # a hand-held meter, at the terminals of a rack with relays

    def measure(self, unit: str, what: str, expected: float) -> Reading:
        self._plug(True)
        return self._meter.measure(unit, what, expected)

    def again(self, complaint: str) -> None:
        """Have the person put right what a measurement found."""
        if self._chores and self.rack_by_hand:
            self._chores.repeat(complaint)
        else:
            text = f"{complaint}. Check the meter's range, and its leads at the rack's meter terminals."
            self._meter.context.ask(chore(text, meter_plugged=True))

    def prove_meter_off(self) -> None:
        if self.rack_by_hand and self._meter_by_hand:
            return  # whoever took the leads off is holding them
        for tries_left in reversed(range(self.tries)):
            if self.measure(
                "ohm", "the open leads" if self.rack_by_hand else _TERMINALS, math.inf
            ).overloaded:
                return
            if tries_left:
                self.again("The meter still reads a resistance")
        cause = "its leads were not taken off" if self.rack_by_hand else "one of its relays is stuck"
        raise BenchError(f"the DMM is still connected to the rack: {cause}")

    def park(self, where: str | None) -> None:
        """Before the meter goes `where`. A hand-held one that stays off the bus is left as it is."""
        if self._meter and (where or not self._meter_by_hand):
            self._meter.park()
            self._plug(True)

    def swap(self, monitor: str | None) -> None:
        """On a rack whose relays do all but this."""
        if self._chores and not self.rack_by_hand:
            self._chores.bring(Wiring(monitor=monitor))

    def stand_clear(self, where: str | None) -> None:
        """The last thing before energising, so that no confirmation of a chore ever switches on."""
        if not where:
            self._plug(False)
        if self._chores or self._meter_by_hand:
            (self._rack or self._meter).context.ask(ALL_CLEAR)

    def forget(self) -> None:
        if self._chores:
            self._chores.wiring = None

    def _plug(self, plugged: bool) -> None:
        if self._meter_by_hand and not self.rack_by_hand and self._plugged is not plugged:
            text = (
                f"Put the meter's leads on {_TERMINALS}."
                if plugged
                else "Take the meter's leads off the rack."
            )
            self._plugged = None
            self._meter.context.ask(chore(text, meter_plugged=plugged))
            self._plugged = plugged
