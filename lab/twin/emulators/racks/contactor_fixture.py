"""The contactor's fixture. The loads lie between "load" and "return", and a shunt leads on to "n"."""

import math
from collections.abc import Iterator
from typing import ClassVar

from lab.twin.diodes import Rectifying
from lab.twin.network import Capacitor, Element, Resistor, Wire

SHUNT_OHM = 0.02
_CONTACT_OHM, _LOOK_S = 0.01, 0.05


class ContactorFixture(Rectifying):
    """The diode puts a charged capacitor onto the bus, where the DAQ sees it."""

    FAULTS: ClassVar = {"open-diode": "the fixture's diode from the load capacitor to the bus is open"}
    DIODES = (("diode", "p"),)

    def elements(self) -> Iterator[Element]:
        own, switches = self.settings, self.twin.switches
        source, load = ("pack", "batt") if "reverse" in switches else ("batt", "pack")
        yield from (Wire("p", source), Wire("load", load), Resistor("return", "n", SHUNT_OHM))
        yield Capacitor("capacitor", "return", own.load_f, self.name)
        yield Resistor("capacitor", "return", own.bleed_ohm)
        if "capacitor" in switches:
            yield Resistor("load", "capacitor", _CONTACT_OHM)
        for name, ohm in (("load", own.load_ohm), ("overload", own.overload_ohm)):
            yield Resistor("load", "return", ohm if name in switches else 10e6)
        yield Wire("diode", "n" if "open-diode" in self.twin.faults else "capacitor")
        yield from super().elements()

    def update(self) -> None:
        super().update()
        waiting = not self.conducting and self.twin.volts("diode", "n") > 1
        self.due_s = self.twin.now_s + _LOOK_S if waiting else math.inf


EMULATOR = ContactorFixture
