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
        self._rack, self._meter = rack, meter
        self._chores: Chores | None = getattr(rack, "chores", None)
        self._hands: Chores | None = getattr(rack, "hands", None)  # of a rack that is partly set by hand
        self._plugged: bool | None = None  # a hand-held meter, at the terminals of a rack with relays

    def tries(self, bank: str | None) -> int:
        """A person may have made a slip. None is for taking the meter off."""
        return _TRIES if self.rack_by_hand or self._meter_by_hand or self._by_hand(bank) else 1

    def left_in_place(self, wiring: Wiring) -> Wiring:
        """What stays on the bus while another bank is measured, so that nobody is asked to move it."""
        if self.rack_by_hand:
            return wiring
        if self._hands is None:
            return Wiring()
        switches = wiring.switches & self._rack.settings.hand_switches
        return Wiring(connected=wiring.connected & self._rack.hand_connected, switches=switches)

    def measure(self, unit: str, what: str, expected: float) -> Reading:
        if self._hands and self._hands.wiring and self._hands.wiring.meter:
            self._plugged = None  # its leads are on a bank
        else:
            self._plug(True)
        return self._meter.measure(unit, what, expected)

    def again(self, complaint: str, bank: str | None) -> None:
        """Have the person put right what a measurement found."""
        if self._chores and self.rack_by_hand:
            self._chores.repeat(complaint, bank)
        elif self._hands and self._by_hand(bank):
            self._hands.repeat(complaint, bank)
        else:
            text = f"{complaint}. Check the meter's range, and its leads at the rack's meter terminals."
            self._meter.context.ask(chore(text, meter_plugged=True))

    def prove_meter_off(self) -> None:
        if self._meter_by_hand and not self._has_terminals():
            return  # whoever took the leads off is holding them
        for tries_left in reversed(range(self.tries(None))):
            if self.measure(
                "ohm", "the open leads" if self.rack_by_hand else _TERMINALS, math.inf
            ).overloaded:
                return
            if tries_left:
                self.again("The meter still reads a resistance", None)
        cause = "its leads were not taken off" if self.rack_by_hand else "one of its relays is stuck"
        raise BenchError(f"the DMM is still connected to the rack: {cause}")

    def park(self, where: str | None) -> None:
        """Before the meter goes `where`. A hand-held one that stays off the bus is left as it is."""
        if self._meter and (where or not self._meter_by_hand):
            self._meter.park()
            if not (self._hands and self._rack.leads_by_hand(where)):
                self._plug(True)

    def swap(self, monitor: str | None) -> None:
        """On a rack whose relays do all but this."""
        if self._chores and not self.rack_by_hand:
            self._chores.bring(Wiring(monitor=monitor))

    def stand_clear(self, where: str | None) -> None:
        """The last thing before energising, so that no confirmation of a chore ever switches on."""
        if not where:
            self._plug(False)
        if self._chores or self._hands or self._meter_by_hand:
            (self._rack or self._meter).context.ask(ALL_CLEAR)

    def forget(self) -> None:
        for chores in (self._chores, self._hands):
            if chores:
                chores.wiring = None

    def _by_hand(self, bank: str | None) -> bool:
        return self._hands is not None and (bank is None or bank in self._rack.settings.hand_banks)

    def _has_terminals(self) -> bool:
        """Relays lead from the rack's meter terminals to a bank or a pole."""
        if self._hands:
            return self._rack.settings.has_meter_relays
        return not self.rack_by_hand

    def _plug(self, plugged: bool) -> None:
        if self._meter_by_hand and self._has_terminals() and self._plugged is not plugged:
            text = (
                f"Put the meter's leads on {_TERMINALS}."
                if plugged
                else "Take the meter's leads off the rack."
            )
            self._plugged = None
            self._meter.context.ask(chore(text, meter_plugged=plugged))
            self._plugged = plugged
