"""Chroma 19057, and the insulation between its leads. It runs the first of its steps only."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

from instruments.driver import Prompt
from lab.twin.inputs import Source
from lab.twin.manners import Manners
from lab.twin.network import CHASSIS, Capacitor, Element, Resistor, Wire
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, switch
from lab.twin.twin import Twin

_TICK_S = 0.1
_SOUND_OHM, _WEAK_OHM, _BROKEN_OHM, _BREAKDOWN_V, _DEVICE_F = 2e9, 5e6, 50e3, 3500.0, 2.2e-9
# A header's field, and its lowest and highest value.
_TIMES = {":TIME[:TEST]": ("time", 0, 999), ":TIME:RAMP": ("ramp", 0, 999), ":TIME:FALL": ("fall", 0, 999)}
_FIELDS = {
    "DC": _TIMES
    | {
        "[:LEVel]": ("volts", 100, 12000),
        ":LIMit[:HIGH]": ("high", 1e-7, 0.01),
        ":LIMit:LOW": ("low", 0, 0.01),
    }
    | {":LIMit:ARC[:LEVel]": ("arc", 0, 0.01), ":TIME:DWELl": ("dwell", 0, 999), ":HVCC": ("contact", 0, 1)},
    "IR": _TIMES
    | {"[:LEVel]": ("volts", 100, 5000), ":LIMit[:LOW]": ("low", 1e5, 5e10), ":LIMit:HIGH": ("high", 0, 5e10)}
    | {":RANGe:AUTO": ("automatic", 0, 1)},
}


class Chroma19057(Source, ScpiEmulator):
    """It starts with someone else's endless steps in its memory."""

    IDENTITY = f"Chroma,19057,{SERIAL}0008,1.00"
    AWKWARD = Manners(reply_s=0.04, jitter=0.5, clients=1)  # RS-232 at 9600 baud
    QUEUE = 30
    INNER_OHM, BLEED_OHM, OUTPUT_F = 1e3, 2e6, 1e-9
    FAULTS: ClassVar = {
        "weak-insulation": "the first pair of terminals has 5 MΩ between them",
        "breakdown": "the first pair of terminals breaks down at 3500 V",
    }

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.steps: list[dict[str, Any]] = [{"mode": "DC", "volts": 6000.0, "high": 0.01} for _ in range(2)]
        self.code, self.judges_ramp = 112, False
        self.offset_a = 1e-3 if twin.settings.awkward else 0.0
        self._meters = dict.fromkeys(("OMETerage", "MMETerage", "TIME"), 9.91e37)
        self._leads = self._first_leads = frozenset[str]()
        self._number, self._ticks, self._broken = 0, 0, False

    def commands(self) -> dict[str, Handler]:
        table: dict[str, Handler] = {
            "STARt[:ONCE]": self._start,
            "STARt:OFFSet": lambda word: setattr(self, "offset_a", {"OFF": 0.0}[word.upper()]),
            "STARt:OFFSet?": lambda _: int(self.offset_a > 0),
            "STOP": lambda _: self._end(113 if self.emf_v is not None else self.code),
            "STATus?": lambda _: "STOPPED" if self.emf_v is None else "RUNNING",
            "SNUMber?": lambda _: f"{len(self.steps):+d}",
            "FETCh?": lambda item: f"{self._meters[item.upper()[:4] + 'erage']:+.6E}",
            "STEP:DELete": lambda _: self._editable().pop(self._number - 1),
            "RESult[:LAST][:JUDGment]?": lambda _: self.code,
            "RESult:AREPort": switch,
            "PRESet:RJUDgment": lambda on: setattr(self, "judges_ramp", switch(on)),
            "PRESet:RJUDgment?": lambda _: int(self.judges_ramp),
        }
        table |= {f"RESult:ALL:{meter}?": partial(self._meter, meter) for meter in self._meters}
        for mode, fields in _FIELDS.items():
            for header, (field, lowest, highest) in fields.items():
                table[f"STEP:{mode}{header}"] = partial(self._set, mode, field, lowest, highest)
                table[f"STEP:{mode}{header}?"] = partial(self._get, field)
        return (
            super().commands()
            | {f"[SOURce:]SAFEty:{header}": handler for header, handler in table.items()}
            | {"[SOURce:]FUNCtion": lambda _: None, "[SOURce:]FUNCtion?": lambda _: "GENERAL"}
        )

    def answer(self, message: str) -> str | None:
        if step := re.search(r"(?i)(?<=STEP) ?\d+", message):
            self._number, message = int(step[0]), message[: step.start()] + message[step.end() :]
        return super().answer(message)

    def act(self, prompt: Prompt) -> str | None:
        if "leads" in prompt.action:
            self._leads, self._broken = frozenset(prompt.action["leads"]), False
            self._first_leads = self._first_leads or self._leads
            self.twin.log(f"leads on {' and '.join(prompt.action['leads']) or 'nothing'}")
            self.twin.changed()
        return None

    def elements(self) -> Iterator[Element]:
        yield from super().elements()
        yield Wire("n", CHASSIS)
        if self._leads:
            weak_ohm = _WEAK_OHM if self._has("weak-insulation") else _SOUND_OHM
            yield Resistor("p", "n", _BROKEN_OHM if self._broken else weak_ohm)
            yield Capacitor("p", "n", _DEVICE_F, "device")

    def update(self) -> None:
        if self.twin.now_s < self.next_event_s:
            return
        step, volts = self.steps[0], self.twin.volts("p", "n")
        amps = max(self.output_a() - self.offset_a, 1e-12) * self.random.normal(1, 0.002)
        self._ticks, self.next_event_s = self._ticks + 1, self.twin.now_s + _TICK_S
        held_s = round(self._ticks * _TICK_S - step.get("ramp", 0), 6)
        reading = amps if step["mode"] == "DC" else volts / amps
        self._meters = {"OMETerage": round(volts, -1), "MMETerage": reading, "TIME": max(held_s, 0)}
        if code := self._verdict(step, reading, held_s):
            self._end(code)
            return
        self.drive(step["volts"] * min(1, self._ticks * _TICK_S / max(step.get("ramp", 0), _TICK_S)))
        if volts >= _BREAKDOWN_V and self._has("breakdown"):
            self._broken = True
            self.twin.changed()

    def _verdict(self, step: dict[str, Any], reading: float, held_s: float) -> int | None:
        if not self.twin.interlock_closed:
            return 114  # the manual gives no code for this
        if step.get("contact") and not self._leads:
            return 62
        if step["mode"] == "DC" and (held_s > 0 or self.judges_ramp) and reading > step.get("high", 5e-4):
            return 49
        if step["mode"] == "IR" and held_s > 0 and reading < step.get("low", 1e5):
            return 66
        return 116 if held_s >= (step.get("time") or math.inf) else None

    def _start(self, _: str) -> None:
        if not (self._editable() and self.twin.interlock_closed):
            self.code = 114
            return
        if not self.steps[0].get("time"):
            self.twin.report_unsafe("a hipot test without an end was started")
        self.code, self._ticks, self.next_event_s = 115, 0, self.twin.now_s + _TICK_S
        self._meters = dict.fromkeys(self._meters, 0.0)
        self.drive(0.0)

    def _end(self, code: int) -> None:
        self.code, self.next_event_s = code, math.inf
        self.drive(None)

    def _has(self, fault: str) -> bool:
        return fault in self.twin.faults and self._leads == self._first_leads

    def _editable(self) -> list[dict[str, Any]]:
        if self.emf_v is not None:
            raise Refusal(-221)
        return self.steps

    def _set(self, mode: str, field: str, lowest: float, highest: float, argument: str) -> None:
        if not lowest <= (value := float(argument)) <= highest or self._number < 1:
            raise Refusal(-222)
        if self._number == len(self._editable()) + 1 or self.steps[self._number - 1]["mode"] != mode:
            self.steps[self._number - 1 : self._number] = [{"mode": mode, "volts": 100.0}]
        self.steps[self._number - 1][field] = value

    def _get(self, field: str, _: str) -> str:
        return f"{self.steps[self._number - 1].get(field, 0):.6E}"

    def _meter(self, meter: str, _: str) -> str:
        return f"{self._meters[meter]:.6E}"


EMULATOR = Chroma19057
