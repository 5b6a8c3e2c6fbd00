"""One sitting at the bench, from the checks before it to the files after it. Every front uses this."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from instruments.driver import Prompt
from instruments.errors import DeviceError
from lab.bench import watchdog
from lab.bench.capture import Capture, Conditions
from lab.bench.connection import Connection
from lab.bench.file import BenchFile
from lab.bench.signals import Signals
from lab.errors import BAD_INPUT, BENCH_FAULT, BenchError, NotSafe, RackFault, SafetyTrip
from lab.recording import journal
from lab.recording.model import Ending, PointResult
from lab.recording.store import Run
from lab.run import conclusion, leads, preflight, provenance
from lab.run import folder as folders
from lab.run.observer import RunObserver
from lab.run.options import Options
from lab.run.order import least_handling
from lab.run.plan import Plan, Step
from lab.run.proof import Proof, disowned
from lab.twin.launch import site
from lab.twin.scpi import SERIAL
from lab.verdicts import drift
from lab.verdicts.record import Record


class Session:
    """Call `prepare`, which leaves nothing behind if it refuses; then `connect`; then always `close`."""

    def __init__(self, plan: Plan, file: BenchFile, options: Options, observer: RunObserver) -> None:
        self.plan, self.file, self.options, self.observer = plan, file, options, observer
        self.results: dict[str, PointResult] = {}
        self.signals = Signals()
        self._held, self._connected = ExitStack(), ExitStack()

    def prepare(self) -> None:
        plan, file, options = self.plan, self.file, self.options
        with ExitStack() as held:
            held.enter_context(self.signals.caught())
            place = held.enter_context(site(file, options.seed, options.faults))
            self._connection = Connection(place, self.observer, self.signals)
            self.bench, self._data = self._connection.bench, self._connection.data
            self._proof = Proof(self.bench)
            self.info = provenance.describe(plan, file, options)
            preflight.check_ratings(plan, file, self._connection.drivers.get("rack"))
            warnings = preflight.check_calibration(file, options)
            self._no_watchdog = watchdog.lacking(file)
            if self._no_watchdog:
                warnings.append(self._no_watchdog)
            if options.out and options.resume:
                held.enter_context(folders.claimed(options.out))
                before, self.results = provenance.earlier(options.out)
                self.info = provenance.resumed(before, self.info, options.out, options.baseline)
            elif options.out:
                folders.check_unused(options.out)
            preflight.check_people(plan, place, options, self.observer.attended)
            preflight.check_disk(plan, file, options.out or folders.RESULTS)
            held.enter_context(self._connection.locked())
            if options.out and options.resume:
                self.folder: Path = options.out
            else:
                self.folder = folders.create(options.out, plan.name)
                held.enter_context(folders.claimed(self.folder))
            self._journal = self._data.journal = journal.Journal(self.folder / journal.NAME, options.resume)
            held.callback(self._journal.close)
            self.info = self.info.model_copy(
                update={"warnings": [*dict.fromkeys(self.info.warnings + warnings)]}
            )
            self._journal.append("run", self.info.model_dump(mode="json"))
            self._held = held.pop_all()

    @property
    def remaining(self) -> list[Step]:
        steps = least_handling(self.plan.steps) if self.file.needs_operator else self.plan.steps
        return [step for step in steps if step.id not in self.results]

    def connect(self) -> None:
        bench = self._connected.enter_context(self._connection.opened())
        self._update()
        drift.check_kind(self.info)
        self.observer.run_started(bench, self.remaining, self.folder)
        if self.options.unattended:
            self._data.log("started as an unattended run")
        elif bench.site.twin is None:
            highest_v = max((step.point.voltage_v for step in self.remaining), default=0)
            volts = f"up to {highest_v:g} V" if highest_v else "high voltage"
            caution = f" Note that {self._no_watchdog}." if self._no_watchdog else ""
            text = f"{self.file.name} will be energised with {volts}.{caution} Confirm that all is clear."
            bench.ask(Prompt(text))

    @contextmanager
    def point(self, step: Step) -> Iterator[Record]:
        """A monitor that does not answer fails its point, and a RackFault takes its verdicts back.

        Any other exception leaves it unfinished.
        """
        declared = getattr(step.procedure, "MEASURES", {})
        declared = declared(step.point) if callable(declared) else declared
        record = Record(step.heading, declared, step.point.decision_rule)
        settings, start_s = step.point.model_dump(mode="json"), self.bench.now()
        self._keep("point", record.result(False, settings=settings))
        self.observer.point_started(step)
        finished, problem = False, ""
        fault: RackFault | None = None
        self.bench.rack.begin_point()
        self.bench.applied.clear()
        self._whole_point = Capture(self._journal, start_s, Conditions(None, {}, 0.0))
        try:
            try:
                yield record
            except (DeviceError, AssertionError) as error:
                problem = str(error) or "an assertion failed"
            except RackFault as error:
                fault, problem = error, str(error)
            try:
                self.bench.tidy()
            except DeviceError as error:
                problem = problem or f"the monitor's settings were not restored: {error}"
            try:
                if not fault:
                    self.prove(step, record, problem)
            except RackFault as error:
                fault, problem = error, str(error)
            finished = True
        except BaseException as error:
            problem = message_of(error)
            raise
        finally:
            facts = {"settings": settings, "applied": self.bench.applied}
            result = record.result(finished, problem=problem, duration_s=self.bench.now() - start_s, **facts)
            for text in record.warnings:
                self._data.keep("warning", {"text": text})
            kept = disowned(result) if fault else result
            self._data.keep("result", kept.model_dump(mode="json"))
        self._update()
        self._journal.sync()
        # The diagnosis needs the verdicts as they were, before the rack was found out.
        self.results[step.id] = result.model_copy(update={"rack_fault": kept.rack_fault})
        self.observer.point_finished(kept)
        if fault:
            raise fault

    def prove(self, step: Step, record: Record, problem: str = "") -> None:
        """The bench proves itself before the point's verdict stands."""
        result, dut = record.result(problem=problem), self.bench.dut
        if not step.point.bus_is_the_rack or not self._proof.is_due(result):
            return
        if result.verdict in ("fail", "error") and (doubt := leads.doubt(self.bench, self._whole_point)):
            record.warning(doubt)
        if not step.point.prove_rack:
            record.warning("the pole voltages did not prove the rack, since the plan has prove_rack = false")
            return
        self._update()  # what follows is no part of the point's recording
        if warning := self._proof.prove(result):
            record.warning(warning)
        if step.procedure is None:  # the next test may count on its monitor
            with suppress(DeviceError):
                self.bench.use(dut)

    def measure(self, step: Step) -> PointResult:
        with self.point(step) as record:
            self.bench.use(step.point.dut)
            if step.point.power_cycle:
                self.bench.power_cycle()
            step.procedure.measure(self.bench, step.point, record)
        return self.results[step.id]

    def measure_all(self) -> None:
        """A fault of the rack ends the run. A plan that can diagnose it gets all its points first."""
        fault, plan = None, ""
        for step in self.remaining:
            if fault and step.plan != plan:
                break
            try:
                self.measure(step)
            except RackFault as error:
                if not self.results[step.id].theory:
                    raise
                fault, plan = fault or error, step.plan
        self.conclude()
        if fault:
            raise fault

    def conclude(self) -> None:
        """Let each plan's procedure look at all its points together, and compare with the baseline."""
        summary = partial(conclusion.summary, results=self.results, keep=partial(self._keep, "result"))
        conclusion.conclude(self.plan, self.file, self.info, self.results, summary)

    def close(self, error: BaseException | None = None) -> Run:
        """Switch off first, save second. `error` is what ended the run, if anything did."""
        with self.ended(error):
            return folders.finish(self.folder)

    @contextmanager
    def ended(self, error: BaseException | None) -> Iterator[None]:
        """Switch off and close the journal. No signal interrupts the block, which may make the files."""
        with self._held, self.signals.shield():
            try:
                self._connected.__exit__(type(error) if error else None, error, None)
            except BaseException as later:
                error = later if error is None or isinstance(later, NotSafe) else error
            ending, message = _ending(error), message_of(error) if error else ""
            if danger := self._connection.power.danger:
                cause = error.__context__ if isinstance(error, NotSafe) else error
                ending = "not-safe"
                cure = f"imdlab safe --bench {self.file.source}"
                message = f"{danger}. Keep clear, measure the poles, and run `{cure}`"
                message += f". The run was ending because of: {message_of(cause)}" if cause else ""
            try:
                self._update(ending=ending, message=message)
                self._journal.close()
                yield
            except (BenchError, OSError) as failure:
                causes = ". ".join(dict.fromkeys(text for text in (message, str(failure)) if text))
                hint = f"What was recorded is kept: make room, then run `imdlab recover {self.folder}`"
                raise BenchError(f"{causes}. {hint}") from failure

    def _keep(self, kind: str, result: PointResult) -> None:
        self._data.keep(kind, result.model_dump(mode="json"))
        self._data.save()

    def _update(self, **fields: Any) -> None:
        for name, identity in self.bench.identities.items():
            before = self.info.identities.get(name, identity)
            if before != identity and name != "can":  # that is a channel's name, and no unit's
                text = f"{name} was {before}, and then {identity}, so the results are not those of one unit"
                self._data.keep("warning", {"text": text})
        identities = self.info.identities | self.bench.identities
        simulated = self.info.simulated or any(SERIAL in identity for identity in identities.values())
        fields |= {"identities": identities, "simulated": simulated}
        self.info = self.info.model_copy(update=fields)
        self._data.keep("run", fields)
        self._data.save()


def run_plan(plan: Plan, file: BenchFile, options: Options, observer: RunObserver | None = None) -> Run:
    session = Session(plan, file, options, observer or RunObserver())
    session.prepare()
    try:
        session.connect()
        session.measure_all()
    except BaseException as error:
        run = session.close(error)
        if os.environ.get("IMDLAB_DEBUG"):
            raise
        return run
    return session.close()


def _ending(error: BaseException | None) -> Ending:
    endings: dict[type, Ending] = {NotSafe: "not-safe", SafetyTrip: "trip", KeyboardInterrupt: "interrupted"}
    return next(
        (ending for kind, ending in endings.items() if isinstance(error, kind)),
        "error" if error else "completed",
    )


def message_of(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return f"interrupted by {str(error) or 'Ctrl-C'}"
    return str(error) if isinstance(error, BAD_INPUT + BENCH_FAULT) else f"{type(error).__name__}: {error}"
