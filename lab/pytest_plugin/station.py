"""One bench in the process that runs the tests: a session, with a point for each test."""

from collections.abc import Generator
from contextlib import chdir, suppress
from pathlib import Path

import pytest

from lab.bench.bench import Bench
from lab.bench.file import BenchFile
from lab.bench.states import State
from lab.errors import BAD_INPUT, BENCH_FAULT, BenchError
from lab.pytest_plugin import points
from lab.pytest_plugin.case import Case
from lab.pytest_plugin.observer import Watch, bench_fault
from lab.report import junit, wording
from lab.run.options import Options
from lab.run.plan import Step
from lab.run.session import Session, message_of
from lab.verdicts.record import Record


class Station:
    """It connects for the first test that asks. `folder` is the whole run's; `options.out` is its own."""

    def __init__(self, config: pytest.Config, file: BenchFile, options: Options, folder: Path) -> None:
        self._config, self._file, self._options = config, file, options
        self._watch = Watch(folder)
        self._steps: dict[pytest.Item, Step] = {}
        self._taken: set[str] = set()
        self._session: Session | None = None
        self._case: Case | None = None
        self._by_hand = False

    def begin(self, item: pytest.Item) -> tuple[Bench, Record]:
        if self._watch.stop.is_set():
            raise KeyboardInterrupt("STOP")
        if fault := self._watch.fault:
            pytest.fail(f"the bench is out of use: {message_of(fault)}", pytrace=False)
        if item not in self._steps:  # it asked by `getfixturevalue`
            self._steps[item] = points.step_of(item, self._taken)
        step = self._steps[item]
        try:
            session = self._session or self._connect()
            session.bench.wait(0)  # what came in between two tests belongs to neither
            if self._by_hand or not step.procedure:
                session.bench.release_monitor()
                session.bench.rack.release()
            self._by_hand = not step.procedure
            self._case = Case(session, step)
        except (*BAD_INPUT, *BENCH_FAULT, OSError) as error:
            self._watch.fault = error
            raise pytest.fail.Exception(message_of(error), pytrace=False) from None
        return session.bench, self._case.record

    def end(self) -> None:
        """Switch off, and give the bench back. The journal stays, for whoever makes the report."""
        try:
            self._end_case()
        finally:
            if session := self._session:
                self._session = None
                with suppress(BenchError), session.ended(self._watch.fault):
                    pass  # a journal that could not be closed has no ending, and is reported as incomplete

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        for item in session.items:
            if "_imdlab_test" in getattr(item, "fixturenames", ()):
                self._steps[item] = points.step_of(item, self._taken)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        try:
            return (yield)
        except BaseException as error:
            if not isinstance(error, pytest.Session.Failed):
                stopped = (
                    KeyboardInterrupt("pytest.exit") if isinstance(error, pytest.exit.Exception) else error
                )
                self._watch.fault = self._watch.fault or stopped
                self._make_safe()
            raise

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, None, None]:
        yield
        self._judge()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None, None, None]:
        case, problem = self._case, ""
        try:
            yield
            if case and not case.error:
                self._judge()
        except BaseException as error:
            self._note(error)
            raise
        finally:
            if case and self._session:
                problem = self._end_case()
                item.user_properties += [p for own in case.record.measurements for p in junit.properties(own)]
                item.user_properties += wording.provenance(self._session.info).items()
                item.user_properties.append(("run", str(self._watch.folder)))
            if self._watch.fault:
                self.end()
        if problem:
            pytest.fail(problem, pytrace=False)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        if call.excinfo:  # before pytest spends time on the traceback, or enters a debugger
            self._note(call.excinfo.value)
        report = yield
        if call.excinfo:  # unittest tells only now
            self._note(call.excinfo.value)
        if step := self._steps.get(item):
            fault, found = self._watch.fault, points.planned(item)
            told = {"point": step.id, "plan": found[0].source if found else ""}
            report.__dict__["imdlab"] = told | {"fault": message_of(fault) if fault else ""}
            if (
                fault
                and call.excinfo
                and (self._case or not call.excinfo.errisinstance(pytest.skip.Exception))
            ):
                _make_error(report, message_of(fault))
        return report

    def _connect(self) -> Session:
        plans = {found[0].source: found[0] for found in map(points.planned, self._steps) if found}
        plan = points.suite(self._steps.values(), plans.values())
        session = Session(plan, self._file, self._options, self._watch)
        with chdir(self._config.invocation_params.dir):
            session.prepare()
        self._session = session
        session.connect()
        return session

    def _judge(self) -> None:
        if self._case:
            if self._watch.fault:
                raise self._watch.fault
            self._case.judge()

    def _note(self, error: BaseException) -> None:
        if self._case:
            self._case.error = self._case.error or error
            ending = error if isinstance(error, KeyboardInterrupt) else None
            self._watch.fault = self._watch.fault or ending or bench_fault(error)
            self._make_safe()

    def _make_safe(self) -> None:
        """A fixture may be holding the high voltage on."""
        if self._session and self._session.bench.state is State.LIVE:
            try:
                self._session.bench.tidy()
            except Exception as error:
                self._watch.fault = self._watch.fault or bench_fault(error)

    def _end_case(self) -> str:
        """Returns what went wrong in tidying up."""
        case, self._case = self._case, None
        try:
            return case.end(self._watch.fault, self._watch.applied) if case else ""
        except BaseException as error:
            self._watch.fault = self._watch.fault or error
            if not isinstance(error, Exception):
                raise
            return message_of(error)


def _make_error(report: pytest.TestReport, cause: str) -> None:
    """The device was not judged, so this is neither a failure nor an expected one."""
    if not report.failed:
        report.outcome, report.longrepr = "failed", cause
    report.__dict__.pop("wasxfail", None)
    if report.when == "call":
        report.__dict__["when"] = "bench"
