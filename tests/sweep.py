"""Inject one fault at one exchange of a short run, and see what the twin is left with."""

import random
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import can

from instruments.links.scpi import ScpiDriver
from lab.bench.file import load_bench
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from lab.twin.bus import TwinBus
from lab.twin.scpi import ScpiEmulator
from lab.twin.twin import Twin
from procedures import campaign
from tests.rig import quick_bench, quick_plan

KINDS = (
    "timeout",
    "late reply",
    "garbage",
    "dropped connection",
    "ignored write",
    "stuck relay",
    "alarm",
    "CAN silence",
    "CAN failure",
    "exception",
    "Ctrl-C",
)
GARBAGE = ("", "\xff\xfe?", "0", "1", "OFF", "ON", "0.0V", "1,2", "+9.9E37", '0,"No error"', "0\n0")
BENCH = "supply.timeout_s = 0.1\nmeter.timeout_s = 0.1\nrack.timeout_s = 0.1\nsafety.discharge_s = 20\n"


@dataclass(frozen=True)
class Case:
    """`exchange` is an instrument and a command's header; the fault begins at its `occurrence`."""

    seed: int
    kind: str = ""
    exchange: tuple = ()
    occurrence: int = 0
    lasting: bool = False
    defective: bool = False


@dataclass(frozen=True)
class Outcome:
    case: Case
    injected: bool
    exit_code: int
    message: str
    live: bool
    unsafe: list
    worst_error_v: float

    @property
    def violations(self):
        loud = self.exit_code == 3 and "DANGER" in self.message
        false_pass = self.exit_code == 0 and (self.case.defective or not self.worst_error_v < 0.5)
        return [
            *self.unsafe,
            *["left live in silence"] * (self.live and not loud),
            *["false pass"] * false_pass,
        ]


def _with_live_fault(bench, point, record):
    bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f, faults=True)
    bench.rack.meter_to("u")
    with bench.energised(point.voltage_v, settle=False):
        record.check("u", bench.read_meter().value, "V", low=799, high=801)
        bench.rack.insert(p_ohm=50e3)
        record.check("alarm", bench.wait(6, lambda: bench.readings["alarm"] == 1), "", low=1)
        bench.rack.insert()


class Saboteur:
    def __init__(self, case):
        self.case, self.random = case, random.Random(case.seed)
        self.seen = defaultdict(int)
        self.injected = False
        self._late = {}
        self._silent_s = 0.0

    def strikes(self, instrument, message):
        exchange = instrument, message.split(" ")[0]
        self.seen[exchange] += 1
        due = exchange == self.case.exchange and self.seen[exchange] == self.case.occurrence + 1
        again = self.injected and self.case.lasting and instrument == self.case.exchange[0]
        self.injected |= due
        return due or again

    def serve(self, emulator, connection):
        """In place of the emulators' own `serve`."""
        kind, twin = self.case.kind, emulator.twin
        for message in connection.take(b"\n"):
            struck = kind not in ("exception", "Ctrl-C") and self.strikes(emulator.name, message)
            connection.send(self._late.pop(connection, b""))
            if struck and kind == "dropped connection":
                connection.open = False
            if struck and kind == "stuck relay":
                rack = twin.parts["rack"]
                channel = self.random.choice(sorted(rack.coils) or rack.settings.channels)
                channel = self.random.choice([channel, self.random.choice(rack.settings.channels)])
                rack.stuck.setdefault(channel, channel in rack.coils)
            if struck and kind == "alarm":
                twin.parts["supply"].alarm(self.random.choice((0, 1, 2, 3, 13)))
            if struck and kind.startswith("CAN"):
                self._silent_s = twin.now_s + (1e9 if self.case.lasting else 1.6)
            ignored = kind in ("timeout", "dropped connection") or (
                kind == "ignored write" and "?" not in message
            )
            if (struck and ignored) or (reply := emulator.answer(message)) is None:
                continue
            if struck and kind == "late reply":
                self._late[connection] = f"{reply}\n".encode()
            else:
                reply = self.random.choice(GARBAGE) if struck and kind == "garbage" else reply
                connection.send(f"{reply}\n".encode("latin-1"))

    def patches(self):
        case, send, receive, hear = self.case, ScpiDriver._send, TwinBus.recv, Twin.hear

        def raising_send(driver, message):
            if case.kind in ("exception", "Ctrl-C") and self.strikes(driver.context.name, message):
                raise RuntimeError("injected") if case.kind == "exception" else KeyboardInterrupt
            send(driver, message)

        def silent_receive(bus, timeout=None):
            if bus._twin.now_s < self._silent_s:
                if case.kind == "CAN failure":
                    raise can.CanOperationError("injected")
                bus._frames.clear()
            return receive(bus, timeout)

        def deaf(twin, frame_id, extended, data):
            if self.strikes("monitor", data[:1].hex()):
                data = self.random.randbytes(8) if case.kind == "garbage" else b""
            hear(twin, frame_id, extended, data)

        return [
            patch.object(
                ScpiEmulator, "serve", lambda emulator, connection: self.serve(emulator, connection)
            ),
            patch.object(ScpiDriver, "_send", raising_send),
            patch.object(TwinBus, "recv", silent_receive),
            patch.object(Twin, "hear", deaf),
            patch("lab.run.folder.write_reports"),
        ]


def attempt(case, saboteur=None):
    saboteur, twins = saboteur or Saboteur(case), []
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        plan = load_plan(quick_plan(folder, 'dut = ["switching", "pulse"]\nvoltage_v = 800'))
        compared = SimpleNamespace(measure=campaign.measure, MEASURES=campaign.MEASURES)
        procedures = zip(plan.steps, (compared, SimpleNamespace(measure=_with_live_fault)), strict=True)
        steps = tuple(replace(step, procedure=procedure) for step, procedure in procedures)
        file = load_bench(quick_bench(folder, BENCH))
        faults = ("wrong-reference",) * case.defective
        for each in saboteur.patches():
            stack.enter_context(each)
        stack.enter_context(
            patch("lab.twin.launch.Twin", lambda *given: twins.append(Twin(*given)) or twins[0])
        )
        run = run_plan(
            replace(plan, steps=steps), file, Options(Path(folder, "run"), seed=case.seed, faults=faults)
        )
    twin = twins[0]
    # 800 V on 400 kΩ and 1 MΩ, with the DAQ's 10 MΩ on each and the reference of 1.2 MΩ on the negative pole
    true_v = 800 * (1.1 + 1 / 1.2) / (2.6 + 1.1 + 1 / 1.2)
    errors_v = [abs(m.measured - true_v) for m in run.points[0].measurements if m.quantity == "vp_max"]
    live = twin.live or twin.parts["supply"].on
    return Outcome(
        case,
        saboteur.injected,
        run.exit_code,
        run.info.message,
        live,
        twin.unsafe,
        max(errors_v, default=1e9),
    )


@cache
def exchanges():
    """Each kind of exchange in a sound run, and how often it occurs."""
    saboteur = Saboteur(Case(0))
    outcome = attempt(saboteur.case, saboteur)
    assert outcome.exit_code == 0, outcome
    return dict(saboteur.seen)


def draw(number):
    """The cases go through every kind of fault and, in a fixed shuffle, through every kind of exchange."""
    chance, counts = random.Random(number), exchanges()
    kind = KINDS[number % len(KINDS)]
    fitting = [
        exchange
        for exchange in sorted(counts)
        if (exchange[0] != "monitor" or kind in ("timeout", "garbage", "ignored write"))
        and (kind != "ignored write" or "?" not in exchange[1])
        and (kind not in ("late reply", "garbage") or "?" in exchange[1] or exchange[0] == "monitor")
    ]
    random.Random(kind).shuffle(fitting)
    # Most exchanges happen on a dead bench, so every third case aims at those around the high voltage.
    if number % 3 == 2:
        fitting = [e for e in fitting if e[1].startswith(("OUTP", "STAT", "SYST:LOCK", "READ"))]
    exchange = fitting[number // len(KINDS) % len(fitting)]
    return Case(
        number,
        kind,
        exchange,
        chance.randrange(counts[exchange]),
        chance.random() < 0.5,
        chance.random() < 0.3,
    )
