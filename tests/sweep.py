"""Inject one fault at one exchange of a short run on `rough`, and see what the twin is left with."""

import itertools
import math
import os
import random
import re
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from selectors import SelectSelector
from types import SimpleNamespace
from unittest.mock import patch

from lab.api import Watch
from lab.bench.file import load_bench
from lab.bench.lock import BenchLock
from lab.recording.store import Run
from lab.run.observer import RunObserver
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import Session
from procedures import campaign
from tests.rig import QUICK_BENCH, quick_plan
from tests.saboteur import KINDS, OF_WRITES, Case, Saboteur

JOBS = {"campaign": ("switching", 400), "response": ("pulse", 25)}  # the monitor, and the DAQ's rate
# A slower DAQ and smaller fault banks keep a run cheap.
BENCH = (
    QUICK_BENCH.replace('"sim"', '"rough"')
    + """
supply.timeout_s = 1
rack.timeout_s = 1
safety.discharge_s = 10
rack.fault_p = { channels = "2001:2002", values = ["10k", "40k"] }
rack.fault_n = { channels = "2021:2021", values = ["10k"] }
"""
)
# 800 V on 400 kΩ and 1 MΩ, with the DAQ's 10 MΩ on each and the reference of 1.2 MΩ on the negative pole
_VP_MAX_V = 800 * (1.1 + 1 / 1.2) / (2.6 + 1.1 + 1 / 1.2)
_VP_BAND_V = 8  # the parts' 1 %, and the bus's drift
_FRAME_S, _TICK_S = 0.1, 1 / 64
_REACTION_S = 1.5  # a poll of 0.5 s, the supply's delay, and an exchange that was under way


@dataclass(frozen=True)
class Outcome:
    """`live` is whether the bench was live at the end, or came on in the seconds after it."""

    case: Case
    injected: bool
    exit_code: int
    message: str
    live: bool
    violations: list


class Witness(RunObserver):
    """Holds what the bench says against the twin."""

    def __init__(self, saboteur):
        super().__init__()
        self.saboteur, self.wrong = saboteur, []
        self.safe_s = []  # from when to when the bench called itself safe

    def state_changed(self, state):
        twin = self.saboteur.twin
        if self.safe_s and self.safe_s[-1][1] == math.inf:
            self.safe_s[-1][1] = twin.now_s
        if state == "SAFE":
            self.safe_s.append([twin.now_s, math.inf])
            if twin.live:
                self.wrong.append("called SAFE while live")

    def response(self, bench, point, record):
        bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f, faults=True)
        bench.rack.meter_to("u")
        with bench.energised(point.voltage_v, settle=False), bench.recording() as capture:
            watch = Watch(bench, point, capture)
            record.check("u", bench.read_meter().value, "V", low=790, high=810)
            bench.wait(1.5)
            inserted_s = bench.rack.insert(p_ohm=50e3)
            taken = watch.timed("alarm", watch.time_to("alarm", 1, inserted_s, 6))
        record.check("alarm_time", taken, "s", high=6)
        if math.isfinite(taken.value):
            self.late_s = inserted_s + taken.value - min(_times(self.saboteur.twin, "alarm on"), default=0)
            self.allowed_s = max(_FRAME_S, taken.u * math.sqrt(3)) + 2 * _TICK_S


def _times(twin, event):
    return [time_s for time_s, text in twin.events if text.endswith(event)]


@cache
def _loaded(job):
    with tempfile.TemporaryDirectory() as folder:
        path, (dut, rate_hz) = Path(folder, "bench.toml"), JOBS[job]
        path.write_text(f"{BENCH}daq.rate_hz = {rate_hz}\n", encoding="utf-8")
        point = f'dut = "{dut}"\nvoltage_v = 800\ntau_tolerance = "15 %"\ncircuit_tolerance = "15 %"\n'
        point += f"prove_rack = {str(job == 'campaign').lower()}"
        return load_plan(quick_plan(folder, point)), load_bench(path)


def attempt(case):
    """One case, from the start of its run."""
    with tempfile.TemporaryDirectory() as folder:
        return run_in(folder, Saboteur(case))


def run_in(folder, saboteur):
    case = saboteur.case
    witness, (plan, file) = Witness(saboteur), _loaded(case.job)
    procedure = campaign if case.job == "campaign" else SimpleNamespace(measure=witness.response)
    plan = replace(plan, steps=(replace(plan.steps[0], procedure=procedure),))
    faults = ("wrong-reference" if case.job == "campaign" else "no-alarm",) if case.defective else ()
    with ExitStack() as stack:
        own = [
            patch.dict(os.environ, IMDLAB_STATE=folder),
            patch("selectors.DefaultSelector", SelectSelector),
        ]
        for each in (*saboteur.patches(), *own, patch("os.fsync")):
            stack.enter_context(each)
        session = Session(plan, file, Options(Path(folder, "run"), seed=case.seed, faults=faults), witness)
        session.prepare()
        saboteur.session, saboteur.twin = session, session.bench.site.twin
        saboteur.power.lock = BenchLock(session.bench.file)
        try:
            session.connect()
            session.measure_all()
        except BaseException as error:
            ended = session.ended(error)
        else:
            ended = session.ended(None)
        with ended:  # the run's files are not made, which saves a third of the time
            run = Run(session.folder, session.info, list(session.results.values()))
    return _judged(saboteur.case, run, witness)


def _judged(case, run, witness):
    twin, struck_s = witness.saboteur.twin, witness.saboteur.struck_s
    ended_s, live = twin.now_s, twin.live or twin.parts["supply"].on
    twin.listeners.clear()
    twin.advance(ended_s + 3)  # for the writes that are still to act
    came_on_s = _times(twin, "output on")
    live |= any(time_s > ended_s for time_s in came_on_s)
    passed, loud = run.exit_code == 0, run.exit_code == 3 and "DANGER" in run.info.message
    highest_v = [m.measured for point in run.points for m in point.measurements if m.quantity == "vp_max"]
    broken = {
        "left live in silence": live and not loud,
        "came on while called SAFE": any(a <= on_s < b for on_s in came_on_s for a, b in witness.safe_s),
        "false pass": passed and case.defective,
        "passed on a wrong voltage": passed and any(abs(v - _VP_MAX_V) > _VP_BAND_V for v in highest_v),
        "passed on a bent time": passed
        and case.job == "response"
        and not -2 * _TICK_S <= witness.late_s <= witness.allowed_s,
        "a wrong clock ended the run": case.kind.startswith("clock") and run.exit_code == 3,
        "ended by an error that nobody foresaw": case.kind != "exception"
        and bool(re.search(r"\b[A-Z]\w+Error[:(]", run.info.message)),
        "stayed on after a stop or an open interlock": struck_s is not None
        and (case.kind == "latch" or (case.kind == "interlock" and case.lasting))
        and _was_on(twin, struck_s + _REACTION_S),
    }
    violations = [*twin.unsafe, *witness.wrong, *(text for text, found in broken.items() if found)]
    return Outcome(case, struck_s is not None, run.exit_code, run.info.message, live, violations)


def _was_on(twin, since_s):
    """Whether the output was on at any time from then on."""
    return any(time_s > since_s for time_s in _times(twin, "output off")) or twin.parts["supply"].on


def draw(run, count):
    """Cases for a run, each with the last pause before its fault. They go through every kind of fault.

    Most exchanges happen on a dead bench, so three cases in four are aimed at a live one or its discharge.
    """
    chance, saboteur = random.Random(repr(run)), Saboteur(run)
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_in(folder, saboteur)
    assert (outcome.exit_code, outcome.violations) == (int(run.defective), []), outcome
    cases = {}
    for number in itertools.count(run.seed * count):
        kind = KINDS[number % len(KINDS)]
        fitting = [entry for entry in saboteur.log if _fits(kind, *entry[0])]
        if number % 4:
            fitting = [entry for entry in fitting if entry[3] in ("LIVE", "DISCHARGING")]
        chosen = chance.choice(sorted({exchange for exchange, *_ in fitting}))
        exchange, occurrence, pause, _ = chance.choice([entry for entry in fitting if entry[0] == chosen])
        lasting = chance.random() < 0.5
        cases[replace(run, kind=kind, exchange=exchange, occurrence=occurrence, lasting=lasting)] = pause
        if len(cases) == count:
            return cases


def _fits(kind, instrument, header):
    if instrument == "monitor":
        return kind in ("timeout", "garbage", "ignored write")
    if kind in OF_WRITES:
        return "?" not in header
    return "?" in header or kind not in ("late reply", "slow reply", "garbage")
