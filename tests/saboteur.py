"""One fault, put into a run on the twin at one exchange with an instrument."""

import math
import random
import signal
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from unittest.mock import patch

from instruments.links import visa
from instruments.links.scpi import ScpiDriver
from lab.twin.adapter import Adapter
from lab.twin.manners import Outage, Step
from lab.twin.scpi import ScpiEmulator
from lab.twin.twin import Twin

OF_LINKS = ("timeout", "late reply", "slow reply", "garbage", "dropped connection", "port taken")
OF_WRITES = ("ignored write", "late write")
OF_CAN = ("CAN silence", "CAN error", "clock step", "clock wrap", "clock drift")
OF_THE_RUNNER = ("exception", "Ctrl-C")
KINDS = (*OF_LINKS, *OF_WRITES, *OF_CAN, *OF_THE_RUNNER, "stuck relay", "alarm", "interlock", "latch")
GARBAGE = ("", "\xff\xfe?", "0", "1", "OFF", "ON", "0.0V", "1,2", "+9.9E37", '0,"No error"', "0\n0")
_TIMED_OUT = "the time is up"  # the twin sends it when a timeout would have passed, in virtual time
_PATIENCE_MS = 10_000  # in real time, so that the load of the machine makes no timeout


@dataclass(frozen=True)
class Case:
    """`exchange` is an instrument and a command's header; the fault begins at its `occurrence`."""

    seed: int
    job: str = "response"
    defective: bool = False
    kind: str = ""
    exchange: tuple = ()
    occurrence: int = 0
    lasting: bool = False


class Saboteur:
    """`struck_s` is when the fault began. `log` has each exchange, with the `pauses` that came before it.

    A pause is a moment before a message when no reply is owed. `at_pause` is called with its number.
    """

    def __init__(self, case, at_pause=lambda saboteur, number: None):
        self.case, self.at_pause = case, at_pause
        self.seen, self.log, self.pauses = defaultdict(int), [], 0
        self.struck_s = None
        self.session = self.twin = self.adapter = None
        self._deaf_s = 0.0

    @cached_property
    def random(self):
        return random.Random(repr(self.case))

    @property
    def power(self):
        return self.session._connection.power

    @property
    def server(self):
        return self.session.bench.site.clock._server

    def patches(self):
        send, read, hear, receive = ScpiDriver._send, visa.read_line, Twin.hear, ScpiEmulator.receive
        stamped = Adapter.stamped

        def raising_send(driver, message):
            self.server.drain()
            if not self.power.waiting.busy:
                self.pauses += 1
                self.at_pause(self, self.pauses)
            if self.case.kind in OF_THE_RUNNER and self._strikes(driver.context.name, message):
                if self.case.kind == "exception":
                    raise RuntimeError("injected")
                signal.raise_signal(signal.SIGINT)
            send(driver, message)

        def timing_out(resource):
            resource.timeout = _PATIENCE_MS
            if (reply := read(resource)) == _TIMED_OUT:
                raise TimeoutError(reply)
            return reply

        def sabotaged(emulator, connection, message):
            struck = self.case.kind not in OF_THE_RUNNER and self._strikes(emulator.name, message)
            if not (struck and self._spoil(emulator, connection, message)):
                receive(emulator, connection, message)

        def deaf(twin, frame_id, extended, data, *more):
            if self._strikes("monitor", data[:1].hex()):
                data = self.random.randbytes(8) if self.case.kind == "garbage" else b""
            hear(twin, frame_id, extended, data, *more)

        def silent(adapter, frames):
            self.adapter = adapter
            return stamped(adapter, frames) if self.twin.now_s >= self._deaf_s else []

        return [
            patch.object(ScpiDriver, "_send", raising_send),
            patch.object(visa, "read_line", timing_out),
            patch.object(ScpiEmulator, "receive", sabotaged),
            patch.object(Twin, "hear", deaf),
            patch.object(Adapter, "stamped", silent),
        ]

    def _strikes(self, instrument, message):
        exchange = instrument, message.split(" ")[0]
        self.log.append((exchange, self.seen[exchange], self.pauses, self.power.state))
        self.seen[exchange] += 1
        if self.struck_s is not None:
            return self.case.lasting and instrument == self.case.exchange[0]
        if exchange != self.case.exchange or self.seen[exchange] != self.case.occurrence + 1:
            return False
        self.struck_s = self.twin.now_s
        self._upset()
        return True

    def _spoil(self, emulator, connection, message):
        """The faults of one message. Returns whether it has been dealt with."""
        kind, asks, timeout_s = self.case.kind, "?" in message, emulator.settings.timeout_s
        if kind in ("dropped connection", "port taken"):
            connection.open = False
        elif kind in ("timeout", "late reply") and asks:
            late = emulator.answer(message) if kind == "late reply" else None
            self._reply(connection, timeout_s, _TIMED_OUT if late is None else f"{_TIMED_OUT}\n{late}")
        elif kind == "slow reply" and asks:
            self._reply(connection, self.random.uniform(0.3, 0.95) * timeout_s, emulator.answer(message))
        elif kind == "garbage" and asks:
            emulator.answer(message)
            self._reply(connection, 0.001, self.random.choice(GARBAGE))
        elif kind == "late write" and not asks:
            emulator._acted_s = max(emulator._acted_s, self.twin.now_s + self.random.uniform(0.2, 2.5))
            self.twin.at(emulator._acted_s, lambda: emulator.execute(connection, message))
        else:
            return kind in ("timeout", "ignored write") and not asks
        return True

    def _reply(self, connection, after_s, text):
        content = f"{_TIMED_OUT if text is None else text}\n".encode("latin-1")
        connection.held.append((self.twin.now_s + after_s, content))
        self.twin.at(self.twin.now_s + after_s, lambda: connection.send(connection.held.popleft()[1]))

    def _upset(self):
        """The faults of the bench as a whole. They begin with the exchange, or soon after it."""
        case, twin, chance = self.case, self.twin, self.random
        if case.kind == "stuck relay":
            rack = twin.parts["rack"]
            channel = chance.choice(chance.choice([sorted(rack.coils), None]) or rack.settings.channels)
            rack.stuck.setdefault(channel, channel in rack.coils)
        elif case.kind == "alarm":
            twin.parts["supply"].alarm(chance.choice((0, 1, 2, 3, 13)))
        elif case.kind == "interlock":
            twin.interlock_closed = False
            if not case.lasting:
                twin.at(twin.now_s + 0.05, lambda: setattr(twin, "interlock_closed", True))
        elif case.kind == "latch":
            self.power.lock.request_stop("`imdlab safe` stopped this run")
        elif case.kind == "port taken":
            part = twin.parts[case.exchange[0]]
            usual, part.manners = part.manners, part.manners.model_copy(update={"clients": 0})
            if not case.lasting:
                twin.at(twin.now_s + chance.uniform(0.1, 5), lambda: setattr(part, "manners", usual))
        elif case.kind == "CAN silence":
            self._deaf_s = math.inf if case.lasting else twin.now_s + 1.6
        elif case.kind in OF_CAN:
            twin.at(twin.now_s + chance.uniform(0.01, 0.5), self._upset_adapter)

    def _upset_adapter(self):
        case, chance, now_s = self.case, self.random, self.twin.now_s
        if self.adapter is None:  # the bus is not open yet
            self.twin.at(now_s + 0.5, self._upset_adapter)
            return
        manners = self.adapter.manners
        if case.kind == "CAN error":
            change = {"errors": (Outage(at_s=now_s, for_s=3600 if case.lasting else chance.uniform(0, 0.4)),)}
        elif case.kind == "clock step":
            by_s = chance.choice((-0.6, 2, -2, 3600, -3600, chance.uniform(-1, 1)))
            again = {"every_s": 3} if case.lasting else {}
            change = {"steps": (Step(at_s=now_s, by_s=by_s, **again),)}
        elif case.kind == "clock wrap":
            change = {"wrap_s": 6.5536 if case.lasting else manners.start_s + now_s}
        else:
            ppm = chance.choice((-1, 1)) * chance.uniform(200, 5000)
            change = {"drift_ppm": ppm, "start_s": manners.start_s + (manners.drift_ppm - ppm) * now_s / 1e6}
        self.adapter.manners = manners.model_copy(update=change)
