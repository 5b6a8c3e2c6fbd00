"""EA-PS 10000. The guide gives no factory state after remote, so it starts with the dangerous one."""

import math
import re
from functools import partial
from typing import Any

from lab.twin.manners import Manners
from lab.twin.regulator import DEAD_WATCHDOG, RegulatedSource
from lab.twin.scpi import SERIAL, Handler, Refusal, ScpiEmulator, switch
from lab.twin.twin import Twin

_RATINGS = {"VOLTage": (1500.0, "V", 1), "CURRent": (60.0, "A", 3), "POWer": (30000.0, "W", 0)}
_STEPS = 26214
_AFTER_REMOTE, _WATCHDOG = "POWer:STAGe:AFTer:REMote", "SYSTem:COMMunicate:MONitoring:ACTion"
_TIMEOUT = "SYSTem:COMMunicate:MONitoring:TIMeout"
_STORED = {
    _AFTER_REMOTE: "AUTO",
    "SYSTem:CONFig:OUTPut:RESTore": "AUTO",
    "SYSTem:ALARm:ACTion:PFAil": "OFF",
    "SYSTem:ALARm:ACTion:OTEMperature": "AUTO",
    _WATCHDOG: "OFF",
    _TIMEOUT: "5",
}


class EaPs10000(RegulatedSource, ScpiEmulator):
    IDENTITY = f"EA Elektro-Automatik GmbH & Co. KG, PS 11500-60, {SERIAL}0001, V3.02 V3.02, "
    NO_ERROR = '0,"No error"'
    UNKNOWN = -100
    QUEUE = 5
    # The guide says that a write acts after a delay that varies, and promises no second client.
    AWKWARD = Manners(write_s=0.2, reply_s=0.005, jitter=0.9, clients=1)
    idle_s = 5.0

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.stored = dict(_STORED)
        self.remote = self.local = self.on = False
        self.space = ""  # sources differ on whether one stands before a unit
        self.hasty = 0  # messages that came less than 5 ms after the last
        self.levels: dict[str, float] = {}
        for quantity, (rating, _, _) in _RATINGS.items():
            self.levels |= {quantity: 0.0, f"{quantity}:PROTection": rating * 1.1}
            self.levels |= {f"{quantity}:LIMit:HIGH": rating * 1.02, f"{quantity}:LIMit:LOW": 0.0}
        self._alarms = self._events = self._timed_out = 0
        self._heard_s, self._period_s, self._on_at_s = -math.inf, 5.0, math.inf

    def commands(self) -> dict[str, Handler]:
        table = super().commands()
        next_error = table["SYSTem:ERRor[:NEXT]?"]
        table |= {
            "*RST": self._reset,
            "SYSTem:ERRor[:NEXT]?": lambda _: self._acknowledge(next_error("")),
            "SYSTem:ERRor:ALL?": lambda _: self._acknowledge(
                ", ".join(str(next_error("")) for _ in [*self.errors] or "-")
            ),
            "SYSTem:LOCK": self._lock,
            "SYSTem:LOCK:OWNer?": lambda _: "LOCAL" if self.local else "REMOTE" if self.remote else "NONE",
            "OUTPut[:STATe]": self._output,
            "OUTPut[:STATe]?": lambda _: "ON" if self.on else "OFF",
            "STATus:QUEStionable:CONDition?": lambda _: self._alarms | self.remote << 10 | self.on << 11,
            "STATus:QUEStionable[:EVENt]?": self._take_events,
            "STATus:OPERation:CONDition?": lambda _: self._timed_out << 7 | self.on << 8,
            "MEASure[:SCALar]:ARRay?": lambda _: ", ".join(self._measure(name, "") for name in _RATINGS),
        }
        for name, (rating, _, _) in _RATINGS.items():
            table[f"MEASure[:SCALar]:{name}[:DC]?"] = partial(self._measure, name)
            table[f"SYSTem:NOMinal:{name}?"] = partial(self._show, name, rating)
        for name in self.levels:
            table[f"[SOURce:]{name}"] = partial(self._set, name)
            table[f"[SOURce:]{name}?"] = partial(self._level, name)
        for name in _STORED:
            table |= {name: partial(self._store, name), f"{name}?": partial(self.stored.get, name)}
        return table

    def answer(self, message: str) -> str | None:
        self.hasty += self.twin.now_s - self._heard_s < 0.005
        self._heard_s = self.twin.now_s
        if message.count(";") >= 5:
            self.refuse(-223)
            return None
        reply = super().answer(message)
        self.update()
        if reply and len(reply) > 256:
            self.refuse(-225)
            return None
        return reply

    def alarm(self, bit: int) -> None:
        """An alarm switches off. It shows in the status registers, and never in the error queue."""
        self._alarms, self._events = self._alarms | 1 << bit, self._events | 1 << bit
        self._switch_off()

    def update(self) -> None:
        now_s, levels = self.twin.now_s, self.levels
        if now_s >= self._expiry_s():
            self.twin.log("the supply's watchdog expired")
            self._timed_out, self._period_s = 1, float(self.stored[_TIMEOUT])
            self._leave_remote()
        if now_s >= self._on_at_s:
            self.on, self._on_at_s = True, math.inf
            self.drive(levels["VOLTage"])
        elif self.on:
            volts, amps = self.twin.volts("p", "n"), self.output_a()
            settled = volts > 0.9 * (self.emf_v or 0)  # the output capacitor charges within microseconds
            limited_v = volts * levels["CURRent"] / amps if settled and amps > 1e-3 else math.inf
            if volts > levels["VOLTage:PROTection"]:
                self.alarm(0)
            elif limited_v < levels["VOLTage"] and levels["CURRent:PROTection"] <= levels["CURRent"]:
                self.alarm(1)
            elif settled:
                self.drive(min(levels["VOLTage"], round(limited_v, 2)))
        self.next_event_s = min(self._expiry_s(), self._on_at_s)

    def _expiry_s(self) -> float:
        if DEAD_WATCHDOG in self.twin.faults:
            return math.inf
        return self._heard_s + self._period_s if self.remote and self.stored[_WATCHDOG] == "ON" else math.inf

    def _need_remote(self) -> None:
        if not self.remote:
            raise Refusal(-221)

    def _lock(self, argument: str) -> None:
        if self.local:
            raise Refusal(-201)
        if switch(argument):
            self.remote = True
        elif self.remote:
            self._leave_remote()

    def _leave_remote(self) -> None:
        self.remote = False
        if self.stored[_AFTER_REMOTE] == "OFF":
            self._switch_off()

    def _reset(self, _: str) -> None:
        self._lock("ON")
        self._switch_off()
        self._alarms = self._events = 0

    def _output(self, argument: str) -> None:
        self._need_remote()
        if not switch(argument):
            self._switch_off()
        elif not self.on and not self._alarms:
            self._on_at_s = self.twin.now_s + self.random.uniform(0.005, 0.04)  # a write acts after a delay

    def _switch_off(self) -> None:
        self.on, self._on_at_s = False, math.inf
        self.drive(None)

    def _set(self, name: str, argument: str) -> None:
        self._need_remote()
        quantity, _, kind = name.partition(":")
        rating, levels = _RATINGS[quantity][0], self.levels
        lowest, highest = {
            "": (levels[f"{quantity}:LIMit:LOW"], levels[f"{quantity}:LIMit:HIGH"]),
            "PROTection": (0, rating * 1.1),
            "LIMit:HIGH": (levels[quantity], rating * 1.02),
            "LIMit:LOW": (0, levels[quantity]),
        }[kind]
        if (value := {"MIN": lowest, "MAX": highest}.get(argument.upper())) is None:
            value = float(re.sub(" ?K$", "E3", argument.upper().rstrip("VAW ")))
        step = rating / _STEPS
        if not lowest - step <= value <= highest + step:
            raise Refusal(-222)
        levels[name] = round(value / step) * step

    def _store(self, name: str, argument: str) -> None:
        self._need_remote()
        value = argument.upper()
        if name == _TIMEOUT and not 1 <= int(value) <= 36000:
            raise Refusal(-222)
        if name != _TIMEOUT and value not in ("OFF", "ON" if name == _WATCHDOG else "AUTO"):
            raise Refusal(-224)
        self.stored[name] = value
        if self.stored[_WATCHDOG] == "OFF":  # a running period keeps its length
            self._period_s = float(self.stored[_TIMEOUT])

    def _acknowledge(self, reply: object) -> object:
        self._alarms = 0
        return reply

    def _take_events(self, _: str) -> int:
        events, self._events = self._events, 0
        return events

    def _level(self, name: str, _: str) -> str:
        return self._show(name.partition(":")[0], self.levels[name], "")

    def _measure(self, quantity: str, _: str) -> str:
        volts = max(self.twin.volts("p", "n"), 0) / self.twin.settings.supply_gain
        amps = max(self.output_a(), 0)
        return self._show(quantity, {"VOLTage": volts, "CURRent": amps, "POWer": volts * amps}[quantity], "")

    def _show(self, quantity: str, value: float, _: str) -> str:
        _rating, unit, decimals = _RATINGS[quantity]
        return f"{value:.{decimals}f}{self.space}{unit}"


EMULATOR = EaPs10000
