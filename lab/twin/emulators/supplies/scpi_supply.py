"""A supply that is played from its own table. That rehearses a plan, and proves nothing of the commands."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from instruments.links.commands import among, plain
from instruments.supplies.table import Step, SupplyTable, shipped
from lab.twin.emulators.supplies.delta_sm15k import DeltaSm15k
from lab.twin.manners import Manners
from lab.twin.part import Part
from lab.twin.played import Played
from lab.twin.regulator import DEAD_WATCHDOG, RegulatedSource
from lab.twin.scpi import Refusal
from lab.twin.twin import Twin

_PERIOD = "watchdog.period"


class PlayedSupply(RegulatedSource, Played):
    """It takes the harshest reading of its table. Every set value starts at zero, nothing is accepted
    before `remote`, the watchdog counts from the next message, and an alarm holds the output off.
    """

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.table: SupplyTable = settings.table
        self.AWKWARD = Manners(write_s=0.1, reply_s=0.005, jitter=0.9, clients=self.table.clients)
        self.on = False
        self.remote = not self.table.remote
        self.levels = dict.fromkeys(self.table.levels, 0.0)
        self._done: set[Step] = set()
        self._alarms: set[int] = set()
        self._armed = self._timed_out = False
        self._fed_s = math.inf

    def queries(self) -> dict[str, Callable[[], object]]:
        table = self.table
        found = self.common_queries(table.identity, table.errors)
        for step in table.steps:
            if step.query:
                found[step.query] = partial(self._step_reply, step)
        for name, level in table.levels.items():
            found[level.query] = partial(self._level, name)
            if level.rating:
                found[level.rating] = partial(self._rating, name)
        for register in table.status:
            found[register.query] = partial(self._register, register.query)
        if table.watchdog and table.watchdog.left:
            found[table.watchdog.left] = self._left
        found[table.output.query] = self._output_reply
        found[table.measure] = lambda: f"{self.measured_v() * table.voltage.scale:.6g}"
        return found

    def writes(self) -> dict[str, Callable[[float], object]]:
        table = self.table
        texts = [*table.remote, *table.local, *table.clear, *table.output.on, *table.output.off]
        texts += [step.set for step in table.steps]
        texts += table.watchdog.disarm if table.watchdog else ()
        found: dict[str, Callable[[float], object]] = {text: partial(self._obey, text) for text in texts}
        if table.limit:
            found[table.limit] = lambda _: None
        return found | {level.set: partial(self._set, name) for name, level in table.levels.items()}

    def answer(self, message: str) -> str | None:
        self.update()
        self._fed_s = self.twin.now_s if self._armed else math.inf
        reply = super().answer(message)
        self.update()
        return reply

    def alarm(self, bit: int) -> None:
        self._alarms.add(bit)
        self.on = False
        self.drive(None)

    def update(self) -> None:
        levels = self.levels
        if self.twin.now_s >= self._expiry_s():
            self.twin.log("the supply's watchdog expired")
            self._armed, self._timed_out = False, True
            self._fail("watchdog")
        if self.on and self.twin.volts("p", "n") > levels.get("overvoltage", math.inf):
            self._fail("overvoltage")
        if self.on:
            self.regulate(levels["voltage"], levels["current"], levels.get("power", math.inf))
        else:
            self.drive(None)
        self.next_event_s = self._expiry_s()

    def _expiry_s(self) -> float:
        if not self._armed or DEAD_WATCHDOG in self.twin.faults:
            return math.inf
        return self._fed_s + self.levels[_PERIOD]

    def _fail(self, word: str) -> None:
        """Switch off, and set the status bits that have this word in their names."""
        self.on = False
        for register in self.table.status:
            self._alarms |= {bit for bit, name in register.alarms.items() if word in name.lower()}

    def _obey(self, text: str, _: float) -> None:
        """One command may have several jobs in a table."""
        table, watchdog = self.table, self.table.watchdog
        if text in table.remote:
            self.remote = True
        self._need_remote()
        if text in table.local:
            self.remote = not table.remote
        if text in table.clear:
            self._alarms.clear()
        if watchdog and text in watchdog.disarm:
            self._armed = self._timed_out = False
        if watchdog and watchdog.arm and text == watchdog.arm.set:
            self._armed = self.levels[_PERIOD] > 0
        self._done |= {step for step in table.setup if step.set == text}
        if text in table.output.off and text not in table.output.on:
            self.on = False
            if not table.clear:  # such a supply must have another way, so the twin takes this one
                self._alarms.clear()
        if text == table.output.on[-1]:
            self.on = not self._alarms and self._done == set(table.setup)

    def _need_remote(self) -> None:
        if not self.remote:
            raise Refusal(-201)

    def _set(self, name: str, sent: float) -> None:
        self._need_remote()
        self.levels[name] = sent / self.table.levels[name].scale
        if name == _PERIOD and self.table.watchdog and not self.table.watchdog.arm:
            self._armed = sent > 0

    def _level(self, name: str) -> str:
        return f"{self.levels[name] * self.table.levels[name].scale:.10g}"

    def _rating(self, name: str) -> str:
        max_v = self.settings.max_v
        rating = {"voltage": max_v, "overvoltage": max_v * 1.1}.get(name, 1e6)
        return f"{rating * self.table.levels[name].scale:.10g}"

    def _step_reply(self, step: Step) -> str:
        done = step in self._done if step in self.table.setup else self._armed
        return step.reply[0] if done else "NOT SET"

    def _left(self) -> int:
        timed_out, self._timed_out = self._timed_out, False
        return 1 if self._armed else 0 if timed_out else -1

    def _output_reply(self) -> object:
        output = self.table.output
        if output.bit is not None:
            return self._register(output.query)
        return output.is_on[0] if self.on else output.is_off[0]

    def _register(self, query: str) -> int:
        output = self.table.output
        known = {bit for own in self.table.status if plain(own.query) == plain(query) for bit in own.alarms}
        bits = self._alarms & known
        if output.bit is not None and plain(output.query) == plain(query):
            bits |= {output.bit} if among("1", output.is_on) == self.on else set()
        return sum(1 << bit for bit in bits)


def _emulator(twin: Twin, name: str, settings: Any) -> Part:
    if settings.table == shipped("delta-sm15k"):
        return DeltaSm15k(twin, name, settings)
    return PlayedSupply(twin, name, settings)


EMULATOR = _emulator
