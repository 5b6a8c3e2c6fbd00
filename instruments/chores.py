"""What a person must do to bring the rack from one wiring to the next."""

from collections.abc import Callable
from dataclasses import replace

from instruments.driver import Prompt
from instruments.roles import CAPACITORS, Wiring
from instruments.units import show

NAMES = {"rp": "Rp", "rn": "Rn", "cp": "Cp", "cn": "Cn"}
NAMES |= {"fault_p": "the fault resistor of the positive pole"}
NAMES |= {"fault_n": "the fault resistor of the negative pole"}
_LEADS = {
    "vp": "red lead on the positive pole and its black lead on chassis",
    "vn": "red lead on the negative pole and its black lead on chassis",
    "u": "red lead on the positive pole and its black lead on the negative pole",
}


def chore(text: str, touch: bool = True, **action: object) -> Prompt:
    """A prompt whose confirmation never switches anything on."""
    return Prompt(text, touch=touch, action={"chore": True} | action)


def unit_of(bank: str) -> str:
    return "F" if bank in CAPACITORS else "ohm"


class Chores:
    """It asks only for what changes. `clearing` is how it starts where it does not know the wiring.

    `topic` is the key under which its prompts carry the wiring as data.
    """

    def __init__(self, ask: Callable[[Prompt], str], clearing: str, topic: str = "rack") -> None:
        self.wiring: Wiring | None = None
        self._ask, self._clearing, self._topic = ask, clearing, topic

    def bring(self, wanted: Wiring) -> None:
        before = self.wiring or Wiring()
        values = {bank: value for bank, value in wanted.values.items() if before.values.get(bank) != value}
        if steps := [self._clearing] * (self.wiring is None) + _steps(before, wanted, values):
            self._request(steps, wanted, values)

    def repeat(self, complaint: str, bank: str | None) -> None:
        """Ask again for the bank that the meter is on, or else for taking the leads off."""
        assert self.wiring
        if bank is None:
            self._request([complaint, "Take the meter's leads off"], self.wiring, {})
            return
        values = {bank: self.wiring.values[bank]} if bank in self.wiring.values else {}
        steps = [complaint, *(_setting(bank, value) for value in values.values())]
        self._request([*steps, "Check that it is off the bus, with the leads on it"], self.wiring, values)

    def _request(self, steps: list[str], wanted: Wiring, values: dict[str, float]) -> None:
        action: dict[str, object] = {"set": values, "meter": wanted.meter, "monitor": wanted.monitor}
        action |= {"connected": sorted(wanted.connected), "switches": sorted(wanted.switches)}
        kept = self.wiring.values if self.wiring else {}  # a bank off the bus keeps its setting
        self.wiring = None  # a prompt that is withdrawn may have been half done
        self._ask(chore(" ".join(f"{step}." for step in steps), True, **{self._topic: action}))
        self.wiring = replace(wanted, values={**kept, **values})


def _steps(before: Wiring, wanted: Wiring, values: dict[str, float]) -> list[str]:
    """In the order of the work: break, set, make."""
    steps = []
    if before.meter and before.meter != wanted.meter:
        steps.append("Take the meter's leads off")
    if before.monitor and before.monitor != wanted.monitor:
        steps.append(f'Disconnect the monitor "{before.monitor}" and its power')
    for bank in sorted(before.connected - wanted.connected):
        steps.append(f"Take {NAMES[bank]} off the bus{' and discharge it' * (bank in CAPACITORS)}")
    steps += [_setting(bank, value) for bank, value in values.items()]
    added = [bank for bank in NAMES if bank in wanted.connected - before.connected]
    for pole in ("positive", "negative"):
        if names := [NAMES[bank] for bank in added if bank.endswith(pole[0])]:
            steps.append(f"Connect {' and '.join(names)} from the {pole} pole to chassis")
    for name in sorted(before.switches ^ wanted.switches):
        steps.append(f"{'Close' if name in wanted.switches else 'Open'} the switch {name}")
    if wanted.monitor and wanted.monitor != before.monitor:
        steps.append(f'Connect the monitor "{wanted.monitor}" to both poles, chassis and CAN, and power it')
    if (route := wanted.meter) and route != before.meter:
        steps.append(f"Put the meter's {_LEADS.get(route) or f'leads on {NAMES[route]}'}")
    return steps


def _setting(bank: str, value: float) -> str:
    return f"Set {NAMES[bank]} to {show(value, unit_of(bank), 6)}"
