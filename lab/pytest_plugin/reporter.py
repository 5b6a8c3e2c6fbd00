"""The run's folder and its report, in the process that the user started."""

from collections.abc import Generator
from contextlib import chdir, closing, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pytest

from lab.bench.file import BenchFile
from lab.bench.lock import Lock
from lab.bench.signals import Signals
from lab.errors import BAD_INPUT, BENCH_FAULT
from lab.pytest_plugin import points
from lab.pytest_plugin.merge import merge
from lab.pytest_plugin.observer import STOP
from lab.pytest_plugin.station import Station
from lab.recording import journal
from lab.recording.model import NOT_PASSED, PointResult
from lab.recording.store import Run
from lab.report import junit, outcome, wording
from lab.run import conclusion, provenance
from lab.run import folder as folders
from lab.run.plan import load_plan
from lab.run.session import message_of

_SPARE_S = 60.0


def part(folder: Path, number: int) -> Path:
    return folder / f"bench-{number + 1}"


class Reporter:
    """`station` is the bench, where the tests run in this process."""

    station: Station | None = None

    def __init__(self, config: pytest.Config, files: list[BenchFile]) -> None:
        self._files, self._nodes = files, list[Any]()
        self._home = config.invocation_params.dir
        with chdir(self._home):
            self.folder = folders.create(config.option.imdlab_out, points.NAME).resolve()
        self._skipped: dict[str, None] = {}
        self._plans: dict[str, None] = {}
        self._fault = ""
        self._signals = Signals()
        self._run: Run | None = None
        self._finished = False

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["imdlab"] = (str(self.folder), len(self._nodes))
        self._nodes.append(node)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, error: object) -> None:
        if error:
            (self.folder / STOP).touch()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if told := getattr(report, "imdlab", None):
            self._fault = self._fault or told["fault"]
            self._plans |= {told["plan"]: None} if told["plan"] else {}
            if report.skipped and report.when == "setup":
                self._skipped[told["point"]] = None

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        with nullcontext() if self.station else self._signals.caught():  # a session catches them itself
            try:
                done = yield
            except BaseException:
                with self._signals.shield():
                    self._stop_workers()
                raise
            self._finish(session, False)
        return done

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None, None, None]:
        """After an interruption, the tests' own fixtures end first: they may still speak to the bench."""
        try:
            yield
        finally:
            self._finish(session, True)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if run := self._run:
            danger = run.info.ending == "not-safe"
            terminalreporter.write_sep("!" if danger else "-", "imdlab", red=danger)
            for text in run.info.warnings:
                terminalreporter.write_line(f"warning: {text}")
            terminalreporter.write_line(
                outcome.verdict_line(run) + f": {run.info.message}" * bool(run.info.message)
            )
            terminalreporter.write_line(f"Report: {run.path.with_name('report.html')}")

    def _stop_workers(self) -> None:
        """pytest-xdist would kill them within seconds, which may be too soon to prove the discharge."""
        if not self._nodes:
            return
        (self.folder / STOP).touch()
        for number, file in enumerate(self._files):
            lock = Lock(str(part(self.folder, number)))
            lock.acquire(file.safety.discharge_s + _SPARE_S)
            lock.release(forget=True)

    def _finish(self, session: pytest.Session, early: bool) -> None:
        if self._finished:
            return
        self._finished = True
        if self.station:
            self.station.end()
        with self._signals.caught(), self._signals.shield():
            try:
                self._run = self._make_run(early)
            except (*BAD_INPUT, *BENCH_FAULT, OSError) as error:
                hint = f"What was recorded is in {self.folder}: see `imdlab recover`"
                _report(session, "report", f"{message_of(error)}. {hint}")
        if run := self._run:
            _report_conclusions(session, run, not (early or self._fault))

    def _make_run(self, early: bool) -> Run | None:
        (self.folder / STOP).unlink(missing_ok=True)
        parts = {
            f"bench {number + 1} ({file.name})": path
            for number, file in enumerate(self._files)
            if (path := part(self.folder, number) / journal.NAME).exists()
        }
        if parts:
            merge(parts, self.folder / journal.NAME)
        for folder in (*(path.parent for path in parts.values()), self.folder):
            with suppress(OSError):
                folder.rmdir()
        if not (self.folder / journal.NAME).exists():
            return None
        with folders.claimed(self.folder):
            self._conclude(early)
            return folders.finish(self.folder)

    def _conclude(self, early: bool) -> None:
        info, results = provenance.earlier(self.folder)
        planned = [point for point in info.planned if point.id not in self._skipped]
        fields: dict[str, Any] = {"planned": [point.model_dump(mode="json") for point in planned]}
        with closing(journal.Journal(self.folder / journal.NAME, resume=True)) as kept:
            if self._skipped:
                fields["skipped"] = list(self._skipped)
                kept.append("warning", {"text": f"pytest skipped these tests: {', '.join(self._skipped)}"})
            if info.ending == "completed" and self._fault:
                fields |= {"ending": "error", "message": self._fault}
            elif info.ending == "completed" and early:
                fields |= {"ending": "interrupted", "message": "pytest stopped early"}
            elif info.ending == "completed":
                try:
                    plans = [load_plan(source) for source in self._plans]
                    deselected = points.not_collected(plans, {point.id for point in info.planned})
                    fields["skipped"] = [*self._skipped, *deselected]
                    suite = points.suite([step for plan in plans for step in plan.steps], plans)
                    summary = partial(conclusion.summary, results=results, keep=partial(_keep, kept))
                    conclusion.conclude(suite, self._files[0], info, results, summary)
                except Exception as error:
                    fields |= {"ending": "error", "message": message_of(error)}
            kept.append("run", fields)


def _keep(kept: journal.Journal, result: PointResult) -> None:
    kept.append("result", result.model_dump(mode="json"))


def _report_conclusions(session: pytest.Session, run: Run, unexplained: bool) -> None:
    """What is found only after the last test must still fail pytest, and reach its JUnit file."""
    if run.info.ending != "completed" and unexplained:
        _report(session, "run", f"{run.verdict}: {run.info.message}")
    untested = run.untested
    for point in (point for point in run.points if point.id in untested):
        if not any(own.quantity == "skipped" for own in point.measurements):  # pytest shows a skip itself
            _report(session, point.id, "inconclusive: nothing was checked at this point", when="call")
    for point in (point for point in run.points if point.summary and point.verdict != "info"):
        bad = [wording.sentence(own) for own in point.measurements if own.verdict in NOT_PASSED]
        properties = [pair for own in point.measurements for pair in junit.properties(own)]
        _report(
            session, point.id, "\n".join(bad), [*properties, *wording.provenance(run.info).items()], "call"
        )


def _report(
    session: pytest.Session, name: str, problem: str, properties: Any = (), when: Any = "bench"
) -> None:
    session.testscollected += 1
    where, outcome = ("imdlab", None, name), "failed" if problem else "passed"
    for report in (
        pytest.TestReport(f"imdlab::{name}", where, {}, outcome, problem or None, when),  # type: ignore[arg-type]
        pytest.TestReport(
            f"imdlab::{name}", where, {}, "passed", None, "teardown", user_properties=properties
        ),
    ):
        session.config.hook.pytest_runtest_logreport(report=report)
