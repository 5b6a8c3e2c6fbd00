"""What the rack applies at this moment, and what a sound monitor would make of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from instruments.roles import FAULTS, Wiring
from instruments.units import show
from lab.bench.bench import Bench
from lab.bench.states import State
from lab.run.reference import insulation_ohm

_CLEARS_AT = 2  # times a flag's level. Below that, hysteresis may hold it up


@dataclass(frozen=True)
class Applied:
    """`should` has what each signal should be, where that is known. `fault` is empty if there is none."""

    supply: str
    parts: dict[str, str] = field(default_factory=dict)
    fault: str = ""
    should: dict[str, float] = field(default_factory=dict)

    def view(self, banner: State) -> dict[str, Any]:
        """The supply is called off only while the banner says SAFE."""
        supply = {State.SAFE: "off", State.LIVE: self.supply}.get(banner, "?")
        return {"parts": {"Supply": supply} | self.parts, "fault": self.fault}


def applied(bench: Bench, point: Any, live: bool) -> Applied:
    """It reads no instrument, so it may run in the thread that guards the bench."""
    wiring, circuit = bench.rack.wiring, bench.circuit()
    supply = show(circuit.voltage_v, "V") if live else "?"
    if "rack" not in bench.file.devices:
        return Applied(supply)
    values = {bank: wiring.values[bank] for bank in wiring.connected}
    cy_f = values.get("cp", 0) + values.get("cn", 0)
    parts = {name: show(values.get(name.lower(), math.inf), "ohm") for name in ("Rp", "Rn")}
    parts["Cy"] = show(cy_f, "F") if cy_f else "none"
    should: dict[str, float] = {}
    if live and not wiring.switches:  # with a lead lifted, nobody can say what it should read
        should = insulation_ohm(circuit) | {"cy": circuit.cy_f, "u": circuit.voltage_v}
        should |= {"r_uncorrected": should["r"]} | _flags(point, should)
    return Applied(supply, parts, _fault(wiring), should)


def _fault(wiring: Wiring) -> str:
    poles = zip(FAULTS, "+−", strict=True)
    found = [
        f"{show(wiring.values[bank], 'ohm')} on {pole}" for bank, pole in poles if bank in wiring.connected
    ]
    for switch in sorted(wiring.switches):
        lead = switch.removeprefix("lift_")
        found.append(f"{lead} lead open" if lead != switch else f"switch {switch} closed")
    return ", ".join(found)


def _flags(point: Any, true_ohm: Mapping[str, float]) -> dict[str, float]:
    """Only a point that has levels says when a flag is due."""
    if not hasattr(point, "level_ohm"):
        return {}
    ohm = true_ohm["r"] if point.level_of == "parallel" else min(true_ohm["rp"], true_ohm["rn"])
    levels = {flag: point.level_ohm(flag) for flag in ("alarm", "warning")}
    return {
        flag: float(ohm < level) for flag, level in levels.items() if not level <= ohm < _CLEARS_AT * level
    }
